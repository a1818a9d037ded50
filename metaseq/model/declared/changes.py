"""Formulas for the change that one kind of move makes, and the plain cost for moves that have none."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Data, Declared, Function, Rung
from metaseq.model.moves import END, FLIP_LEFT, FLIP_RIGHT, FLIPS, LEFT_END, RIGHT_START, START, write_moved

_FORMULA_WORK = 2


def plain_rung(code: UserCode, whole: Function) -> Rung:
    """`whole(data, order)` is the user's cost, which gets a copy."""

    @code.inner
    def update(data: Data, order: Order, move: Ints) -> None:
        pass

    return Rung(whole, by_rescoring(code, whole), update)


def by_rescoring(code: UserCode, whole: Function) -> Function:
    @code.outlined
    def rescored(data: Data, order: Order, move: Ints, limit: float) -> float:
        if read_shared(pointer_to(data.stop)):  # The cost may be slow.
            return np.nan
        trial = data.trial[: len(order)]
        for position in range(len(order)):
            trial[position] = order[position]
        write_moved(order, move, trial)
        data.work[0] += len(order)
        return whole(data, trial)

    return rescored


def with_formulas(code: UserCode, declared: Declared, otherwise: Function) -> Function:
    """A rung's `moved`, which takes a formula for the moves on a whole order that have one."""
    for kind in declared.changes:
        otherwise = _with_formula(
            code, kind, code.jitted(getattr(declared, f"{kind}_change"), inline=True), declared.sign, otherwise
        )
    return otherwise


def _with_formula(code: UserCode, kind: str, formula: Function, sign: int, otherwise: Function) -> Function:
    recognise = {"swap": _as_swap, "reversal": _as_reversal, "insertion": _as_insertion}[kind]

    def moved(data: Data, order: Order, move: Ints, limit: float) -> float:
        first, second = recognise(move)
        if first < 0 or len(order) < len(data.copy):
            return otherwise(data, order, move, limit)
        data.work[0] += _FORMULA_WORK
        return data.cost + sign * formula(data.value, order, first, second)

    moved.__name__ += f"_by_{kind}"
    return code.inner(moved)


@inlined
def _as_swap(move: Ints) -> tuple[int, int]:
    start, end = move[START], move[END]
    is_swap = move[LEFT_END] == start + 1 and move[RIGHT_START] == end - 1
    return start if is_swap else -1, end - 1


@inlined
def _as_reversal(move: Ints) -> tuple[int, int]:
    start, end = move[START], move[END]
    is_reversal = move[LEFT_END] == end and move[FLIPS] & FLIP_LEFT and end - start > 1
    return start if is_reversal else -1, end


@inlined
def _as_insertion(move: Ints) -> tuple[int, int]:
    start, middle, end = move[START], move[LEFT_END], move[END]
    if start < middle == move[RIGHT_START] < end:
        if middle == start + 1 and not move[FLIPS] & FLIP_RIGHT:
            return start, end - 1
        if middle == end - 1 and not move[FLIPS] & FLIP_LEFT:
            return end - 1, start
    return -1, -1
