"""The Metropolis walk that annealing and tempering share, and the fitting of its temperatures."""

import functools
import math

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, below, random_bits, uniform
from metaseq.compiler.struct import Struct
from metaseq.core.component import Component
from metaseq.orders.moves import MOVE_FIELDS, set_insertion, set_reversal, set_swap
from metaseq.orders.scorer import Scorer, anchor, commit, copy_anchored, seek, stopped
from metaseq.orders.search import OrderSearch, Solution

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
    exponentials: Floats
    moves: Ints
    limits: Floats
    best: Order
    best_cost: float
    best_energy: float


class Moves(Component):
    """The random moves of a walk.

    Attributes:
        reversal: The share of segment reversals.
        swap: The share of exchanges among the other moves. The rest are insertions.
        block: The longest block that an insertion moves; short ones are more likely.
        guided: The share of moves that bring together two elements with many rows in common.
    """

    role = "moves"

    reversal: float = param(0.55, low=0, high=1, tune=(0.0, 0.9))
    swap: float = param(0.1, low=0, high=1, tune=(0.0, 0.5))
    block: int = param(6, low=1, high=10_000, tune=(1, 20), log=True)
    guided: float = param(0.4, low=0, high=1, tune=(0.0, 1.0))


class Walker:
    """Walks on one search's problem, at temperatures that are fitted to it."""

    def __init__(self, search: OrderSearch, moves: Moves, start: Solution) -> None:
        starts, neighbours = search.problem.incidence.neighbours
        self._scorer, self._stream = search.scorer, search.stream
        self._walk = Walk(
            reversal=moves.reversal,
            swap=moves.swap * (1 - moves.reversal),
            guided=moves.guided if starts[-1] else 0.0,
            block=moves.block,
            neighbour_starts=starts,
            neighbours=neighbours,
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
        self._rises = self._sample_rises(search, start.order.copy())
        self.temperature = functools.cache(self._fit_temperature)

    @staticmethod
    def of(search: OrderSearch, moves: Moves, start: Solution) -> "Walker":
        """The search's walker with these moves. Only its first use pays for the fitting."""
        if moves not in search.memory:
            search.memory[moves] = Walker(search, moves, start)
        return search.memory[moves]

    def walk(self, search: OrderSearch, order: Order, temperature: float, moves: int) -> float:
        """Try so many moves on `order`, in place, and return its energy. The best order met is offered."""
        walk = self._walk
        walk.best_cost, walk.best_energy = (np.inf, np.inf) if search.best is None else search.best.rank
        energy, improved = _walk(self._scorer, self._stream, walk, order, temperature, moves)
        if improved:
            search.offer(walk.best)
        return energy

    def _sample_rises(self, search: OrderSearch, order: Order) -> Floats:
        """How much the uphill moves from a roughly local optimum raise the energy."""
        self.walk(search, order, 0.0, self.sweep // 2)
        changes, guided = np.zeros(self.sweep // 4), self._walk.guided
        self._walk.guided = 0.0  # So that a temperature means the same whatever the share of guided moves.
        _sample(self._scorer, self._stream, self._walk, order, changes)
        self._walk.guided = guided
        return changes[(changes > 1e-9 * abs(self._scorer.energy)) & np.isfinite(changes)]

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


@kernel
def _draw(scorer: Scorer, stream: Stream, walk: Walk, temperature: float) -> None:
    """Fill the batch with moves of one kind, so that the scorer's branches are predictable."""
    size, energy, kind = scorer.length, scorer.energy, uniform(stream)
    is_guided = uniform(stream) < walk.guided
    block = min(1 + below(stream, 1 + below(stream, walk.block)), size - 1)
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
        low, high = min(here, there), max(here, there)
        if kind < walk.reversal:
            is_shifted = is_guided and high - low > 1
            set_reversal(moves[index], low + (is_shifted & after), high + 1 - (is_shifted & (1 - after)))
        elif kind < walk.reversal + walk.swap:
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


@kernel
def _walk(
    scorer: Scorer, stream: Stream, walk: Walk, order: Order, temperature: float, count: int
) -> tuple[float, bool]:
    anchor(scorer, order)
    moves, limits, improved = walk.moves, walk.limits, False
    for _ in range(-(-count // _BATCH) if len(order) > 1 else 0):
        if stopped(scorer):
            break
        _draw(scorer, stream, walk, temperature)
        index = seek(scorer, moves, limits)
        while index < _BATCH:
            change = scorer.found_energy - scorer.energy
            commit(scorer, moves[index])
            if (scorer.cost, scorer.energy) < (walk.best_cost, walk.best_energy):
                walk.best_cost, walk.best_energy, improved = scorer.cost, scorer.energy, True
                copy_anchored(scorer, walk.best)
            index += 1
            for later in range(index, _BATCH):
                limits[later] += change
            index += seek(scorer, moves[index:], limits[index:])
    copy_anchored(scorer, order)
    return scorer.energy, improved


@kernel
def _sample(scorer: Scorer, stream: Stream, walk: Walk, order: Order, changes: Floats) -> None:
    anchor(scorer, order)
    for index in range(len(changes) if len(order) > 1 else 0):
        row = index % 4  # Few from each batch, to see every kind of move.
        if row == 0:
            _draw(scorer, stream, walk, np.inf)
        if not stopped(scorer) and seek(scorer, walk.moves[row : row + 1], walk.limits) == 0:
            changes[index] = scorer.found_energy - scorer.energy
