"""The loop that scores moves, compiled around a problem's measures. One order is the case of one sequence.

A move is scored on the sequences that it touches. Their violation is looked at only if their cost lets it pass.
"""

import functools
from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.code import Code, OwnCode
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.frame import CANCELLED, Frame, excess_of, rescored, score_trial
from metaseq.model.gauges import Gauge, moved_price
from metaseq.model.layout import touch, touched_pieces, touched_sequence
from metaseq.model.measures import Function, Measure, Seeks
from metaseq.model.moves import MOVE_FIELDS, START
from metaseq.model.pieces import Pieces, is_empty, of_one_order
from metaseq.model.place_seeking import compile_seek_places
from metaseq.model.rule_checks import allows_touched
from metaseq.model.scorer import require_move
from metaseq.model.totals import penalised, rent

_REFUSED = np.nan, np.nan
"""The score of a move that no limit lets pass."""
_WORK_A_SEQUENCE = 4
_ROUNDING = 1e-9
"""A move is turned away before it is summed up only if it misses its limit by more than this share."""


class Seeking(Struct):
    """What the seek takes first."""

    frame: Frame
    cost_tables: Any
    violation_tables: Any


@functools.cache
def plain_seeks() -> Seeks:
    """Those of several sequences that have only plain functions. They are compiled once for all such problems."""
    return compile_seeks(OwnCode("plain"), None, None, has_sequences=True)


def compile_seeks(code: Code, cost: Measure | None, violation: Measure | None, has_sequences: bool) -> Seeks:
    """Each is compiled when it is first needed. Where a measure is None, the plain function stands in."""
    moved_cost = _guarded(code, cost, has_sequences)
    places = None
    if has_sequences:
        moved_amount = _guarded(code, violation, True)
        try_move = _try_in_sequences(code, moved_cost, moved_amount, cost and cost.estimate)
        places = compile_seek_places(code, (cost, moved_cost), (violation, moved_amount))
    else:
        try_move = _try_in_one(code, moved_cost, violation and _guarded(code, violation, False))

    @code.entry
    def seek(data: Seeking, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
        frame = data.frame
        placed = frame.placed[: len(order)] if len(frame.placed) else order
        frame.found[START] = -1
        for index in range(len(moves)):
            move, limit = moves[index], limits[index]
            require_move(move, len(order))
            cost, energy = try_move(data, order, placed, move, limit)
            if energy <= limit:
                _note_found(frame, move)
                return index, cost, energy
        return len(moves), 0.0, 0.0

    return Seeks(seek, places)


@inlined
def _note_found(frame: Frame, move: Ints) -> None:
    for field in range(MOVE_FIELDS):
        pointer_to(frame.found)[field] = pointer_to(move)[field]


def _guarded(code: Code, measure: Measure | None, has_sequences: bool) -> Function:
    """Compile the value of any sequence that a move makes: by the measure where that can be trusted."""
    quickly: Any = measure and measure.moved
    is_quick = measure is not None

    @code.inner
    def moved(
        frame: Frame, gauge: Gauge, tables: Any, order: Order, placed: Order, pieces: Pieces, limit: float
    ) -> float:
        before = pointer_to(gauge.known)[pieces.sequence]
        if before < np.inf:  # Else a change would be of no use.
            value = np.nan
            if has_sequences and is_empty(pieces):
                return 0.0
            if has_sequences and pieces.sequence == frame.layout.left_out:
                value = moved_price(gauge, order, pieces)
            elif is_quick:
                value = quickly(tables, placed, pieces, gauge.known, limit)
            if value > limit or abs(value) >= CANCELLED * abs(before):
                return value
        return rescored(frame, gauge, order, pieces)

    return moved


def _try_in_one(code: Code, moved_cost: Function, moved_amount: Any) -> Function:
    measures_violation = moved_amount is not None

    @code.inner
    def try_move(data: Seeking, order: Order, placed: Order, move: Ints, limit: float) -> tuple[float, float]:
        frame, pieces = data.frame, of_one_order(move, len(order))
        cost = moved_cost(frame, frame.cost, data.cost_tables, order, placed, pieces, limit)
        if not cost <= limit:
            return _REFUSED
        pointer_to(frame.cost.trial)[0] = cost
        if measures_violation:
            amount = moved_amount(frame, frame.violation, data.violation_tables, order, placed, pieces, np.inf)
            if np.isnan(amount):
                return _REFUSED
            pointer_to(frame.violation.trial)[0] = amount
            return penalised(frame.totals, cost, cost, excess_of(frame, 0, amount))
        return cost, cost

    return try_move


@inlined
def _room_under(frame: Frame, count: int, limit: float) -> float:
    """By how much the energy of the touched sequences may rise, if their violation and rent start from nothing."""
    totals = frame.totals
    if not (limit < np.inf and totals.energy + frame.excess < np.inf):
        return np.inf
    room = limit + _ROUNDING * abs(limit) - totals.energy
    if frame.excess:
        elsewhere = frame.excess
        for touched in range(count):
            sequence = touched_sequence(frame.layout, touched)
            elsewhere -= excess_of(frame, sequence, pointer_to(frame.violation.known)[sequence])
        room -= totals.penalty * elsewhere
    if totals.room_price:
        elsewhere = frame.used
        for touched in range(count):
            elsewhere -= pointer_to(frame.violation.known)[touched_sequence(frame.layout, touched)]
        room -= rent(totals, elsewhere)
    return room


def _try_in_sequences(code: Code, moved_cost: Function, moved_amount: Function, estimate: Any) -> Function:
    has_estimate = estimate is not None

    @code.inner
    def try_move(data: Seeking, order: Order, placed: Order, move: Ints, limit: float) -> tuple[float, float]:
        frame = data.frame
        layout, cost, violation = frame.layout, frame.cost, frame.violation
        slopes, known = pointer_to(frame.totals.slopes), pointer_to(cost.known)
        count = touch(layout, move)
        pointer_to(frame.work)[0] += _WORK_A_SEQUENCE * count
        if not allows_touched(frame.rules, layout, order, move, count):
            return _REFUSED
        room = _room_under(frame, count, limit)
        if has_estimate and room < np.inf:
            rise = 0.0
            for touched in range(count):
                pieces = touched_pieces(layout, move, touched)
                rise += slopes[pieces.sequence] * (estimate(data.cost_tables, placed, pieces) - known[pieces.sequence])
            if rise > room:
                return _REFUSED
        for touched in range(count):
            pieces = touched_pieces(layout, move, touched)
            sequence, most = pieces.sequence, np.inf
            # Only the last sequence has a limit of its own, since a later one may make up for an earlier.
            if touched == count - 1 and room < np.inf and slopes[sequence] > 0:
                most = known[sequence] + room / slopes[sequence]
            value = moved_cost(frame, cost, data.cost_tables, order, placed, pieces, most)
            if not value <= most:
                return _REFUSED
            pointer_to(cost.trial)[sequence] = value
            if room < np.inf:
                room -= slopes[sequence] * (value - known[sequence])
        if frame.has_violation:
            for touched in range(count):
                pieces = touched_pieces(layout, move, touched)
                amount = moved_amount(frame, violation, data.violation_tables, order, placed, pieces, np.inf)
                pointer_to(violation.trial)[pieces.sequence] = amount
                room -= frame.totals.penalty * excess_of(frame, pieces.sequence, amount) + rent(frame.totals, amount)
                if np.isnan(amount) or room < 0:
                    return _REFUSED
        return score_trial(frame, count)

    return try_move
