"""A 0/1 matrix with a column for each element, and what follows from it alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.bitsets import add, is_subset, words_for
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.core.search import Searchable

NEIGHBOURS = 12
NEAREST = 8
WIDEST = 32
"""By their distances, moves go to the `NEAREST` elements. Removals and repairs look at up to `WIDEST`."""
_SAMPLED = 1 << 24


class Lists(NamedTuple):
    """Lists of integers laid end to end: list i is `items[starts[i]:starts[i + 1]]`."""

    starts: Ints
    items: Ints

    @classmethod
    def of_pairs(cls, keys: Ints, items: Ints, count: int) -> "Lists":
        starts = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=count))])
        return cls(starts, items[np.argsort(keys, kind="stable")])

    def shortened(self, most: int) -> "Lists":
        """The first so many of each list."""
        lengths = np.diff(self.starts)
        is_kept = np.arange(len(self.items)) - np.repeat(self.starts[:-1], lengths) < most
        return Lists(np.concatenate([[0], np.cumsum(np.minimum(lengths, most))]), self.items[is_kept])


NO_LISTS = Lists(np.zeros(0, np.int64), np.zeros(0, np.int64))


@inlined
def keep_nearest(row: Ints, distances: Floats, other: int, distance: float) -> None:
    """Put an element into a row that is sorted by distance, if it is nearer than the last, which then goes."""
    place = len(row) - 1
    if not distance < distances[place]:
        return
    while place and distances[place - 1] > distance:
        distances[place], row[place] = distances[place - 1], row[place - 1]
        place -= 1
    distances[place], row[place] = distance, other


class Incidence:
    """The forms of a matrix that compiled code wants, each made at first use."""

    def __init__(self, matrix: Bools) -> None:
        self.matrix = matrix
        self.rows, self.size = matrix.shape

    @cached_property
    def _ones(self) -> tuple[Ints, Ints]:
        return np.divmod(np.flatnonzero(self.matrix), self.size)

    @cached_property
    def elements_of(self) -> Lists:
        """The elements in each row."""
        return Lists.of_pairs(*self._ones, self.rows)

    @cached_property
    def rows_of(self) -> Lists:
        """The rows of each element."""
        return Lists.of_pairs(*self._ones[::-1], self.size)

    @cached_property
    def row_sets(self) -> Ints:
        """The rows of each element as a bitset."""
        _fill_bitsets(self.rows_of, bitsets := np.zeros((self.size, words_for(self.rows)), np.int64))
        return bitsets

    @cached_property
    def row_graph(self) -> Ints:
        """For each row, the bitset of the rows that share an element with it, itself included."""
        _join_rows(self.elements_of, self.row_sets, graph := np.zeros((self.rows, words_for(self.rows)), np.int64))
        return graph

    @cached_property
    def neighbours(self) -> Lists:
        """For each element, the few others that share the most rows with it beyond chance."""
        closest = Lists(np.zeros(self.size + 1, np.int64), np.zeros(self.size * NEIGHBOURS, np.int64))
        _find_closest(self.rows_of, self.elements_of, closest, np.zeros((2, self.size), np.int64), np.zeros(NEIGHBOURS))
        return closest

    def dominators(self) -> Ints:
        """For each element, an undominated one whose rows include its own. That is itself if undominated."""
        counts = np.diff(self.rows_of.starts)
        # An element without rows goes with the first of the largest.
        dominators = np.where(counts, np.arange(self.size), counts.argmax())
        _find_dominators(self.rows_of, self.elements_of, self.row_sets, counts, dominators)
        return dominators


def order_by(lists: Lists, positions: Ints, extreme: np.ufunc) -> Order:
    """The lists' indices, sorted by the `extreme` of their items' positions. Empty lists come first."""
    is_filled = np.diff(lists.starts) > 0
    keys = np.full(len(is_filled), -1)
    keys[is_filled] = extreme.reduceat(positions[lists.items], lists.starts[:-1][is_filled])
    return np.argsort(keys, kind="stable")


def as_matrix(values: ArrayLike, what: str) -> Bools:
    """A user's matrix of marks or counts as a read-only one of booleans."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {what} differ in length") from None
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be a 2-D array of numbers, not {array.ndim}-D of {array.dtype}")
    if array.dtype != bool and not (array >= 0).all():
        raise InputError(f"{what} holds a negative or missing number")
    matrix = array.astype(bool, order="C")
    matrix.flags.writeable = False
    return matrix


