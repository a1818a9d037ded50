"""The compiled routines around a user's cost and declarations."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.blocks import block_rung
from metaseq.model.declared.changes import by_rescoring, plain_rung, with_formulas
from metaseq.model.declared.declarations import Bare, Data, Declared, Function, Rung
from metaseq.model.declared.links import link_rung
from metaseq.model.declared.neighbours import nearest_by_link
from metaseq.model.declared.prefixes import PrefixRoutines, prefix_routines
from metaseq.model.declared.states import state_rung
from metaseq.model.moves import MOVE_FIELDS, START
from metaseq.model.scorer import require_move

NO_NUMBER = "the problem's cost is NaN, or infinitely good (with maximize, an infeasible order is worth -inf)"
_CANCELLED = 1e-4


class Compiled(NamedTuple):
    """`value` gives the cost in its own type, and `routines` the arguments of `Routines`."""

    value: Function
    routines: dict[str, Any]
    prefixes: PrefixRoutines | None
    nearest: Function | None


def compile_declared(code: UserCode, fields: tuple[Any, ...]) -> Compiled:
    declared = Declared(*fields)
    cost, sign, has_energy = code.jitted(declared.cost), declared.sign, declared.energy is not None
    guide = code.jitted(declared.energy) if has_energy else cost

    @code.inner
    def whole(data: Data, order: Order) -> float:
        _copy(data, order)
        found = float(sign * cost(data.value, data.copy[: len(order)]))
        if not found > -math.inf:
            raise ContractError(NO_NUMBER)
        return found

    @code.entry
    def value(data: Bare, order: Order) -> float:
        return cost(data.value, order)

    rung = _quickest_rung(code, declared, whole)
    partial, has_partial = rung.partial or whole, rung.partial is not None

    @code.entry
    def score(data: Data, order: Order) -> tuple[float, float]:
        """Whole orders go by the plain cost, so that whatever is offered has been held to it."""
        found = partial(data, order) if has_partial and len(order) < len(data.copy) else whole(data, order)
        return found, float(sign * guide(data.value, data.copy[: len(order)])) if has_energy else found

    routines: dict[str, Any] = {"score": score}
    if declared.violation:
        routines["violation"] = _violation(code, code.jitted(declared.violation))
    if not declared.is_plain:
        routines |= _moves(code, declared, rung, partial)
    prefixes = prefix_routines(code, declared) if declared.append or declared.link else None
    return Compiled(value, routines, prefixes, declared.link and nearest_by_link(code, declared))


def _quickest_rung(code: UserCode, declared: Declared, whole: Function) -> Rung:
    if declared.link:
        return link_rung(code, declared)
    if declared.join:
        return block_rung(code, declared)
    if declared.append:
        return state_rung(code, declared)
    return plain_rung(code, whole)


@inlined
def _copy(data: Data, order: Order) -> None:
    """The user's functions get a copy of the order, and so cannot harm it."""
    copy, given = pointer_to(data.copy), pointer_to(order)
    for position in range(len(order)):
        copy[position] = given[position]


def _violation(code: UserCode, amount: Function) -> Function:
    @code.entry
    def violation(data: Data, order: Order) -> float:
        _copy(data, order)
        return float(amount(data.value, data.copy))

    return violation


def _moves(code: UserCode, declared: Declared, rung: Rung, afresh: Function) -> dict[str, Any]:
    prepare, update, appended = rung.prepare, rung.update, rung.appended
    moved, rescored = (
        with_formulas(code, declared, rung.moved),
        by_rescoring(code, afresh) if rung.partial else rung.moved,
    )

    @code.entry
    def anchor(data: Data, order: Order) -> tuple[float, float]:
        data.cost, data.found[START] = prepare(data, order), -1
        return data.cost, data.cost

    @code.entry
    def seek(data: Data, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
        is_finite = data.cost < np.inf
        for index in range(len(moves)):
            move, limit = moves[index], limits[index]
            require_move(move, len(order))
            cost = moved(data, order, move, limit) if is_finite else 0.0
            # A change is of no use beside an infinite cost, and has lost its digits if it takes a huge one away.
            if not is_finite or (cost <= limit and abs(cost) < _CANCELLED * abs(data.cost)):
                cost = rescored(data, order, move, limit)
            if cost <= limit:
                for field in range(MOVE_FIELDS):
                    data.found[field] = move[field]
                data.found_cost = cost
                return index, cost, cost
        return len(moves), 0.0, 0.0

    @code.entry
    def commit(data: Data, order: Order, move: Ints) -> None:
        is_found = True
        for field in range(MOVE_FIELDS):
            is_found &= data.found[field] == move[field]
        if is_found:
            update(data, order, move)
        data.cost, data.found[START] = data.found_cost if is_found else prepare(data, order), -1

    @code.entry
    def score_appended(data: Data, order: Order, elements: Ints, scores: Floats) -> None:
        appended(data, order, elements, scores)  # type: ignore[misc]

    return {"anchor": anchor, "seek": seek, "commit": commit, "score_appended": appended and score_appended}


def returns_integer(value: Any, data: Bare, *before_order: Any) -> bool:
    arguments = numba.typeof(data), *before_order, numba.int64[::1]
    if arguments not in value.overloads:
        value.compile(arguments)
    return isinstance(value.overloads[arguments].signature.return_type, numba.types.Integer | numba.types.Boolean)
