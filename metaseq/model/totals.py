"""The cost and the energy of several sequences, from a value for each, and what a violation makes of them.

A maximum is blind to all sequences but one, so its energy is a soft one: `softness * log` of the weighted mean of
`exp(value / softness)`. With an infinite softness that is the weighted mean of the values.
"""

import math

import numpy as np

from metaseq.compiler.arrays import Floats
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.struct import Struct
from metaseq.core.feasibility import INFEASIBLE, cost_of_violation

_NEGLIGIBLE = -40.0
_PENALTY_RISE, _PENALTY_FALL = 1.3, 0.85
_LEAST_PENALTY, _MOST_PENALTY = 1e-30, 1e30


class Totals(Struct):
    """`values` are the anchored order's, and `slopes` what a rise of each adds to its energy.

    The price of what is left out is one more value. It has no weight, since it is added even to a maximum.
    """

    is_maximum: bool
    values: Floats
    slopes: Floats
    weights: Floats
    softness: float
    cost: float
    energy: float  # without the penalty
    room_price: float  # the energy of a unit of a limit that is used
    penalty: float  # the energy of a unit of violation; 0 until one has been met


def make_totals(sequences: int = 1, is_maximum: bool = False, softness: float = 0, has_price: bool = False) -> Totals:
    values = sequences + 1 if has_price else sequences
    return Totals(
        is_maximum=is_maximum,
        values=np.zeros(values),
        slopes=np.ones(values),
        weights=np.full(sequences, 1 / sequences),
        softness=softness,
        cost=0,
        energy=0,
        room_price=0,
        penalty=0,
    )


NO_TOTALS = make_totals()
"""Stands in where routines keep no totals. Their scorer then makes its own."""


@kernel
def combine(totals: Totals, values: Floats) -> tuple[float, float]:
    """The cost and the energy."""
    count = len(totals.weights)
    price = values[count] if len(values) > count else 0.0
    total, mean, top = 0.0, 0.0, -np.inf
    for sequence in range(count):
        value = values[sequence]
        total, mean, top = total + value, mean + totals.weights[sequence] * value, max(top, value)
    if not totals.is_maximum or top == np.inf:
        return total + price, total + price
    if totals.softness == np.inf:
        return top + price, mean + price
    mean = 0.0
    for sequence in range(count):
        power = (values[sequence] - top) / totals.softness
        if power > _NEGLIGIBLE:
            mean += totals.weights[sequence] * math.exp(power)
    return top + price, top + totals.softness * math.log(mean) + price


@kernel
def settle(totals: Totals) -> tuple[float, float]:
    """Take `values` as the anchored order's. The energy is convex, so the slopes never overrate a change."""
    cost, totals.energy = combine(totals, totals.values)
    totals.cost = cost
    if totals.is_maximum and cost < np.inf:
        count = len(totals.weights)
        soft_maximum = totals.energy - totals.values[count] if len(totals.values) > count else totals.energy
        for sequence in range(count):
            power = (totals.values[sequence] - soft_maximum) / totals.softness
            totals.slopes[sequence] = totals.weights[sequence] * math.exp(power)
    return cost, totals.energy


@inlined
def rent(totals: Totals, used: float) -> float:
    """What it adds to the energy that so much of the limits is used."""
    return totals.room_price * used if totals.room_price else 0.0


@inlined
def penalised(totals: Totals, cost: float, energy: float, violation: float) -> tuple[float, float]:
    """A violation outranks any cost, but only adds to the energy, so that a walk can pass through it."""
    if violation == 0:
        return cost, energy
    if violation == np.inf:
        return np.inf, np.inf
    if totals.penalty == 0 and abs(energy) < np.inf:
        totals.penalty = (abs(energy) + 1) / violation
    return cost_of_violation(violation), energy + totals.penalty * violation


@kernel
def weigh_violation(totals: Totals, reached_cost: float) -> None:
    """Raise the penalty while the search stays infeasible, and ease it while it does not."""
    if totals.penalty and reached_cost < np.inf:
        factor = _PENALTY_RISE if reached_cost >= INFEASIBLE else _PENALTY_FALL
        totals.penalty = min(max(totals.penalty * factor, _LEAST_PENALTY), _MOST_PENALTY)


@kernel
def copy_weights(source: Totals, target: Totals) -> None:
    """Let one scorer weigh violations and room as another does."""
    target.penalty = source.penalty
    target.room_price = source.room_price
