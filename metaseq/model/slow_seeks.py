"""Seeking where a problem has no fast moves, or has constraints. It is called by address, and compiled if needed."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import kernel
from metaseq.model.moves import END, START, write_moved
from metaseq.model.routines import SEEK, SLOW_SEEK
from metaseq.model.scorer import evaluate, evaluations_left, keeps_precedences, penalised, require_move, stopped
from metaseq.model.scorer_state import Scorer

_call_seek = SEEK.call


def with_slow_seek(scorer: Scorer) -> Scorer:
    """The scorer, with the seek that stands in for its problem's own where one is needed."""
    needed = None
    if not scorer.seek_address:
        needed = _seek_by_scoring
    elif scorer.is_constrained:
        needed = _seek_within_constraints
    scorer.own_address, scorer.slow_seek_address = scorer.address, SLOW_SEEK.address(needed, scorer)
    return scorer


@kernel
def _seek_by_scoring(scorer: Scorer, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    order, moved = scorer.order, scorer.spare[: scorer.length]
    for index in range(len(moves)):
        if stopped(scorer):
            break
        move = moves[index]
        require_move(move, len(moved))
        write_moved(order, move, moved)
        is_allowed = keeps_precedences(scorer, moved[move[START] : move[END]])
        cost, energy = evaluate(scorer, moved) if is_allowed else (np.inf, np.inf)
        for position in range(move[START], move[END]):
            moved[position] = order[position]
        if is_allowed and energy <= limits[index]:
            return index, cost, energy
    return len(moves), 0.0, 0.0


@kernel
def _seek_within_constraints(scorer: Scorer, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    """A violation only adds to the energy, so only the moves that pass without it need a second look."""
    order, moved, first = scorer.order[: scorer.length], scorer.spare[: scorer.length], 0
    while first < len(moves) and not stopped(scorer):
        tried = moves[first : first + min(len(moves), evaluations_left(scorer))]
        index, cost, energy = _call_seek(scorer.seek_address, (scorer.data, order, tried, limits[first:]))
        scorer.meter.evaluations += min(index + 1, len(tried))
        if index == len(tried):
            break
        move, first = tried[index], first + index + 1
        write_moved(order, move, moved)
        is_allowed = keeps_precedences(scorer, moved[move[START] : move[END]])
        if is_allowed:
            cost, energy = penalised(scorer, moved, cost, energy)
        for position in range(move[START], move[END]):
            moved[position] = order[position]
        if is_allowed and energy <= limits[first - 1]:
            return first - 1, cost, energy
    return len(moves), 0.0, 0.0
