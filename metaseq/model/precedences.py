"""Elements that must come before others."""

import graphlib
from collections.abc import Iterable, Sequence

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.bitsets import add, contains, count_common
from metaseq.compiler.jit import compiled, kernel
from metaseq.compiler.llvm import members_in, pointer_to
from metaseq.model.incidence import Lists

_MOST_NAMED = 12


class Precedences:
    """Checked pairs of `(before, after)`, and all that follows from them.

    Attributes:
        earlier, later: For each element, the bitset of all that must come before it, and after it.
    """

    def __init__(self, pairs: Iterable[Sequence[int]], labels: Sequence[str], element: str) -> None:
        self._labels, self._element = labels, element
        self.pairs = _checked(pairs, len(labels))
        self._direct = Lists.of_pairs(self.pairs[:, 1], self.pairs[:, 0], len(labels))
        starts, items = self._direct
        graph = {after: items[starts[after] : starts[after + 1]].tolist() for after in range(len(labels))}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            circle = " before ".join(f"{labels[index]!r} (index {index})" for index in error.args[1][:_MOST_NAMED])
            if len(error.args[1]) > _MOST_NAMED:
                circle += " ..."
            raise InputError(f"the precedences form a cycle: {circle}") from None
        self.earlier = _closure(self._direct, np.array(order))
        self.later = _closure(Lists.of_pairs(self.pairs[:, 0], self.pairs[:, 1], len(labels)), np.array(order[::-1]))

    def fault(self, order: Order) -> str | None:
        """The first precedence that an order breaks, in words."""
        position = np.argsort(order)
        broken = self.pairs[position[self.pairs[:, 0]] > position[self.pairs[:, 1]]]
        if not len(broken):
            return None
        before, after = broken[0]
        return f"the {self._element} {self._labels[before]!r} must come before {self._labels[after]!r}"

    def mend(self, orders: Ints) -> None:
        """In each row, move the elements that come too late to just before the first that waits for them."""
        _mend(self.earlier, orders)


def _checked(pairs: Iterable[Sequence[int]], size: int) -> Ints:
    listed = list(pairs) if isinstance(pairs, Iterable) else [pairs]
    for pair in listed:
        is_pair = isinstance(pair, Sequence | np.ndarray) and len(pair) == 2
        if not (is_pair and all(isinstance(index, int | np.integer) and 0 <= index < size for index in pair)):
            raise InputError(f"a precedence is (before, after) with indices from 0 to {size - 1}, not {pair!r}")
    return np.unique(np.array(listed, np.int64).reshape(-1, 2), axis=0)


@compiled
def _closure(direct: Lists, order: Order) -> Ints:
    sets = np.zeros((len(order), (len(order) + 63) // 64), np.int64)
    for element in order:
        for other in direct.items[direct.starts[element] : direct.starts[element + 1]]:
            add(pointer_to(sets[element]), other)
            for word in range(sets.shape[1]):
                sets[element, word] |= sets[other, word]
    return sets


@compiled
def _mend(earlier: Ints, orders: Ints) -> None:
    size, words = earlier.shape
    given, stack, placed = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(words, np.int64)
    position_of = np.empty(size, np.int64)
    for order in orders:
        for position in range(size):
            given[position], position_of[order[position]], placed[position >> 6] = order[position], position, 0
        count = 0
        for position in range(size):
            element = int(given[position])
            stack[0], height = element, int(not contains(pointer_to(placed), element))
            while height:
                top, first = stack[height - 1], -1
                for word in range(words):
                    for other in members_in(earlier[top, word] & ~placed[word], word):
                        first = other if first < 0 or position_of[other] < position_of[first] else first
                if first >= 0:
                    stack[height], height = first, height + 1
                else:
                    add(pointer_to(placed), top)
                    order[count], count, height = top, count + 1, height - 1


@kernel
def keeps_to(later: Ints, order: Order, seen: Ints) -> bool:
    """Whether no element of this stretch of an order follows one that must come later. `seen` is scratch."""
    words = later.shape[1]
    for word in range(words):
        seen[word] = 0
    for element in order:
        if count_common(pointer_to(later[element]), pointer_to(seen), words):
            return False
        add(pointer_to(seen), element)
    return True
