"""The loop that scores the places for one element in spread sequences, compiled around a problem's measures."""

import math
from typing import Any

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.compiler.code import Code
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.frame import Frame, excess_of
from metaseq.model.insertions import ENERGY_RISE, EXCESS_RISE, consider
from metaseq.model.measures import Function
from metaseq.model.moves import set_move
from metaseq.model.pieces import Pieces

_ROUNDING = 1e-9
_STEEPEST = 200.0
"""A soft maximum rises by all that a value does beyond so many times its softness."""


@inlined
def _energy_rise(frame: Frame, sequence: int, rise: float) -> float:
    """What it adds to the energy that the value of one sequence rises so much."""
    totals = frame.totals
    if not totals.is_maximum:
        return rise
    power = min(rise / totals.softness, _STEEPEST)
    beyond = rise - power * totals.softness
    return totals.softness * math.log1p(totals.slopes[sequence] * math.expm1(power)) + beyond


@inlined
def _most_rise(frame: Frame, sequence: int) -> float:
    """By how much the value of a sequence may rise if a place in it is to be listed."""
    found, totals = frame.insertions, frame.totals
    if not found.only_best or found.best < 0 or found.scores[found.best, EXCESS_RISE] > 0:
        return np.inf
    rise = found.scores[found.best, ENERGY_RISE]
    if totals.is_maximum:
        share = math.expm1(min(rise / totals.softness, _STEEPEST)) / totals.slopes[sequence]
        rise = totals.softness * math.log1p(share) if -1 < share < math.exp(_STEEPEST) / 2 else np.inf
    return rise + _ROUNDING * abs(rise)


def compile_seek_places(code: Code, moved_cost: Function, moved_amount: Function, is_order_free: bool) -> Function:
    """With `is_order_free` the violation does not depend on the place, so a full sequence is passed over at once."""

    @code.entry
    def seek_places(data: Any, row: Order, count: int) -> int:
        """Score the listed stretches for the element in the row's spare cell. Return how many places were scored."""
        frame, scored = data.frame, 0
        found, layout, cost, violation = frame.insertions, frame.layout, frame.cost, frame.violation
        placed = frame.placed if len(frame.placed) else row
        set_move(found.move, 0, 0, len(row) - 1, len(row), 0)
        for stretch in range(count):
            first, last = found.stretches[stretch, 0], found.stretches[stretch, 1]
            sequence = pointer_to(layout.sequence_at)[first]
            start, end = pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence]
            before, amount_before = pointer_to(cost.known)[sequence], pointer_to(violation.known)[sequence]
            amount, excess = amount_before, 0.0
            if is_order_free:
                pieces = Pieces(sequence, start, end, first, pointer_to(found.move), 0, 1, sequence, first, end)
                amount = moved_amount(frame, violation, data.violation_tables, row, placed, pieces, np.inf)
                excess = excess_of(frame, sequence, amount) - excess_of(frame, sequence, amount_before)
                if found.best >= 0 and excess > max(found.scores[found.best, EXCESS_RISE], 0.0):
                    continue
            most = before + _most_rise(frame, sequence)
            scored += last - first + 1
            for cut in range(first, last + 1):
                pieces = Pieces(sequence, start, end, cut, pointer_to(found.move), 0, 1, sequence, cut, end)
                value = moved_cost(frame, cost, data.cost_tables, row, placed, pieces, most)
                if not value <= most:
                    continue
                if not is_order_free and frame.has_violation:
                    amount = moved_amount(frame, violation, data.violation_tables, row, placed, pieces, np.inf)
                    excess = excess_of(frame, sequence, amount) - excess_of(frame, sequence, amount_before)
                if value < np.inf and excess < np.inf:
                    rise = _energy_rise(frame, sequence, value - before) if before < np.inf else -np.inf
                    consider(found, cut, excess, rise, 0.0 if is_order_free else amount - amount_before)
                    most = before + _most_rise(frame, sequence)
        return scored

    return seek_places
