"""A cost that runs in Python, behind the compiled loops."""

import math
import weakref
from typing import Any

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import holding_gil
from metaseq.compiler.struct import Struct
from metaseq.custom.compiled import NO_NUMBER
from metaseq.custom.declarations import Declared
from metaseq.orders.routines import Routines

_COSTS: "weakref.WeakValueDictionary[int, InterpretedCost]" = weakref.WeakValueDictionary()


class _Handle(Struct):
    cost: int


class InterpretedCost:
    def __init__(self, declared: Declared, data: Any) -> None:
        self._declared, self._data = declared, data

    def routines(self) -> Routines:
        _COSTS[id(self)] = self
        handle = _Handle(cost=id(self))
        vars(handle)["owner"] = self  # It must live as long as its handle.
        return Routines(handle, _score, violation=self._declared.violation and _violation)

    def score(self, order: Order) -> tuple[float, float]:
        cost, energy, sign = self._declared.cost, self._declared.energy, self._declared.sign
        value = sign * float(cost(self._data, order.copy()))
        if not value > -math.inf:
            raise ContractError(NO_NUMBER)
        return value, value if energy is None else sign * float(energy(self._data, order.copy()))

    def violation(self, order: Order) -> float:
        assert self._declared.violation is not None
        return float(self._declared.violation(self._data, order))


def _call_python(cost: int, order: Order) -> tuple[float, float]:
    return _COSTS[cost].score(order)


@holding_gil
def _score(handle: _Handle, order: Order) -> tuple[float, float]:
    key, copy = handle.cost, order.copy()
    with numba.objmode(cost="float64", energy="float64"):
        cost, energy = _call_python(key, copy)
    return cost, energy


def _violation_in_python(cost: int, order: Order) -> float:
    return _COSTS[cost].violation(order)


@holding_gil
def _violation(handle: _Handle, order: Order) -> float:
    key, copy = handle.cost, order.copy()
    with numba.objmode(amount="float64"):
        amount = _violation_in_python(key, copy)
    return amount
