"""The compiled routines around a user's cost."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode

NO_NUMBER = "the problem's cost is NaN or minus infinity"


class Data(Struct):
    value: Any
    copy: Order


class Compiled(NamedTuple):
    """`score` is the routine, and `value` gives the cost in its own type."""

    score: Callable[..., tuple[float, float]]
    value: Callable[..., float]


def compile_cost(code: UserCode, functions: tuple[Any, Any]) -> Compiled:
    """The functions get a copy of the order, and so cannot harm it."""
    cost, has_energy = code.jitted(functions[0]), functions[1] is not None
    guide = code.jitted(functions[1]) if has_energy else cost

    @code.entry
    def score(data: Data, order: Order) -> tuple[float, float]:
        copy = data.copy[: len(order)]
        for position in range(len(order)):
            copy[position] = order[position]
        found = float(cost(data.value, copy))
        if not found > -math.inf:
            raise ContractError(NO_NUMBER)
        return found, float(guide(data.value, copy)) if has_energy else found

    @code.entry
    def value(data: Data, order: Order) -> float:
        return cost(data.value, order)

    return Compiled(score, value)


def returns_integer(value: Any, data: Data) -> bool:
    arguments = numba.typeof(data), numba.int64[::1]
    if arguments not in value.overloads:
        value.compile(arguments)
    return isinstance(value.overloads[arguments].signature.return_type, numba.types.Integer | numba.types.Boolean)
