"""The Metropolis walk that annealing and tempering share, and the fitting of its temperatures."""

import functools
import math
from typing import Self

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.core.logbook import MOVE_COUNTS
from metaseq.model.frame import frame_of
from metaseq.model.rents import weigh_room
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.balancing import Balancer
from metaseq.operators.mix import Arms, Moves
from metaseq.operators.pool import NO_POOL, SequencePool
from metaseq.operators.walk_loops import make_walk, sample_changes, walk_on

_SWEEP_MOVES_AN_ELEMENT = 250
_LONGEST_SWEEP = 100_000
_RENT_STEP = 1.15
"""A sweep changes the price of room by this factor."""
_ROUNDING = 1e-9
"""A difference of a smaller share than this is taken for rounding."""
_MOST_PASSING = 0.5
"""No temperature is fitted to let more than this share of the uphill moves pass."""
_COLDEST_DIVISOR = 50
_HOTTEST_FACTOR = 2
"""A temperature is sought between the least rise over `_COLDEST_DIVISOR` and the greatest rise times this."""
_BISECTIONS = 16


def sweep_length(size: int) -> int:
    """Return the number of moves that one iteration tries on an order of this size."""
    return min(_SWEEP_MOVES_AN_ELEMENT * size, _LONGEST_SWEEP)


class Walker:
    """A walker walks on one search's problem, at temperatures that are fitted to it."""

    def __init__(self, search: OrderSearch, moves: Moves, start: Solution, pool: SequencePool = NO_POOL) -> None:
        self._scorer = search.scorer
        self._moves = moves
        self._frame = frame_of(search.scorer)
        self._walk = make_walk(search, moves, pool)
        self._balancer = Balancer(search.scorer.totals)
        self._size = len(start.order)
        self.sweep = sweep_length(self._size)
        """One iteration tries so many moves."""
        self._rises = np.zeros(0)
        self._counts_of_descents = np.zeros(MOVE_COUNTS, np.int64)
        self.temperature = functools.cache(self._fit_temperature)

    @staticmethod
    def of(search: OrderSearch, moves: Moves, start: Solution) -> "Walker":
        """Return the search's walker with these moves. Only its first use pays for the fitting."""
        if moves not in search.memory:
            search.memory[moves] = Walker(search, moves, start).fitted(search, start)
        return search.memory[moves]

    def fitted(self, search: OrderSearch, start: Solution) -> Self:
        """Descend from a copy of the start, fit the temperatures to the order that is reached, and return self."""
        order = start.order.copy()
        self.walk(search, order, 0.0, self.sweep // 2)
        self.fit(order, self.sweep // 4)
        return self

    @property
    def arms(self) -> Arms:
        return self._walk.draws.arms

    @property
    def idle_share(self) -> float:
        """The share of its moves at temperature 0 that were accepted without a gain, and so changed nothing."""
        tried, accepted, gains = self._counts_of_descents.tolist()
        return (accepted - gains) / max(tried, 1)

    def walk(self, search: OrderSearch, order: Order, temperature: float, moves: int, settled: float = 1.0) -> float:
        """Try so many moves on `order`, in place, and return its energy. The best order met is offered.

        `settled` says, from 0 to 1, how near the temperature is to the lowest that the method uses.
        """
        walk = self._walk
        walk.best_cost, walk.best_energy = (np.inf, np.inf) if search.best is None else search.best.rank
        counts_before, best_before = walk.counts.sum(axis=0), search.best
        began, evaluations = search.seconds, search.evaluations
        with self._balancer.steering(temperature, settled):
            improved = walk_on(walk, order, float(temperature), moves)
        energy = self._scorer.energy
        move_counts = walk.counts.sum(axis=0) - counts_before
        tried, accepted, _ = move_counts.tolist()
        if temperature == 0:
            self._counts_of_descents += move_counts
        elif tried:
            search.worker.logbook.read(temperature, accepted / tried)
        if improved:
            search.offer_claimed(walk.best, walk.best_cost, "fast moves")
        if search.problem.has_violation:
            search.weigh_violation(self._scorer)
        if self._frame is not None and self._frame.room:
            weigh_room(self._frame, _RENT_STEP)
        counts = search.worker.operators.of(self._moves)
        counts.calls += 1
        counts.improvements += improved
        counts.new_bests += improved and (best_before is None or walk.best_cost < best_before.cost)
        counts.evaluations += search.evaluations - evaluations
        counts.seconds += search.seconds - began
        return energy

    def fit(self, order: Order, samples: int) -> None:
        """Sample how much the uphill moves from a roughly local optimum raise the energy."""
        changes = np.zeros(samples)
        with self._balancer.ignoring_balance():
            sample_changes(self._walk, order, changes)
        is_uphill = changes > _ROUNDING * abs(self._scorer.energy)
        self._rises = changes[is_uphill & np.isfinite(changes)]
        self.temperature.cache_clear()

    def _fit_temperature(self, heat: float) -> float:
        """Find the temperature at which, of as many uphill moves as there are elements, `heat` would pass."""
        if not len(self._rises):
            return 1.0
        rises, counts = np.unique(self._rises, return_counts=True)
        wanted = min(heat / self._size, _MOST_PASSING) * counts.sum()
        low = rises[0] / _COLDEST_DIVISOR
        high = rises[-1] * _HOTTEST_FACTOR
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            passing = counts @ np.exp(-rises / middle)
            if passing < wanted:
                low = middle
            else:
                high = middle
        return float(high)