class _Ordered(Protocol):
    @property
    def order(self) -> Order: ...


@dataclass(frozen=True)
class WithoutDominated:
    """The reduction that drops each element whose rows another has too. It goes right after that one."""

    problem: Searchable
    dominators: Ints

    @staticmethod
    def kept(dominators: Ints) -> Ints:
        return np.flatnonzero(dominators == np.arange(len(dominators)))

    def project(self, solution: _Ordered) -> Order:
        kept = solution.order[self.dominators[solution.order] == solution.order]
        return np.searchsorted(self.kept(self.dominators), kept)

    def expand(self, solution: _Ordered) -> Order:
        position = np.zeros_like(self.dominators)
        position[self.kept(self.dominators)[solution.order]] = np.arange(len(solution.order))
        is_dominated = self.dominators != np.arange(len(position))
        return np.argsort(2 * position[self.dominators] + is_dominated, kind="stable")


@kernel
def _fill_bitsets(lists: Lists, bitsets: Ints) -> None:
    for index in range(len(bitsets)):
        for item in lists.items[lists.starts[index] : lists.starts[index + 1]]:
            add(pointer_to(bitsets[index]), item)


@kernel
def _join_rows(elements_of: Lists, row_sets: Ints, graph: Ints) -> None:
    for row in range(len(graph)):
        add(pointer_to(graph[row]), row)
        for element in elements_of.items[elements_of.starts[row] : elements_of.starts[row + 1]]:
            for word in range(graph.shape[1]):
                graph[row, word] |= row_sets[element, word]


@kernel
def _find_dominators(rows_of: Lists, elements_of: Lists, row_sets: Ints, counts: Ints, dominators: Ints) -> None:
    size, words = row_sets.shape
    for element in range(size):
        # The largest superset, and the first among equals, is itself undominated.
        best = dominators[element]
        if counts[element]:
            row = rows_of.items[rows_of.starts[element]]
            for other in elements_of.items[elements_of.starts[row] : elements_of.starts[row + 1]]:
                outranks = counts[other] > counts[best] or (counts[other] == counts[best] and other < best)
                if outranks and is_subset(pointer_to(row_sets[element]), pointer_to(row_sets[other]), words):
                    best = other
        dominators[element] = best


@kernel
def _find_closest(rows_of: Lists, elements_of: Lists, lists: Lists, zeros: Ints, affinities: Floats) -> None:
    size, rows = len(rows_of.starts) - 1, len(elements_of.starts) - 1
    starts, items, shared, touched = lists.starts, lists.items, zeros[0], zeros[1]
    reach = max(_SAMPLED // (len(rows_of.items) + 1), 2)  # Long rows of a huge matrix are only sampled.
    for element in range(size):
        seen = 0
        own_rows = rows_of.items[rows_of.starts[element] : rows_of.starts[element + 1]]
        for row in own_rows:
            members = elements_of.items[elements_of.starts[row] : elements_of.starts[row + 1]]
            stride = -(-len(members) // reach)
            for other in members[element % stride :: stride]:
                if other != element:
                    touched[seen] = other
                    seen += shared[other] == 0
                    shared[other] += stride
        found, closest = 0, items[starts[element] :]
        for other in touched[:seen]:
            affinity = shared[other] - len(own_rows) * (rows_of.starts[other + 1] - rows_of.starts[other]) / rows
            shared[other] = 0
            if found < NEIGHBOURS or affinity > affinities[-1]:
                found = min(found + 1, NEIGHBOURS)
                place = found - 1
                while place and affinities[place - 1] < affinity:
                    affinities[place], closest[place] = affinities[place - 1], closest[place - 1]
                    place -= 1
                affinities[place], closest[place] = affinity, other
        starts[element + 1] = starts[element] + found
