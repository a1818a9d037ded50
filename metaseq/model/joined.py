"""A problem of several sequences as one of orders, so that every operator and method serves it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.jit import compiled
from metaseq.core.budget import Budget
from metaseq.core.problem import Strategy
from metaseq.model.incidence import Lists
from metaseq.model.layout import make_layout
from metaseq.model.permutation import PermutationProblem
from metaseq.model.prefixes import Prefixes
from metaseq.model.routines import Routines
from metaseq.model.search import Solution
from metaseq.model.sequence_routines import make_routines
from metaseq.model.totals import make_totals


class Joined(PermutationProblem):
    """The `original` problem's elements, and after them a marker for each sequence but the first."""

    def __init__(self, original: Any) -> None:
        self._original, self._elements = original, original.size
        self.markers = len(original.sequence_labels) - 1
        self.labels = (*original.labels, *(f"| {name}" for name in original.sequence_labels[1:]))
        self.matrix = None if original.matrix is None else np.pad(original.matrix, ((0, 0), (0, self.markers)))
        self.element, self.maximize, self.has_violation = original.element, original.maximize, original.has_violation

    # These may be set after the first use, when a reader's problem is given its name.
    name = property(lambda self: self._original.name)
    kind = property(lambda self: self._original.kind)
    integral = property(lambda self: self._original.integral)

    @property
    def original(self) -> Any:
        return self._original

    @property
    def capabilities(self) -> frozenset[str]:
        return self._original.capabilities

    @property
    def has_partial_costs(self) -> bool:
        return True

    @property
    def has_fast_moves(self) -> bool:
        return self._original.has_fast_moves

    @cached_property
    def neighbours(self) -> Lists:
        if (near := self._original.near) is None:
            return self.incidence.neighbours
        return Lists(np.pad(near.starts, (0, self.markers), "edge"), near.items)

    def split(self, order: ArrayLike) -> list[Order]:
        """The sequences of an order."""
        entries = np.asarray(order, np.int64)
        first, *others = np.split(entries, np.flatnonzero(entries >= self._elements))
        by_marker = {int(part[0]): part[1:] for part in others}
        return [first, *(by_marker.get(marker, first[:0]) for marker in range(self._elements, self.size))]

    def join(self, sequences: Sequence[ArrayLike]) -> Order:
        """The order of these sequences."""
        parts = [np.append(self._elements + index - 1, elements) for index, elements in enumerate(sequences)]
        return np.concatenate(parts).astype(np.int64)[1:]

    def shared_out(self, order: Order) -> Order:
        return self.join(np.array_split(order[order < self._elements], self.markers + 1))

    def dealt_out(self, order: Order) -> list[Order]:
        count = self.markers + 1
        in_turn = self.join([np.arange(first, self._elements, count) for first in range(count)])
        return [self.shared_out(order), in_turn]

    def mend(self, orders: Ints) -> None:
        if self._original.allowed is not None:
            _reassign(self._original.allowed, orders)

    @property
    def needs_mending(self) -> bool:
        return self._original.allowed is not None

    def fallback(self) -> Order:
        self.mend((order := self.shared_out(np.arange(self.size)))[None])
        return order

    def routines(self) -> Routines:
        return self.routines_for(None)

    def routines_for(self, stop: Ints | None) -> Routines:
        original, layout = self._original, make_layout(self._elements, self.markers + 1)
        is_maximum = original.combine != "sum"
        totals = make_totals(self.markers + 1, is_maximum, self._grain if is_maximum else 0)
        return make_routines(original.costs(layout), layout, totals, original.allowed, stop)

    @cached_property
    def _grain(self) -> float:
        """Roughly what one element adds to a sequence's cost."""
        parts = [(index, part) for index, part in enumerate(self.split(self.fallback())) if len(part)]
        shares = [abs(self._original.sequence_cost(index, part)) / len(part) for index, part in parts]
        return float(np.mean([share for share in shares if 0 < share < math.inf] or [1.0]))

    def reference_cost(self, order: Order) -> float:
        sequences, allowed = self.split(order), self._original.allowed
        is_allowed = allowed is None or all(row[elements].all() for row, elements in zip(allowed, sequences))
        return self._original.total(sequences) if is_allowed else self.sign * math.inf

    def violation(self, solution: ArrayLike) -> float:
        return self._original.violation(self.split(solution))

    def verify(self, solution: Solution) -> tuple[float, Any]:
        sequences = [elements.tolist() for elements in self.split(solution.order)]
        return self._original.evaluate(sequences), sequences

    def lower_bound(self) -> float:
        return self._original.lower_bound()

    def prefixes(self) -> Prefixes | None:
        return self._original.prefixes()

    def strategy(self, budget: Budget, memory_mb: float, proving: bool) -> Strategy | None:
        return self._original.strategy(budget, memory_mb, proving)


@compiled
def _reassign(allowed: Bools, orders: Ints) -> None:
    """In each row, move every element that is out of place to the end of the shortest sequence that allows it."""
    sequences, elements = allowed.shape
    lengths, home = np.empty(sequences, np.int64), np.empty(elements, np.int64)
    given, strays = np.empty(orders.shape[1], np.int64), np.empty(elements, np.int64)
    for order in orders:
        sequence = count = 0
        for other in range(sequences):
            lengths[other] = 0
        for position in range(len(order)):
            entry = given[position] = order[position]
            if entry >= elements:
                sequence = entry - elements + 1
            elif allowed[sequence, entry]:
                lengths[sequence] += 1
            else:
                strays[count], count = entry, count + 1
        for stray in strays[:count]:
            shortest = -1
            for other in range(sequences):
                if allowed[other, stray] and (shortest < 0 or lengths[other] < lengths[shortest]):
                    shortest = other
            home[stray], lengths[shortest] = shortest, lengths[shortest] + 1
        if not count:
            continue
        sequence = written = 0
        for position in range(len(order) + 1):
            entry = given[position] if position < len(order) else elements
            if entry >= elements:
                for stray in strays[:count]:
                    if home[stray] == sequence:
                        order[written], written = stray, written + 1
                sequence = entry - elements + 1
            if position < len(order) and (entry >= elements or allowed[sequence, entry]):
                order[written], written = entry, written + 1
