"""Gilmore and Gomory's linear relaxation by column generation, and the rounding of its solution."""

import math
from collections import deque
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.core.search import Search
from metaseq.methods.linear import Program
from metaseq.problems.cutting.plans import Cuts, Pattern, add_cuts
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled, as_pattern, longest_first
from metaseq.problems.cutting.solving.knapsack import best_pattern

_TOLERANCE = 1e-7


@dataclass
class Relaxation:
    """The stock cost's relaxation, as far as it has been solved.

    Attributes:
        bound: No plan's stock costs less, even before the last column has been found.
        frequencies: The patterns in use, most frequent first.
        prices: What one more of each piece would cost.
        rents: What one more of each stock would save.
        short: A piece that the stock on hand could not supply.
    """

    bound: float
    frequencies: dict[Pattern, float]
    prices: Floats
    rents: Floats
    short: int | None = None


def material_bound(order: Scaled) -> float:
    """The cost of enough stock if none were wasted, cheapest first."""
    needed, cost = float(order.sizes.astype(float) @ order.demand), 0.0
    for stock in np.argsort(order.costs / order.rooms).tolist():
        objects = min(needed / order.rooms.item(stock), order.available.item(stock))
        needed, cost = needed - objects * order.rooms.item(stock), cost + objects * order.costs.item(stock)
    return max(cost, 0.0)


def relax(
    search: Search[Any], order: Scaled, seeds: Iterable[Pattern] = (), slack: float = 1e-6
) -> Generator[Relaxation, None, None]:
    """Yield ever better relaxations, until their value is within `slack` objects of their bound.

    No pattern holds more of a piece than is wanted. The `seeds` are cut down to that.
    """
    master = _Master(search, order)
    master.add([*seeds, *(longest_first(order) or ())])
    bound, unit = material_bound(order), master.unit
    while (answer := master.program.solve()).values is not None:
        prices, rents = master.prices()
        found, worths = _price(search, order, prices, order.costs + rents + _TOLERANCE * unit)
        bound = max(bound, _lagrangian_bound(order, prices, worths))
        yield master.relaxation(answer.values, bound, prices, rents)
        if (answer.bound * unit - bound) <= slack * unit or search.stopped or not master.add(found):
            return


def _price(search: Search[Any], order: Scaled, prices: Floats, hurdles: Floats) -> tuple[list[Pattern], Floats]:
    """Patterns that are worth more than their stock's hurdle, and the most that each stock can be worth.

    After a stock's best pattern come more from the pieces not yet used, which saves many solves.
    """
    found, worths = [], np.zeros(len(order.rooms))
    for stock in np.flatnonzero(order.available).tolist():
        limits = order.demand.copy()
        counts, worths[stock] = best_pattern(prices, order.sizes, limits, order.rooms.item(stock))
        while counts @ prices > hurdles[stock] and not search.stopped:
            found.append(as_pattern(stock, counts))
            limits[counts > 0] = 0
            counts, _ = best_pattern(prices, order.sizes, limits, order.rooms.item(stock))
    return found, worths


def _lagrangian_bound(order: Scaled, prices: Floats, worths: Floats) -> float:
    """Scale the prices until no unlimited stock makes a profit, and take off the profits of the rest."""
    is_limited = order.available < UNLIMITED // 2**30
    pays = ~is_limited & (worths > order.costs)
    scale = float((order.costs[pays] / worths[pays]).min(initial=1.0))
    profits = np.maximum(scale * worths - order.costs, 0)[is_limited] @ order.available[is_limited]
    return scale * float(prices @ order.demand) - float(profits)


class _Master:
    """A row for each wanted piece and each stock. The first columns buy pieces at a prohibitive price."""

    def __init__(self, search: Search[Any], order: Scaled) -> None:
        self._order, self.program = order, Program(search)
        self.program.set(presolve="off", simplex_strategy=4)  # New columns leave the basis primal feasible.
        self.unit = float(order.costs.max()) or 1.0
        self._wanted: Ints = np.flatnonzero(order.demand)
        self._row_of = dict(zip(self._wanted.tolist(), range(len(self._wanted))))
        self._patterns: dict[Pattern, None] = {}
        lows = [*order.demand[self._wanted], *np.zeros(len(order.rooms))]
        highs = [
            *np.full(len(self._wanted), math.inf),
            *np.where(order.available < 1e12, order.available, math.inf),
        ]
        self.program.add_empty_rows(lows, highs)
        self.program.add_columns([1e4] * len(self._wanted), [{row: 1} for row in range(len(self._wanted))])

    def add(self, patterns: Iterable[Pattern]) -> int:
        """Add those that are new, and return their number."""
        order, costs, columns = self._order, [], []
        for stock, pieces in patterns:
            held = tuple(
                (piece, min(count, order.demand.item(piece))) for piece, count in pieces if piece in self._row_of
            )
            if held and (pattern := Pattern(stock, held)) not in self._patterns:
                self._patterns[pattern] = None
                costs.append(order.costs.item(stock) / self.unit)
                columns.append({self._row_of[piece]: count for piece, count in held} | {len(self._wanted) + stock: 1})
        self.program.add_columns(costs, columns)
        return len(costs)

    def prices(self) -> tuple[Floats, Floats]:
        """The price of each piece, and the rent of each stock."""
        duals, prices = self.program.duals() * self.unit, np.zeros(len(self._order.demand))
        prices[self._wanted] = np.maximum(duals[: len(self._wanted)], 0)
        return prices, np.maximum(-duals[len(self._wanted) :], 0)

    def relaxation(self, values: Floats, bound: float, prices: Floats, rents: Floats) -> Relaxation:
        bought, cut, patterns = values[: len(self._wanted)], values[len(self._wanted) :], list(self._patterns)
        in_use = np.argsort(-cut, kind="stable")[: np.count_nonzero(cut > 1e-6)].tolist()
        short = int(self._wanted[bought.argmax()]) if bought.max() > 1e-6 else None
        return Relaxation(bound, {patterns[column]: cut.item(column) for column in in_use}, prices, rents, short)


def solved(search: Search[Any], order: Scaled, seeds: Iterable[Pattern] = (), slack: float = 1e-6) -> Relaxation | None:
    """The last relaxation that `relax` reaches."""
    return next(iter(deque(relax(search, order, seeds, slack), maxlen=1)), None)


def round_residuals(
    search: Search[Any], order: Scaled, relaxation: Relaxation | None, caution: float = 0.0
) -> Generator[None, None, Cuts | None]:
    """Poldi's residual rounding. It yields before each further relaxation, and gives None if it is stuck.

    The patterns are taken by falling frequency. Each is cut its frequency rounded up, or as often as the
    demand allows, and what is left is relaxed again. With `caution`, only fractions above it are rounded
    up, or else the likeliest one, give or take some chance.
    """
    cuts: Cuts = {}
    while relaxation is not None and relaxation.short is None:
        frequencies, left = relaxation.frequencies, order.after(cuts.items())
        rounded = {pattern: math.ceil(times - max(caution, 1e-6)) for pattern, times in frequencies.items()}
        if not any(rounded.values()):
            rounded = {max(frequencies, key=lambda pattern: frequencies[pattern] * search.rng.uniform(0.7, 1)): 1}
        for pattern, times in rounded.items():
            if objects := min(times, left.most_objects(pattern)):
                add_cuts(cuts, [(pattern, objects)])
                left = left.after([(pattern, objects)])
        if not left.demand.any():
            return cuts
        yield
        relaxation = solved(search, left, frequencies, slack=1e-3)
    return None
