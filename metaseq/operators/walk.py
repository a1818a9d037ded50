"""The Metropolis walk that annealing and tempering share, and the fitting of its temperatures."""

import functools
import math
from typing import Self

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Struct
from metaseq.model.frame import frame_of
from metaseq.model.moves import END, START
from metaseq.model.rents import weigh_room
from metaseq.model.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.balancing import Balancer
from metaseq.operators.draws import NO_ARM, draw, make_draws
from metaseq.operators.fills import BATCH, Draws
from metaseq.operators.link_memory import remember
from metaseq.operators.mix import Arms, Moves, learn
from metaseq.operators.pool import NO_POOL, SequencePool, collect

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
_COMMIT_WORK = 2
_MOVED_ELEMENTS_A_WORK = 16
"""Committing a move counts as `_COMMIT_WORK`, and as one more unit of work for so many elements in its range."""
_SAMPLES_A_BATCH = 4
"""Only so few moves of each batch are sampled, in order to see every kind of move."""


def sweep_length(size: int) -> int:
    """Return the number of moves that one iteration tries on an order of this size."""
    return min(_SWEEP_MOVES_AN_ELEMENT * size, _LONGEST_SWEEP)


class Walk(Struct):
    """A walk holds its random moves, its pool of sequences, and the best order met since `best_cost` was set."""

    draws: Draws
    pool: SequencePool
    best: Order
    best_cost: float
    best_energy: float


class Walker:
    """A walker walks on one search's problem, at temperatures that are fitted to it."""

    def __init__(self, search: OrderSearch, moves: Moves, start: Solution, pool: SequencePool = NO_POOL) -> None:
        self._scorer = search.scorer
        self._frame = frame_of(search.scorer)
        draws = make_draws(search, moves)
        self._walk = Walk(draws=draws, pool=pool, best=start.order.copy(), best_cost=np.inf, best_energy=np.inf)
        self._balancer = Balancer(search.scorer.totals)
        self._size = len(start.order)
        self.sweep = sweep_length(self._size)
        """One iteration tries so many moves."""
        self._rises = np.zeros(0)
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

    def walk(self, search: OrderSearch, order: Order, temperature: float, moves: int, settled: float = 1.0) -> float:
        """Try so many moves on `order`, in place, and return its energy. The best order met is offered.

        `settled` says, from 0 to 1, how near the temperature is to the lowest that the method uses.
        """
        walk = self._walk
        walk.best_cost, walk.best_energy = (np.inf, np.inf) if search.best is None else search.best.rank
        with self._balancer.steering(temperature, settled):
            energy, improved = _walk(self._scorer, walk, order, temperature, moves)
        if len(walk.draws.arms.kinds):
            learn(walk.draws.arms)
        if improved:
            search.offer_claimed(walk.best, walk.best_cost, "fast moves")
        if search.problem.has_violation:
            search.weigh_violation(self._scorer)
        if self._frame is not None and self._frame.room:
            weigh_room(self._frame, _RENT_STEP)
        return energy

    def fit(self, order: Order, samples: int) -> None:
        """Sample how much the uphill moves from a roughly local optimum raise the energy."""
        changes = np.zeros(samples)
        with self._balancer.ignoring_balance():
            _sample(self._scorer, self._walk, order, changes)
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


@inlined
def _fresh_gain(arms: Arms, move: Ints, change: float) -> float:
    """Return what a move has gained, or 0 if it only undoes the last move on the same range.

    Going to and fro gains nothing, and short moves do little else.
    """
    slot = mix(move[START] << 32 | move[END]) & (len(arms.rises) - 1)
    is_undoing = abs(arms.rises[slot] + change) <= _ROUNDING * abs(change)
    arms.rises[slot] = change
    if -np.inf < change < 0 and not is_undoing:
        return -change
    return 0.0


@inlined
def _work_done(scorer: Scorer) -> float:
    """Return the scorer's work so far, in elements read. Unlike the clock, that is the same in each run of a seed."""
    return float(scorer.work[0] if len(scorer.work) else scorer.meter.evaluations * scorer.length)


@kernel
def _walk(scorer: Scorer, walk: Walk, order: Order, temperature: float, count: int) -> tuple[float, bool]:
    """Try about `count` moves on `order`, in place. Return its energy, and whether `walk.best` has improved."""
    anchor(scorer, order)
    moves, limits = walk.draws.moves, walk.draws.limits
    improved = False
    has_moves = len(order) > 1
    batches = (count + BATCH - 1) // BATCH
    for _ in range(batches):
        if not has_moves or stopped(scorer):
            break
        arm = draw(walk.draws, temperature, True)
        is_learning = arm != NO_ARM
        gain = 0.0
        work = -_work_done(scorer)
        index = seek(scorer, moves, limits)
        while index < BATCH:
            change = scorer.found_energy - scorer.energy
            commit(scorer, moves[index])
            if is_learning:
                gain += _fresh_gain(walk.draws.arms, moves[index], change)
                remember(walk.draws.memory, scorer, moves[index])
            work += _COMMIT_WORK + (moves[index, END] - moves[index, START]) / _MOVED_ELEMENTS_A_WORK
            if (scorer.cost, scorer.energy) < (walk.best_cost, walk.best_energy):
                walk.best_cost, walk.best_energy = scorer.cost, scorer.energy
                improved = True
                copy_anchored(scorer, walk.best)
            if len(walk.pool.sets):
                collect(walk.pool, scorer)
            index += 1
            for later in range(index, BATCH):  # The limits were drawn for the energy before this move.
                limits[later] += change
            index += seek(scorer, moves[index:], limits[index:])
        if is_learning:
            walk.draws.arms.gains[arm] += gain
            walk.draws.arms.work[arm] += work + _work_done(scorer) + BATCH
            walk.draws.arms.batches[arm] += 1
    copy_anchored(scorer, order)
    return scorer.energy, improved


@kernel
def _sample(scorer: Scorer, walk: Walk, order: Order, changes: Floats) -> None:
    """Fill `changes` with what random moves would add to the energy of `order`. No move is made."""
    anchor(scorer, order)
    if len(order) <= 1:
        return
    for index in range(len(changes)):
        row = index % _SAMPLES_A_BATCH
        if row == 0:
            # The moves are not guided, so that a temperature means the same whatever the reach.
            draw(walk.draws, np.inf, False)
        if not stopped(scorer) and seek(scorer, walk.draws.moves[row : row + 1], walk.draws.limits) == 0:
            changes[index] = scorer.found_energy - scorer.energy
