"""Formulas for the change that one kind of move makes within a sequence."""

from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Order, Pointer
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import as_index, borrowed, pointer_to
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.forms import Form
from metaseq.model.declared.tables import Tables
from metaseq.model.measures import Function, Measure
from metaseq.model.moves import END, FLIP_LEFT, FLIP_RIGHT, FLIPS, LEFT_END, RIGHT_START, START
from metaseq.model.pieces import Pieces, is_rearranged
from metaseq.model.routines import COST, ENERGY

_FORMULA_WORK = 2
_OTHER_MOVE = -1


def with_formulas(code: UserCode, form: Form, sign: int, is_one_order: bool, measure: Measure | None) -> Measure:
    """The measure, which now takes a formula for the moves that have one. A partial order has none."""
    if measure is None:
        has_exchange = is_one_order and not {"swap", "insertion"}.isdisjoint(form.roles)
        measure = Measure(_by_no_formula, sweep=_sweep(code, form, sign) if has_exchange else None)
    moved = measure.moved
    for kind in form.roles:
        moved = _with_formula(code, kind, form.compiled(code, kind), sign, is_one_order, moved)
    return measure._replace(moved=moved)


def _sweep(code: UserCode, form: Form, sign: int) -> Function:
    """Compile the scoring of all places for one element, which passes one neighbour after the other."""
    inserts = "insertion" in form.roles
    formula = form.compiled(code, "insertion" if inserts else "swap")

    @code.entry
    def sweep(tables: Tables, order: Order, scratch: Order, source: int, last: int, scores: Floats) -> None:
        value, walked, element = tables.value, pointer_to(scratch), as_index(order[source])
        scratch, rows = borrowed(scratch), pointer_to(scores)
        _copy(order, scratch)
        cost = scores[source, COST]
        for position in range(as_index(source), last):
            cost += sign * formula(value, 0, scratch, position, position + 1)
            walked[position], walked[position + 1] = walked[position + 1], element
            rows[2 * position + 2 + COST] = rows[2 * position + 2 + ENERGY] = cost
        _copy(order[source:], scratch[source:])
        cost = scores[source, COST]
        for step in range(source):
            position = as_index(source - 1 - step)
            if inserts:
                cost += sign * formula(value, 0, scratch, position + 1, position)
            else:
                cost += sign * formula(value, 0, scratch, position, position + 1)
            walked[position], walked[position + 1] = element, walked[position]
            rows[2 * position + COST] = rows[2 * position + ENERGY] = cost
        tables.work[0] += _FORMULA_WORK * last

    return sweep


@inlined
def _copy(order: Order, scratch: Order) -> None:
    source, target = pointer_to(order), pointer_to(scratch)
    for position in range(len(order)):
        target[position] = source[position]


@inlined
def _by_no_formula(tables: Any, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
    return np.nan


def _with_formula(
    code: UserCode, kind: str, formula: Function, sign: int, is_one_order: bool, otherwise: Function
) -> Function:
    recognise = {"swap": _as_swap, "reversal": _as_reversal, "insertion": _as_insertion}[kind]

    def moved(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
        first, second = recognise(pieces.move)
        is_partial = is_one_order and len(order) < tables.layout.elements
        if first == _OTHER_MOVE or is_partial or not is_rearranged(pieces):
            return otherwise(tables, order, pieces, known, limit)
        tables.work[0] += _FORMULA_WORK
        sequence, start = pieces.sequence, pieces.start
        elements = order if is_one_order else order[start : pieces.end]
        change = formula(tables.value, sequence, borrowed(elements), as_index(first - start), as_index(second - start))
        return pointer_to(known)[sequence] + sign * change

    moved.__name__ += f"_by_{kind}"
    return code.inner(moved)


@inlined
def _as_swap(move: Pointer) -> tuple[int, int]:
    start, end = move[START], move[END]
    is_swap = move[LEFT_END] == start + 1 and move[RIGHT_START] == end - 1
    return start if is_swap else _OTHER_MOVE, end - 1


@inlined
def _as_reversal(move: Pointer) -> tuple[int, int]:
    start, end = move[START], move[END]
    is_reversal = move[LEFT_END] == end and move[FLIPS] & FLIP_LEFT and end - start > 1
    return start if is_reversal else _OTHER_MOVE, end


@inlined
def _as_insertion(move: Pointer) -> tuple[int, int]:
    start, middle, end = move[START], move[LEFT_END], move[END]
    if start < middle == move[RIGHT_START] < end:
        if middle == start + 1 and not move[FLIPS] & FLIP_RIGHT:
            return start, end - 1
        if middle == end - 1 and not move[FLIPS] & FLIP_LEFT:
            return end - 1, start
    return _OTHER_MOVE, _OTHER_MOVE
