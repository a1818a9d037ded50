"""Plain functions that run in Python, behind the compiled loops."""

import math
from typing import Any

import numba

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.compiler.callbacks import Handle, handle_of, held_by
from metaseq.compiler.jit import holding_gil
from metaseq.model.declared.arguments import NO_AMOUNT, NO_NUMBER
from metaseq.model.declared.compiled import Recipe
from metaseq.model.measures import Function, Plain


class Interpreted:
    """A user's plain functions with their data."""

    def __init__(self, recipe: Recipe, data: Any) -> None:
        self._recipe, self._data = recipe, data

    def as_plain(self) -> Plain:
        return Plain(handle_of(self), _cost, self._recipe.violation and _violation, self._recipe.energy and _energy)

    def call(self, function: Function | None, sequence: int, elements: Order) -> Any:
        assert function is not None
        if self._recipe.takes_sequence:
            return function(self._data, sequence, elements)
        return function(self._data, elements)

    def cost(self, sequence: int, elements: Order) -> float:
        value = self._recipe.sign * float(self.call(self._recipe.cost, sequence, elements))
        if not value > -math.inf:
            raise ContractError(NO_NUMBER)
        return value

    def violation(self, sequence: int, elements: Order) -> float:
        amount = float(self.call(self._recipe.violation, sequence, elements))
        if not amount >= 0:
            raise ContractError(NO_AMOUNT)
        return amount

    def energy(self, sequence: int, elements: Order) -> float:
        return self._recipe.sign * float(self.call(self._recipe.energy, sequence, elements))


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


@holding_gil
def _energy(handle: Handle, sequence: int, elements: Order) -> float:
    key, copy = handle.key, elements.copy()
    with numba.objmode(energy="float64"):
        energy = held_by(key).energy(sequence, copy)
    return energy
