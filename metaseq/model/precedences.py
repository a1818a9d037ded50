"""Elements that must come before others."""

import graphlib
from collections.abc import Iterable, Sequence

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.bitsets import add, words_for
from metaseq.compiler.jit import compiled
from metaseq.compiler.llvm import pointer_to
from metaseq.model.incidence import Lists
from metaseq.model.mending import restore_precedences

_MOST_NAMED = 12


class Precedences:
    """Checked pairs of `(before, after)`.

    A pair binds where both of its elements are in one sequence. So only in an order that holds all elements does a
    chain of pairs bind its two ends, and the precedences are `transitive`.

    Attributes:
        earlier, later: For each element, the bitset of all that must come before it, and after it.
    """

    def __init__(
        self, pairs: Iterable[Sequence[int]], labels: Sequence[str], element: str, transitive: bool = True
    ) -> None:
        self._labels, self._element = labels, element
        self.pairs = checked_pairs(pairs, len(labels))
        self._direct = Lists.of_pairs(self.pairs[:, 1], self.pairs[:, 0], len(labels))
        starts, items = self._direct
        graph = {after: items[starts[after] : starts[after + 1]].tolist() for after in range(len(labels))}
        try:
            order = np.array(list(graphlib.TopologicalSorter(graph).static_order()))
        except graphlib.CycleError as error:
            circle = " before ".join(f"{labels[index]!r} (index {index})" for index in error.args[1][:_MOST_NAMED])
            if len(error.args[1]) > _MOST_NAMED:
                circle += " ..."
            raise InputError(f"the precedences form a cycle: {circle}") from None
        successors = Lists.of_pairs(self.pairs[:, 0], self.pairs[:, 1], len(labels))
        self.earlier = _as_bitsets(self._direct, order, transitive)
        self.later = _as_bitsets(successors, order[::-1].copy(), transitive)

    def fault(self, order: Order) -> str | None:
        """The first precedence that a sequence breaks, in words."""
        position = np.full(len(self._labels), -1)
        position[order] = np.arange(len(order))
        befores, afters = position[self.pairs.T]
        broken = self.pairs[(befores > afters) & (afters >= 0)]
        if not len(broken):
            return None
        before, after = broken[0]
        return f"the {self._element} {self._labels[before]!r} must come before {self._labels[after]!r}"

    def mend(self, orders: Ints) -> None:
        """In each row, move the elements that come too late to just before the first that waits for them."""
        restore_precedences(self.earlier, orders)

    def essential_pairs(self) -> Ints:
        """Of transitive precedences, the pairs that no chain of others implies."""
        befores, afters = self.pairs.T
        implied = np.zeros((len(self._labels), words_for(len(self._labels))), np.int64)
        np.bitwise_or.at(implied, befores, self.later[afters])
        is_implied = (implied[befores, afters >> 6] >> (afters & 63)) & 1
        return self.pairs[is_implied == 0]


def checked_pairs(pairs: Iterable[Sequence[int]], size: int) -> Ints:
    """The different pairs, in rising order."""
    if not _are_pairs(pairs, size):
        pairs = list(pairs) if isinstance(pairs, Iterable) else [pairs]
        for pair in pairs:
            is_pair = isinstance(pair, Sequence | np.ndarray) and len(pair) == 2
            if not (is_pair and all(isinstance(index, int | np.integer) and 0 <= index < size for index in pair)):
                raise InputError(f"a precedence is (before, after) with indices from 0 to {size - 1}, not {pair!r}")
    return np.unique(np.array(pairs, np.int64).reshape(-1, 2), axis=0)


def _are_pairs(pairs: object, size: int) -> bool:
    """Whether this is an array that is right as it is, which is far quicker to see than for a list."""
    if not (isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iu" and pairs.shape[1:] == (2,)):
        return False
    return bool(((pairs >= 0) & (pairs < size)).all())


@compiled
def _as_bitsets(direct: Lists, order: Order, transitive: bool) -> Ints:
    """`order` has each element after those on its list."""
    sets = np.zeros((len(order), (len(order) + 63) // 64), np.int64)
    for element in order:
        for other in direct.items[direct.starts[element] : direct.starts[element + 1]]:
            add(pointer_to(sets[element]), other)
            if transitive:
                for word in range(sets.shape[1]):
                    sets[element, word] |= sets[other, word]
    return sets
