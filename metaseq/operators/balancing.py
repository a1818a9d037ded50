"""Steering the energy of a walk whose cost is the worst of several sequences.

A walk that feels the maximum itself is stuck, since nearly every move upsets the balance. So it feels a weighted
mean, and the imbalance only as much as keeps the sequences within some spread of each other. The spread shrinks as
the walk settles. The weights follow which sequences are worst, as in a method of multipliers.
"""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import numpy as np

from metaseq.model.totals import Totals

_MOMENTS = (0, 0.6, 1)
_SPREADS = (1, 0.25, 0.04)
"""These are the spreads at those moments of a walk's settling, in units of what one element adds to a sequence."""
_REACTION = 0.1
"""Each walk replaces this share of a sequence's weight."""
_LEAST_WEIGHT = 1e-3
"""A weight is kept from falling below about this share of the mean weight."""


class Balancer:
    """A balancer changes the energy within a `with` block. Outside, other operators can rely on the problem's own."""

    def __init__(self, totals: Totals) -> None:
        self._totals = totals
        self._weights = totals.weights.copy()

    @contextmanager
    def steering(self, temperature: float, settled: float) -> Iterator[None]:
        """Steer the energy of a walk at this temperature, which has come this far, from 0 to 1, towards its end."""
        totals = self._totals
        count = len(self._weights)
        if not totals.is_maximum or temperature == 0:
            yield
            return
        spread = totals.softness * math.exp(np.interp(settled, _MOMENTS, np.log(_SPREADS)))
        with self._using(spread**2 / (count * temperature)):
            yield
        if totals.energy < math.inf:
            weights = self._weights + _REACTION * (totals.slopes[:count] - self._weights)
            weights = np.maximum(weights, _LEAST_WEIGHT / count)
            self._weights = weights / weights.sum()

    def ignoring_balance(self) -> AbstractContextManager[None]:
        """Let the energy be the mean alone, since temperatures are to suit the moves that change the mean."""
        return self._using(math.inf) if self._totals.is_maximum else nullcontext()

    @contextmanager
    def _using(self, softness: float) -> Iterator[None]:
        """Give the totals this softness and the balancer's weights for the length of a `with` block."""
        totals = self._totals
        usual_softness = totals.softness
        usual_weights = totals.weights.copy()
        totals.softness = softness
        totals.weights[:] = self._weights
        try:
            yield
        finally:
            totals.softness = usual_softness
            totals.weights[:] = usual_weights
