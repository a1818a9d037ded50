"""The compiled loops of a Metropolis walk."""

import numpy as np
from numba.core import types

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Slot, Struct
from metaseq.core.logbook import ACCEPTED, GAINED, TRIED
from metaseq.model.moves import END, START
from metaseq.model.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.operators.draws import NO_ARM, draw, make_draws
from metaseq.operators.fills import BATCH, Draws
from metaseq.operators.link_memory import remember
from metaseq.operators.mix import Arms, Moves, learn
from metaseq.operators.neighbourhoods import KINDS
from metaseq.operators.pool import NO_POOL, SequencePool, collect

WALK = Slot(types.boolean, types.int64[::1], types.float64, types.int64)

_ROUNDING = 1e-9
"""A difference of a smaller share than this is taken for rounding."""
_COMMIT_WORK = 2
_MOVED_ELEMENTS_A_WORK = 16
"""Committing a move counts as `_COMMIT_WORK`, and as one more unit of work for so many elements in its range."""
_SAMPLES_A_BATCH = 4
"""Only so few moves of each batch are sampled, in order to see every kind of move."""


class Walk(Struct):
    """A walk holds its random moves, its pool of sequences, and the best order met since `best_cost` was set."""

    draws: Draws
    pool: SequencePool
    own_address: int
    walk_address: int  # of `walk_on`, so that other loops need not compile it again
    counts: Ints  # by kind of move
    best: Order
    best_cost: float
    best_energy: float


def make_walk(search: OrderSearch, moves: Moves, pool: SequencePool = NO_POOL) -> Walk:
    walk = Walk(
        draws=make_draws(search, moves),
        pool=pool,
        own_address=0,
        walk_address=0,
        counts=search.worker.logbook.counts_of_moves(KINDS),
        best=np.zeros(search.problem.size, np.int64),
        best_cost=np.inf,
        best_energy=np.inf,
    )
    walk.own_address, walk.walk_address = walk.address, WALK.address(walk_on, walk)
    return walk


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
def walk_on(walk: Walk, order: Order, temperature: float, count: int) -> bool:
    """Try about `count` moves on `order`, in place. It stays anchored. Say whether `walk.best` has improved."""
    draws = walk.draws
    scorer, arms = draws.scorer, draws.arms
    anchor(scorer, order)
    moves, limits = draws.moves, draws.limits
    improved = False
    has_moves = len(order) > 1
    batches = (count + BATCH - 1) // BATCH
    for _ in range(batches):
        if not has_moves or stopped(scorer):
            break
        arm = draw(draws, temperature, True)
        counts = pointer_to(walk.counts[draws.kind])
        counts[TRIED] += BATCH
        is_learning = arm != NO_ARM
        gain = 0.0
        work = -_work_done(scorer)
        index = seek(scorer, moves, limits)
        while index < BATCH:
            change = scorer.found_energy - scorer.energy
            commit(scorer, moves[index])
            counts[ACCEPTED] += 1
            counts[GAINED] += change < 0
            if is_learning:
                gain += _fresh_gain(arms, moves[index], change)
                remember(draws.memory, scorer, moves[index])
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
            arms.gains[arm] += gain
            arms.work[arm] += work + _work_done(scorer) + BATCH
            arms.batches[arm] += 1
    if len(arms.kinds):
        learn(arms)
    copy_anchored(scorer, order)
    return improved


@kernel
def sample_changes(walk: Walk, order: Order, changes: Floats) -> None:
    """Fill `changes` with what random moves would add to the energy of `order`. No move is made."""
    scorer = walk.draws.scorer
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
