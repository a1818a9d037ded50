"""The cost and the energy of several sequences, from a value for each.

A maximum is blind to all sequences but one, so its energy is a soft one: `softness * log` of the weighted mean of
`exp(value / softness)`. With an infinite softness that is the weighted mean of the values.
"""

import math

import numpy as np

from metaseq.compiler.arrays import Floats
from metaseq.compiler.jit import kernel
from metaseq.compiler.struct import Struct

_NEGLIGIBLE = -40.0


class Totals(Struct):
    """`values` are the anchored order's, and `slopes` what a rise of each adds to its energy."""

    is_maximum: bool
    values: Floats
    slopes: Floats
    weights: Floats
    softness: float
    energy: float


def make_totals(sequences: int, is_maximum: bool, softness: float) -> Totals:
    return Totals(
        is_maximum=is_maximum,
        values=np.zeros(sequences),
        slopes=np.ones(sequences),
        weights=np.full(sequences, 1 / sequences),
        softness=softness,
        energy=0,
    )


NO_TOTALS = make_totals(1, False, 0)


@kernel
def combine(totals: Totals, values: Floats) -> tuple[float, float]:
    """The cost and the energy."""
    total, mean, top = 0.0, 0.0, -np.inf
    for sequence in range(len(values)):
        value = values[sequence]
        total, mean, top = total + value, mean + totals.weights[sequence] * value, max(top, value)
    if not totals.is_maximum or top == np.inf:
        return total, total
    if totals.softness == np.inf:
        return top, mean
    mean = 0.0
    for sequence in range(len(values)):
        power = (values[sequence] - top) / totals.softness
        if power > _NEGLIGIBLE:
            mean += totals.weights[sequence] * math.exp(power)
    return top, top + totals.softness * math.log(mean)


@kernel
def settle(totals: Totals) -> tuple[float, float]:
    """Take `values` as the anchored order's. The energy is convex, so the slopes never overrate a change."""
    cost, totals.energy = combine(totals, totals.values)
    if totals.is_maximum and cost < np.inf:
        for sequence in range(len(totals.values)):
            power = (totals.values[sequence] - totals.energy) / totals.softness
            totals.slopes[sequence] = totals.weights[sequence] * math.exp(power)
    return cost, totals.energy
