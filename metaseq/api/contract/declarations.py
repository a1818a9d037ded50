"""Each declaration of a `CustomProblem` against its plain cost. They run in Python, which also checks every index."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from metaseq.api.contract.expectations import expect, is_close
from metaseq.basics.errors import ContractError, where_raised
from metaseq.basics.tuples import map_tuple
from metaseq.compiler.arrays import Ints, Order
from metaseq.model.declared.problem import CustomProblem

_MOST_CUTS = 6

Claim = tuple[str, float, float]
"""What was computed, in words, the value that it gave, and the value that it should have."""


def faults_of_declarations(problem: CustomProblem, orders: Ints, rng: np.random.Generator) -> Iterator[str]:
    data = _widened(problem.data)
    for order in orders:
        shown = str(order.tolist()) if len(order) <= 12 else "a random order"
        for what, found, expected in _Trial(problem, data, order, rng).claims():
            if not (is_close(found, expected) or math.isnan(expected)):
                yield f"on {shown}, {what} gives {found:.12g}, where the cost gives {expected:.12g}"


class _Trial:
    def __init__(self, problem: CustomProblem, data: Any, order: Order, rng: np.random.Generator) -> None:
        self._data = data
        self._problem, self._declared, self._order, self._rng = problem, problem.declared, order, rng
        self._cost = problem.reference_cost(order)
        self._cuts = {0, len(order), *rng.integers(len(order) + 1, size=_MOST_CUTS).tolist()}

    def claims(self) -> Iterator[Claim]:
        declared = self._declared
        if declared.link:
            yield from self._links()
        if declared.append:
            yield from self._states()
        if declared.join:
            yield from self._blocks()
        if declared.changes and len(self._order) > 1:
            yield from self._changes()

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            with np.errstate(over="ignore"):
                return _widened(getattr(self._declared, name)(self._data, *arguments))
        except Exception as error:
            raise ContractError(f"{name} fails: {where_raised(error)}").blaming(self._problem.name) from error

    def _links(self) -> Iterator[Claim]:
        order = self._order.tolist()
        pairs = list(itertools.pairwise(order))
        if self._declared.closed and len(order) > 1:
            pairs.append((order[-1], order[0]))
        yield "the sum of link", sum(self._call("link", *pair) for pair in pairs), self._cost
        if not self._declared.symmetric:
            return
        for first, second in pairs:
            backwards = self._call("link", second, first)
            yield f"link({second}, {first}), which should be symmetric,", backwards, self._call("link", first, second)

    def _states(self) -> Iterator[Claim]:
        (state, empty_back), order, sign = self._problem.empty_states(), self._order, self._problem.sign
        fronts, so_far = {}, 0
        for cut in range(len(order) + 1):
            if cut in self._cuts:
                fronts[cut] = state.copy(), so_far
            so_far += self._call("append", state, order[cut]) if cut < len(order) else 0
        hint = "" if state.dtype.kind == "f" else " (the state holds whole numbers; write 0.0 if it needs fractions)"
        yield f"the sum of append{hint}", so_far, self._cost
        for cut, (front, cost) in fronts.items():
            if self._declared.meet:
                back = empty_back.copy()
                for element in order[cut:][::-1]:
                    self._call("prepend", back, element)
                given = front.copy(), back.copy()
                yield f"prepend with meet, after {cut} elements,", cost + self._call("meet", *given), self._cost
                self._expect_unchanged("meet", given, (front, back))
            if self._declared.remaining and cut < len(order):
                bound = cost + self._call("remaining", front.copy(), np.sort(order[cut:]))
                if sign * bound > sign * self._cost:
                    yield f"remaining, which should be a bound, after {cut} elements", bound, self._cost

    def _blocks(self) -> Iterator[Claim]:
        summaries = [self._call("single", element) for element in self._order]
        while len(summaries) > 1:  # In a random grouping, since joins must not depend on it.
            at = self._rng.integers(len(summaries) - 1)
            summaries[at : at + 2] = [self._call("join", *summaries[at : at + 2])]
        yield "single, join and total", self._call("total", summaries[0]), self._cost

    def _changes(self) -> Iterator[Claim]:
        size, order = len(self._order), self._order
        drawn = [sorted(self._rng.choice(size, 2, replace=False).tolist()) for _ in range(_MOST_CUTS)]
        beside = int(self._rng.integers(size - 1))
        for low, high in [0, size - 1], [0, 1], [size - 2, size - 1], [beside, beside + 1], *drawn:
            inner = order[low : high + 1]
            moves = [
                ("swap", (low, high), [inner[-1], *inner[1:-1], inner[0]]),
                ("reversal", (low, high + 1), inner[::-1]),
                ("insertion", (low, high), np.roll(inner, -1)),
                ("insertion", (high, low), np.roll(inner, 1)),
            ]
            for kind, places, changed in moves:
                if kind in self._declared.changes:
                    moved, given = np.concatenate([order[:low], changed, order[high + 1 :]]), order.copy()
                    change = self._problem.reference_cost(moved) - self._cost
                    yield (
                        f"{kind}_change at {places}",
                        self._cost + self._call(f"{kind}_change", given, *places),
                        self._cost + change,
                    )
                    self._expect_unchanged(f"{kind}_change", [given], [order])

    def _expect_unchanged(self, name: str, given: Sequence[Any], before: Sequence[Any]) -> None:
        expect(all(map(np.array_equal, given, before)), self._problem, f"{name} changes its arguments")


def _widened(value: Any) -> Any:
    """Compiled code computes in 64 bits, whatever it has read."""
    if isinstance(value, tuple):
        return map_tuple(_widened, value)
    is_narrow = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iu"
    return value.astype(np.int64, copy=False) if is_narrow else value
