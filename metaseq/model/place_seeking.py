"""The loop that scores the places for one element in spread sequences, compiled around a problem's measures."""

import math
from typing import Any

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.compiler.code import Code
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.frame import CANCELLED, Frame, excess_of
from metaseq.model.gauges import Gauge
from metaseq.model.insertions import ENERGY_RISE, EXCESS_RISE, consider
from metaseq.model.measures import Function, Measure
from metaseq.model.moves import set_move
from metaseq.model.pieces import Pieces
from metaseq.model.totals import rent

_Place = tuple[int, tuple[int, int], int, int]
"""A sequence with its start and its end, a cut of it, and the element that is to come there."""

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


def _with_one_more(code: Code, measure: Measure | None, moved: Function) -> Function:
    """Compile the value of a sequence once the element in the row's spare cell has come at a cut."""
    inserted: Any = measure and measure.inserted
    has_short_cut = inserted is not None

    @code.outlined
    def by_pieces(frame: Frame, gauge: Gauge, tables: Any, row: Order, sequence: int, cut: int, limit: float) -> float:
        start, end = pointer_to(frame.layout.starts)[sequence], pointer_to(frame.layout.ends)[sequence]
        pieces = Pieces(sequence, start, end, cut, pointer_to(frame.insertions.move), 0, 1, sequence, cut, end)
        return moved(frame, gauge, tables, row, frame.placed if len(frame.placed) else row, pieces, limit)

    @code.inner
    def with_one_more(
        frame: Frame, gauge: Gauge, tables: Any, rows: tuple[Order, Order], place: _Place, before: float, limit: float
    ) -> float:
        (row, placed), (sequence, bounds, cut, element) = rows, place
        if has_short_cut and bounds[0] < bounds[1]:
            value = before + inserted(tables, placed, sequence, bounds, cut, element)
            if abs(value) >= CANCELLED * abs(before):
                return value
        return by_pieces(frame, gauge, tables, row, sequence, cut, limit)

    return with_one_more


def compile_seek_places(
    code: Code, cost: tuple[Measure | None, Function], violation: tuple[Measure | None, Function]
) -> Function:
    """Each measure comes with its guarded `moved`. If the violation is the same at any place, it is looked at first."""
    cost_with, amount_with = _with_one_more(code, *cost), _with_one_more(code, *violation)
    is_order_free = violation[0] is not None and violation[0].is_order_free

    @code.entry
    def seek_places(data: Any, row: Order, count: int) -> int:
        """Score the listed stretches for the element in the row's spare cell. Return how many places were scored."""
        frame, scored = data.frame, 0
        found, layout, costs, amounts = frame.insertions, frame.layout, frame.cost, frame.violation
        placed = frame.placed if len(frame.placed) else row
        rows, element, stretches = (row, placed), placed[len(row) - 1], pointer_to(found.stretches)
        set_move(found.move, 0, 0, len(row) - 1, len(row), 0)
        for stretch in range(count):
            first, last = stretches[2 * stretch], stretches[2 * stretch + 1]
            sequence = pointer_to(layout.sequence_at)[first]
            bounds = pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence]
            before, amount_before = pointer_to(costs.known)[sequence], pointer_to(amounts.known)[sequence]
            amount, excess = amount_before, 0.0
            if is_order_free:
                place = sequence, bounds, first, element
                amount = amount_with(frame, amounts, data.violation_tables, rows, place, amount_before, np.inf)
                excess = excess_of(frame, sequence, amount) - excess_of(frame, sequence, amount_before)
                if excess > found.most_excess:
                    continue
            most = before + _most_rise(frame, sequence)
            scored += last - first + 1
            for cut in range(first, last + 1):
                place = sequence, bounds, cut, element
                value = cost_with(frame, costs, data.cost_tables, rows, place, before, most)
                if not value <= most:
                    continue
                if not is_order_free and frame.has_violation:
                    amount = amount_with(frame, amounts, data.violation_tables, rows, place, amount_before, np.inf)
                    excess = excess_of(frame, sequence, amount) - excess_of(frame, sequence, amount_before)
                if value < np.inf and excess <= found.most_excess:
                    rise = _energy_rise(frame, sequence, value - before) if before < np.inf else -np.inf
                    rise += rent(frame.totals, amount - amount_before)
                    consider(found, cut, excess, rise, 0.0 if is_order_free else amount - amount_before)
                    most = before + _most_rise(frame, sequence)
        return scored

    return seek_places
