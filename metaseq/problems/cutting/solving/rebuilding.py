"""Ruin and recreate on a cutting plan."""

import math
from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.core.search import Search
from metaseq.problems.cutting.plans import Cuts, Pattern, add_cuts
from metaseq.problems.cutting.scaled import Scaled
from metaseq.problems.cutting.solving.stacking import Residual, Weights, cut_stacks, make_workspace

_STEPS_AT_ONCE = 64
Part = list[tuple[Pattern, int]]


class Rebuilder:
    """A rebuilder cuts parts of an order anew. Every plan that it makes keeps to any limit on open stacks."""

    def __init__(self, search: Search[Any], order: Scaled, prices: Floats | None = None) -> None:
        self._search, self._order = search, order
        self._unit = float(order.costs.max() + order.cycle_cost) or 1.0
        costs = np.maximum(order.costs / self._unit, 1e-3)
        most_open = order.most_open or len(order.demand)
        self._workspace = make_workspace(order.rooms, costs, order.stack, order.cycle_cost / self._unit, most_open)
        self._by_size = order.sizes * (costs / order.rooms).min()
        self._prices = self._by_size if prices is None else np.minimum(prices / self._unit, 1)
        self._object_cost = (costs / order.rooms).min() * order.rooms.max()

    def complete(self, start: Part) -> Cuts | None:
        """Return the cuts of `start`, followed by new cuts for the rest of the order."""
        left = self._order.after(start)
        rest = self._cut(left.demand, left.available, (start, []), math.inf)
        return None if rest is None else add_cuts({}, [*start, *rest])

    def improve(self, cuts: Cuts) -> Cuts:
        """Take out a few stacks and cut them anew. Returns the new plan unless it is worse."""
        order = self._order
        before, taken, after = self._ruin_in_a_row(cuts) if order.most_open else self._ruin_anywhere(cuts)
        demand, available = np.zeros_like(order.demand), order.available.copy()
        for pattern, objects in taken:
            for piece, count in pattern.pieces:
                demand[piece] += count * objects
        stock_may_run_out = order.available.min() <= order.demand.sum()
        if stock_may_run_out:
            for pattern, objects in [*before, *after]:
                available[pattern.stock] -= objects
        allowance = order.cost(dict(taken)) / self._unit
        if order.costs.min() == 0:
            allowance += 1e-3 * sum(objects for _, objects in taken)
        new = self._cut(demand, available, (before, after), allowance + 1e-9)
        if new is None or self._rank(add_cuts({}, new)) > self._rank(dict(taken)):
            return cuts
        return add_cuts({}, [*before, *new, *after])

    def _rank(self, cuts: Cuts) -> tuple[int, float]:
        """At equal cost, waste that is gathered in few objects is closer to saving one."""
        order = self._order
        if order.stack > 1:
            return order.cost(cuts), 0.0
        wastes = (
            (1 - order.used(pattern) / order.rooms.item(pattern.stock), objects) for pattern, objects in cuts.items()
        )
        return order.cost(cuts), -sum(objects * waste**2 for waste, objects in wastes)

    def _ruin_in_a_row(self, cuts: Cuts) -> tuple[Part, Part, Part]:
        rng, part = self._search.rng, list(cuts.items())
        part = part[::-1] if rng.random() < 0.5 else part  # The reverse opens as many stacks.
        length = min(2 + int(rng.exponential(7)), len(part))
        start = min(max(int(rng.integers(-length // 2, len(part))), 0), len(part) - length)
        return part[:start], part[start : start + length], part[start + length :]

    def _ruin_anywhere(self, cuts: Cuts) -> tuple[Part, Part, Part]:
        """Take one stack out of each of some patterns. Low stacks are the likeliest to be taken."""
        rng, stack = self._search.rng, self._order.stack
        objects = np.fromiter(cuts.values(), np.int64, len(cuts))
        heights = (objects - 1) % stack + 1
        odds = 1.02 - heights / stack + 0.1 * rng.random() ** 2
        chosen = np.argsort(rng.exponential(size=len(cuts)) / odds)[: 3 + int(rng.exponential(11))].tolist()
        kept, patterns = dict(cuts), list(cuts)
        taken = [(patterns[index], heights.item(index)) for index in chosen]
        for pattern, height in taken:
            kept[pattern] -= height
            if not kept[pattern]:
                del kept[pattern]
        return list(kept.items()), taken, []

    def _cut(self, demand: Ints, available: Ints, around: tuple[Part, Part], allowance: float) -> Part | None:
        order, rng = self._order, self._search.rng
        started, awaited = np.zeros((2, len(demand)), np.int64)
        if order.most_open:
            for marks, part in zip((started, awaited), around):
                marks[[piece for pattern, _ in part for piece, _ in pattern.pieces]] = 1
        pieces = np.flatnonzero((demand > 0) | (started & awaited))
        thrift, rounding, remainder, noise, trust, jitter = rng.random(6).tolist()
        prices = (trust * self._prices + (1 - trust) * self._by_size)[pieces]
        prices *= 1 + 0.03 * jitter**2 / order.stack * rng.standard_normal(len(pieces))
        shares = prices / self._object_cost
        residual = Residual(
            order.sizes[pieces],
            prices,
            shares,
            demand[pieces],
            available.copy(),
            started[pieces],
            awaited[pieces],
        )
        weights = Weights(
            thrift=0.3 * 10**thrift,
            rounding=0.2 + 0.8 * rounding,
            remainder=1.2 * remainder,
            noise=0.3 * noise,
        )
        part, names, is_done = [], pieces.tolist(), False
        while not is_done:
            steps, is_done = cut_stacks(
                self._workspace, self._search.stream, weights, residual, (allowance, _STEPS_AT_ONCE)
            )
            if self._search.stopped or not (is_done or len(steps)):
                return None
            for stock, objects, *pairs in steps.tolist():
                held = sorted((names[piece], count) for piece, count in zip(pairs[::2], pairs[1::2]) if count)
                part.append((Pattern(stock, tuple(held)), objects))
        return part
