"""The compiled routines around a user's cost of one sequence, or around one that runs in Python."""

import math
from typing import Any, NamedTuple

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import holding_gil
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.compiled import NO_NUMBER
from metaseq.model.declared.declarations import Bare, Function
from metaseq.model.declared.interpreted import Handle, handle_of, held_by
from metaseq.model.sequence_costs import SequenceCosts

_NEGATIVE = "the problem's violation is negative or NaN"


class CompiledCosts(NamedTuple):
    """`value` gives the cost in its own type, and `cost` with the search's sign."""

    value: Function
    cost: Function
    violation: Any


def compile_costs(code: UserCode, functions: tuple[Any, ...]) -> CompiledCosts:
    own_cost, own_violation, sign = code.jitted(functions[0]), functions[1] and code.jitted(functions[1]), functions[2]

    @code.entry
    def value(data: Bare, sequence: int, elements: Order) -> float:
        return own_cost(data.value, sequence, elements)

    @code.entry
    def cost(data: Bare, sequence: int, elements: Order) -> float:
        found = float(sign * own_cost(data.value, sequence, elements))
        if not found > -math.inf:
            raise ContractError(NO_NUMBER)
        return found

    @code.entry
    def violation(data: Bare, sequence: int, elements: Order) -> float:
        amount = float(own_violation(data.value, sequence, elements))
        if not amount >= 0:
            raise ContractError(_NEGATIVE)
        return amount

    return CompiledCosts(value, cost, own_violation and violation)


class InterpretedCosts:
    def __init__(self, functions: tuple[Any, ...], data: Any) -> None:
        (self._cost, self._violation, self._sign), self._data = functions, data

    def costs(self) -> SequenceCosts:
        return SequenceCosts(handle_of(self), _cost, self._violation and _violation)

    def cost(self, sequence: int, elements: Order) -> float:
        if not (found := self._sign * float(self._cost(self._data, sequence, elements))) > -math.inf:
            raise ContractError(NO_NUMBER)
        return found

    def violation(self, sequence: int, elements: Order) -> float:
        if not (amount := float(self._violation(self._data, sequence, elements))) >= 0:
            raise ContractError(_NEGATIVE)
        return amount


@holding_gil
def _cost(handle: Handle, sequence: int, elements: Order) -> float:
    key, copy = handle.key, elements.copy()
    with numba.objmode(cost="float64"):
        cost = held_by(key).cost(sequence, copy)
    return cost


@holding_gil
def _violation(handle: Handle, sequence: int, elements: Order) -> float:
    key, copy = handle.key, elements.copy()
    with numba.objmode(amount="float64"):
        amount = held_by(key).violation(sequence, copy)
    return amount
