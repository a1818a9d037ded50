"""The Metropolis walk that annealing and tempering share, and the fitting of its temperatures."""

import functools
import math
from typing import Self

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import Stream, mix
from metaseq.compiler.struct import Struct
from metaseq.model.moves import END, START
from metaseq.model.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.balancing import Balancer
from metaseq.operators.draws import BATCH, Draws, draw, make_draws
from metaseq.operators.mix import Arms, Moves, learn
from metaseq.operators.pool import NO_POOL, SequencePool, collect

_LONGEST_SWEEP = 100_000


class Walk(Struct):
    """The moves, and the best order met since it was last reset."""

    draws: Draws
    pool: SequencePool
    best: Order
    best_cost: float
    best_energy: float


class Walker:
    """Walks on one search's problem, at temperatures that are fitted to it."""

    def __init__(self, search: OrderSearch, moves: Moves, start: Solution, pool: SequencePool = NO_POOL) -> None:
        self._scorer, self._stream = search.scorer, search.stream
        draws = make_draws(search.problem, moves)
        self._walk = Walk(draws=draws, pool=pool, best=start.order.copy(), best_cost=np.inf, best_energy=np.inf)
        self._balancer = Balancer(search.scorer.totals)
        self._size = len(start.order)
        self.sweep = min(250 * self._size, _LONGEST_SWEEP)
        """The moves of one iteration."""
        self._rises = np.zeros(0)
        self.temperature = functools.cache(self._fit_temperature)

    @staticmethod
    def of(search: OrderSearch, moves: Moves, start: Solution) -> "Walker":
        """The search's walker with these moves. Only its first use pays for the fitting."""
        if moves not in search.memory:
            search.memory[moves] = Walker(search, moves, start).fitted(search, start)
        return search.memory[moves]

    def fitted(self, search: OrderSearch, start: Solution) -> Self:
        self.walk(search, order := start.order.copy(), 0.0, self.sweep // 2)
        self.fit(order, self.sweep // 4)
        return self

    @property
    def arms(self) -> Arms:
        return self._walk.draws.arms

    def walk(self, search: OrderSearch, order: Order, temperature: float, moves: int, settled: float = 1.0) -> float:
        """Try so many moves on `order`, in place, and return its energy. The best order met is offered.

        `settled` says, from 0 to 1, how near the temperature is to the lowest that the method uses.
        """
        walk = self._walk
        walk.best_cost, walk.best_energy = (np.inf, np.inf) if search.best is None else search.best.rank
        with self._balancer.steering(temperature, settled):
            energy, improved = _walk(self._scorer, self._stream, walk, order, temperature, moves)
        if len(walk.draws.arms.kinds):
            learn(walk.draws.arms)
        if improved:
            search.offer_claimed(walk.best, walk.best_cost, "fast moves")
        if search.problem.has_violation:
            search.weigh_violation(self._scorer)
        return energy

    def fit(self, order: Order, samples: int) -> None:
        """Sample how much the uphill moves from a roughly local optimum raise the energy."""
        changes = np.zeros(samples)
        with self._balancer.ignoring_balance():
            _sample(self._scorer, self._stream, self._walk, order, changes)
        self._rises = changes[(changes > 1e-9 * abs(self._scorer.energy)) & np.isfinite(changes)]
        self.temperature.cache_clear()

    def _fit_temperature(self, heat: float) -> float:
        """The temperature at which, of as many uphill moves as there are elements, `heat` would pass."""
        if not len(self._rises):
            return 1.0
        rises, counts = np.unique(self._rises, return_counts=True)
        wanted = min(heat / self._size, 0.5) * counts.sum()
        low, high = rises[0] / 50, rises[-1] * 2
        for _ in range(16):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if counts @ np.exp(-rises / middle) < wanted else (low, middle)
        return float(high)


@inlined
def _fresh_gain(arms: Arms, move: Ints, change: float) -> float:
    """Going to and fro gains nothing, and short moves do little else. So a move that undoes another does not count."""
    slot = mix(move[START] << 32 | move[END]) & (len(arms.rises) - 1)
    is_undoing, arms.rises[slot] = abs(arms.rises[slot] + change) <= 1e-9 * abs(change), change
    return -change if -np.inf < change < 0 and not is_undoing else 0.0


@inlined
def _work_done(scorer: Scorer) -> float:
    """In elements read. Unlike the clock, that is the same in every run with one seed."""
    return float(scorer.work[0] if len(scorer.work) else scorer.meter.evaluations * scorer.length)


@kernel
def _walk(
    scorer: Scorer, stream: Stream, walk: Walk, order: Order, temperature: float, count: int
) -> tuple[float, bool]:
    anchor(scorer, order)
    moves, limits, improved = walk.draws.moves, walk.draws.limits, False
    for _ in range(-(-count // BATCH) if len(order) > 1 else 0):
        if stopped(scorer):
            break
        arm, gain = draw(scorer, stream, walk.draws, temperature, True), 0.0
        work = -_work_done(scorer)
        index = seek(scorer, moves, limits)
        while index < BATCH:
            change = scorer.found_energy - scorer.energy
            commit(scorer, moves[index])
            gain += _fresh_gain(walk.draws.arms, moves[index], change) if arm >= 0 else 0.0
            work += 2 + (moves[index, END] - moves[index, START]) / 16
            if (scorer.cost, scorer.energy) < (walk.best_cost, walk.best_energy):
                walk.best_cost, walk.best_energy, improved = scorer.cost, scorer.energy, True
                copy_anchored(scorer, walk.best)
            if len(walk.pool.sets):
                collect(walk.pool, scorer)
            index += 1
            for later in range(index, BATCH):
                limits[later] += change
            index += seek(scorer, moves[index:], limits[index:])
        if arm >= 0:
            walk.draws.arms.gains[arm] += gain
            walk.draws.arms.work[arm] += work + _work_done(scorer) + BATCH
            walk.draws.arms.batches[arm] += 1
    copy_anchored(scorer, order)
    return scorer.energy, improved


@kernel
def _sample(scorer: Scorer, stream: Stream, walk: Walk, order: Order, changes: Floats) -> None:
    anchor(scorer, order)
    for index in range(len(changes) if len(order) > 1 else 0):
        row = index % 4  # Few from each batch, to see every kind of move.
        if row == 0:
            draw(scorer, stream, walk.draws, np.inf, False)  # So that a temperature means the same whatever the reach.
        if not stopped(scorer) and seek(scorer, walk.draws.moves[row : row + 1], walk.draws.limits) == 0:
            changes[index] = scorer.found_energy - scorer.energy
