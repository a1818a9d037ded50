"""A cost that runs in Python, behind the compiled loops."""

import math
import weakref
from collections.abc import Callable
from typing import Any

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import holding_gil
from metaseq.compiler.struct import Struct
from metaseq.custom.compiled import NO_NUMBER
from metaseq.orders.scorer import Routines

_COSTS: "weakref.WeakValueDictionary[int, InterpretedCost]" = weakref.WeakValueDictionary()


class _Handle(Struct):
    cost: int


class InterpretedCost:
    def __init__(self, cost: Callable[..., float], energy: Callable[..., float] | None, data: Any) -> None:
        self._cost, self._energy, self._data = cost, energy, data

    def routines(self) -> Routines:
        _COSTS[id(self)] = self
        handle = _Handle(cost=id(self))
        vars(handle)["owner"] = self  # It must live as long as its handle.
        return Routines(handle, _score)

    def score(self, order: Order) -> tuple[float, float]:
        value = float(self._cost(self._data, order.copy()))
        if not value > -math.inf:
            raise ContractError(NO_NUMBER)
        return value, value if self._energy is None else float(self._energy(self._data, order.copy()))


def _call_python(cost: int, order: Order) -> tuple[float, float]:
    return _COSTS[cost].score(order)


@holding_gil
def _score(handle: _Handle, order: Order) -> tuple[float, float]:
    key, copy = handle.cost, order.copy()
    with numba.objmode(cost="float64", energy="float64"):
        cost, energy = _call_python(key, copy)
    return cost, energy
