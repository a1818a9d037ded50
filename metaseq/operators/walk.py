"""The Metropolis walk that annealing and tempering share, and the fitting of its temperatures."""

import functools
import math

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, below, mix, random_bits, uniform
from metaseq.compiler.struct import Struct
from metaseq.operators.mix import GUIDED, Arms, Moves, learn, make_arms
from metaseq.operators.neighbourhoods import INSERTION, REVERSAL, SWAP
from metaseq.orders.moves import END, MOVE_FIELDS, START, set_insertion, set_reversal, set_swap
from metaseq.orders.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.orders.search import OrderSearch, Solution
from metaseq.orders.state import Scorer

_BATCH = 32
_LONGEST_SWEEP = 100_000
_EXPONENTIALS = -np.log((np.arange(4096) + 0.5) / 4096)


class Walk(Struct):
    """The odds of each kind of move, scratch space, and the best order met since it was last reset."""

    reversal: float
    swap: float
    guided: float
    block: int
    neighbour_starts: Ints
    neighbours: Ints
    arms: Arms
    exponentials: Floats
    moves: Ints
    limits: Floats
    best: Order
    best_cost: float
    best_energy: float


class Walker:
    """Walks on one search's problem, at temperatures that are fitted to it."""

    def __init__(self, search: OrderSearch, moves: Moves, start: Solution) -> None:
        starts, neighbours = search.problem.neighbours
        self._scorer, self._stream = search.scorer, search.stream
        self._walk = Walk(
            reversal=moves.reversal,
            swap=moves.swap * (1 - moves.reversal),
            guided=moves.guided if starts[-1] else 0.0,
            block=moves.block,
            neighbour_starts=starts,
            neighbours=neighbours,
            arms=make_arms(moves, len(start.order), bool(starts[-1])),
            exponentials=_EXPONENTIALS,
            moves=np.zeros((_BATCH, MOVE_FIELDS), np.int64),
            limits=np.zeros(_BATCH),
            best=start.order.copy(),
            best_cost=np.inf,
            best_energy=np.inf,
        )
        self._size = len(start.order)
        self.sweep = min(250 * self._size, _LONGEST_SWEEP)
        """The moves of one iteration."""
        self._rises = np.zeros(0)
        self.temperature = functools.cache(self._fit_temperature)

    @staticmethod
    def of(search: OrderSearch, moves: Moves, start: Solution) -> "Walker":
        """The search's walker with these moves. Only its first use pays for the fitting."""
        if moves not in search.memory:
            walker = search.memory[moves] = Walker(search, moves, start)
            walker.walk(search, order := start.order.copy(), 0.0, walker.sweep // 2)
            walker.fit(order, walker.sweep // 4)
        return search.memory[moves]

    @property
    def arms(self) -> Arms:
        return self._walk.arms

    def walk(self, search: OrderSearch, order: Order, temperature: float, moves: int) -> float:
        """Try so many moves on `order`, in place, and return its energy. The best order met is offered."""
        walk = self._walk
        walk.best_cost, walk.best_energy = (np.inf, np.inf) if search.best is None else search.best.rank
        energy, improved = _walk(self._scorer, self._stream, walk, order, temperature, moves)
        if len(walk.arms.kinds):
            learn(walk.arms)
        if improved:
            search.offer_claimed(walk.best, walk.best_cost, "fast moves")
        if search.problem.has_violation:
            search.weigh_violation(self._scorer)
        return energy

    def fit(self, order: Order, samples: int) -> None:
        """Sample how much the uphill moves from a roughly local optimum raise the energy."""
        changes = np.zeros(samples)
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
def _scaled(bits: int, shift: int, limit: int) -> int:
    """Twenty of the random bits as a number below `limit`."""
    return ((bits >> shift) & 0xFFFFF) * limit >> 20


@inlined
def _draw(scorer: Scorer, stream: Stream, walk: Walk, temperature: float, may_guide: bool) -> int:
    """Fill the batch with moves of one kind, so that the scorer's branches are predictable. Returns their arm."""
    size, chance, arms, arm = scorer.length, uniform(stream), walk.arms, -1
    if len(arms.kinds):
        arm = 0
        while arms.thresholds[arm] < chance:
            arm += 1
        kind, reach, longest = arms.kinds[arm], arms.reaches[arm] if may_guide else size, arms.blocks[arm]
        block = 1 if longest == 1 else 2 + below(stream, 1 + below(stream, longest - 1))
    else:
        kind = REVERSAL if chance < walk.reversal else SWAP if chance < walk.reversal + walk.swap else INSERTION
        reach = GUIDED if uniform(stream) < walk.guided * may_guide else size
        block = 1 + below(stream, 1 + below(stream, walk.block))
    _fill(scorer, stream, walk, temperature, (kind, reach, min(block, size - 1)))
    return arm


@kernel
def _fill(scorer: Scorer, stream: Stream, walk: Walk, temperature: float, shape: tuple[int, int, int]) -> None:
    (kind, reach, block), size, energy = shape, scorer.length, scorer.energy
    is_guided = reach == GUIDED
    order, position = pointer_to(scorer.order), pointer_to(scorer.position)
    starts, neighbours = pointer_to(walk.neighbour_starts), pointer_to(walk.neighbours)
    exponentials, limits, moves = pointer_to(walk.exponentials), pointer_to(walk.limits), walk.moves
    for index in range(_BATCH):
        bits = random_bits(stream)
        limits[index] = energy + temperature * exponentials[bits & 4095]
        after, flip = (bits >> 12) & 1, (bits >> 13) & 1
        # The element at `here` is to come just before, or just `after`, the one `there`.
        here, there = _scaled(bits, 20, size), _scaled(bits, 40, size - 1)
        there += there >= here
        if is_guided:
            first, end = starts[order[here]], starts[order[here] + 1]
            there = position[neighbours[first + _scaled(bits, 40, end - first)]] if end > first else there
        elif reach < size:
            step = _scaled(bits, 40, 2 * reach) - reach
            step += step >= 0
            there = here + step if 0 <= here + step < size else here - step
        low, high = min(here, there), max(here, there)
        if kind == REVERSAL:
            is_shifted = is_guided and high - low > 1
            set_reversal(moves[index], low + (is_shifted & after), high + 1 - (is_shifted & (1 - after)))
        elif kind == SWAP:
            beside = there + 2 * after - 1
            set_swap(moves[index], here, beside if is_guided and 0 <= beside < size and beside != here else there)
        else:
            # The block runs from `here` in the direction that leaves that element facing `there`.
            start = here if after != flip else here - block + 1
            start, end = max(start, 0), min(start + block, size)
            start, end = (max(start, there + 1), end) if there < here else (start, min(end, there))
            gap = there + after
            gap = there + 1 - after if gap in (start, end) else gap
            set_insertion(moves[index], start, end, gap, flip == 1)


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
    moves, limits, improved = walk.moves, walk.limits, False
    for _ in range(-(-count // _BATCH) if len(order) > 1 else 0):
        if stopped(scorer):
            break
        arm, gain = _draw(scorer, stream, walk, temperature, True), 0.0
        work = -_work_done(scorer)
        index = seek(scorer, moves, limits)
        while index < _BATCH:
            change = scorer.found_energy - scorer.energy
            commit(scorer, moves[index])
            gain += _fresh_gain(walk.arms, moves[index], change) if arm >= 0 else 0.0
            work += 2 + (moves[index, END] - moves[index, START]) / 16
            if (scorer.cost, scorer.energy) < (walk.best_cost, walk.best_energy):
                walk.best_cost, walk.best_energy, improved = scorer.cost, scorer.energy, True
                copy_anchored(scorer, walk.best)
            index += 1
            for later in range(index, _BATCH):
                limits[later] += change
            index += seek(scorer, moves[index:], limits[index:])
        if arm >= 0:
            walk.arms.gains[arm] += gain
            walk.arms.work[arm] += work + _work_done(scorer) + _BATCH
            walk.arms.batches[arm] += 1
    copy_anchored(scorer, order)
    return scorer.energy, improved


@kernel
def _sample(scorer: Scorer, stream: Stream, walk: Walk, order: Order, changes: Floats) -> None:
    anchor(scorer, order)
    for index in range(len(changes) if len(order) > 1 else 0):
        row = index % 4  # Few from each batch, to see every kind of move.
        if row == 0:
            _draw(scorer, stream, walk, np.inf, False)  # So that a temperature means the same whatever the reach.
        if not stopped(scorer) and seek(scorer, walk.moves[row : row + 1], walk.limits) == 0:
            changes[index] = scorer.found_energy - scorer.energy
