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

_MOMENTS, _SPREADS = (0, 0.6, 1), (1, 0.25, 0.04)
"""The spread, in what one element adds to a sequence, as a walk settles."""
_REACTION = 0.1
_LEAST_WEIGHT = 1e-3


class Balancer:
    """Between its blocks the energy is the problem's own again, which other operators can rely on."""

    def __init__(self, totals: Totals) -> None:
        self._totals, self._weights = totals, totals.weights.copy()

    @contextmanager
    def steering(self, temperature: float, settled: float) -> Iterator[None]:
        """For a walk at this temperature, which has come this far, from 0 to 1, towards its end."""
        totals, count = self._totals, len(self._weights)
        if not (totals.is_maximum and temperature):
            yield
            return
        spread = totals.softness * math.exp(np.interp(settled, _MOMENTS, np.log(_SPREADS)))
        with self._using(spread**2 / (count * temperature)):
            yield
        if totals.energy < math.inf:
            weights = np.maximum(self._weights + _REACTION * (totals.slopes - self._weights), _LEAST_WEIGHT / count)
            self._weights = weights / weights.sum()

    def ignoring_balance(self) -> AbstractContextManager[None]:
        """For measuring temperatures, which are to suit the moves that change the mean."""
        return self._using(math.inf) if self._totals.is_maximum else nullcontext()

    @contextmanager
    def _using(self, softness: float) -> Iterator[None]:
        totals = self._totals
        usual = totals.softness, totals.weights.copy()
        totals.softness, totals.weights[:] = softness, self._weights
        try:
            yield
        finally:
            totals.softness, totals.weights[:] = usual
