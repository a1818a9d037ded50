"""A cost that runs in Python, behind the compiled loops."""

import math
import weakref
from typing import Any

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import holding_gil
from metaseq.compiler.struct import Struct
from metaseq.model.declared.compiled import NO_NUMBER
from metaseq.model.declared.declarations import Declared
from metaseq.model.routines import Routines

_HELD: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


class Handle(Struct):
    """How compiled code refers to a Python object."""

    key: int


def handle_of(owner: object) -> Handle:
    _HELD[id(owner)], handle = owner, Handle(key=id(owner))
    vars(handle)["owner"] = owner  # It must live as long as its handle.
    return handle


def held_by(key: int) -> Any:
    return _HELD[key]


class InterpretedCost:
    def __init__(self, declared: Declared, data: Any) -> None:
        self._declared, self._data = declared, data

    def routines(self) -> Routines:
        return Routines(handle_of(self), _score, violation=self._declared.violation and _violation)

    def score(self, order: Order) -> tuple[float, float]:
        cost, energy, sign = self._declared.cost, self._declared.energy, self._declared.sign
        value = sign * float(cost(self._data, order.copy()))
        if not value > -math.inf:
            raise ContractError(NO_NUMBER)
        return value, value if energy is None else sign * float(energy(self._data, order.copy()))

    def violation(self, order: Order) -> float:
        assert self._declared.violation is not None
        return float(self._declared.violation(self._data, order))


@holding_gil
def _score(handle: Handle, order: Order) -> tuple[float, float]:
    key, copy = handle.key, order.copy()
    with numba.objmode(cost="float64", energy="float64"):
        cost, energy = held_by(key).score(copy)
    return cost, energy


@holding_gil
def _violation(handle: Handle, order: Order) -> float:
    key, copy = handle.key, order.copy()
    with numba.objmode(amount="float64"):
        amount = held_by(key).violation(copy)
    return amount
