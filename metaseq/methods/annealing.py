"""Simulated annealing and parallel tempering."""

import itertools
import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.core.roles import Method
from metaseq.model.roles import Operator
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.constructions import RandomOrder
from metaseq.operators.mix import Moves
from metaseq.operators.walk import Walker

MIGRANTS_FROM = 0.8
"""A cooling takes migrants only after this share of its course.

While the walk is hot, another island's lead is mostly luck, and following that lead would waste this island.
"""
_COLDEST_SETTLED = 0.85
_HOTTEST_SETTLED = 0.45
"""The replicas at the two ends of the ladder count as so far settled, in the sense of `Walker.walk`."""


class _Thermal(Method):
    """What annealing and tempering share. An iteration tries 250 moves an element, up to 100,000.

    Attributes:
        hot, cold: The highest and the lowest temperature, each given by its effect: of as many random
            uphill moves from a local optimum as there are elements, so many pass. That suits any scale.
    """

    hot: float = param(0.2, above=0, tune=(0.05, 3.0), log=True)
    cold: float = param(0.01, above=0, tune=(0.001, 0.05), log=True)
    moves: Moves = param(Moves())
    start: Operator = param(RandomOrder())

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.cold > self.hot:
            raise ValueError(f"cold ({self.cold}) must not exceed hot ({self.hot})")
        return self


class Annealing(_Thermal):
    """Simulated annealing that cools geometrically: over the whole budget, or over so many `sweeps`."""

    sweeps: int | None = param(None, low=1)

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        yield
        order = start.order
        walker = Walker.of(search, self.moves, start)
        hot = walker.temperature(self.hot)
        cold = walker.temperature(self.cold)
        for sweep in itertools.count(1):
            progress = search.progress if self.sweeps is None else sweep / self.sweeps
            temperature = hot * (cold / hot) ** progress
            walker.walk(search, order, temperature, walker.sweep, progress)
            if sweep == self.sweeps:
                return
            yield
            if progress > MIGRANTS_FROM and (migrant := search.take_migrant()):
                order = migrant.order.copy()


QUICK_ANNEALING = Annealing(sweeps=10)


class Tempering(_Thermal):
    """Parallel tempering: so many `replicas` walk at a ladder of fixed temperatures, and neighbours trade orders."""

    replicas: int = param(6, low=2, high=1000, tune=(3, 16))

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        yield
        yield from self.sweeps(search, Walker.of(search, self.moves, start), start)

    def sweeps(self, search: OrderSearch, walker: Walker, start: Solution) -> Iterator[None]:
        """Walk every replica and then trade orders, again and again. The coldest replica takes the migrants."""
        cold = walker.temperature(self.cold)
        hot = walker.temperature(self.hot)
        ladder = np.geomspace(cold, hot, self.replicas).tolist()
        stages = np.linspace(_COLDEST_SETTLED, _HOTTEST_SETTLED, self.replicas).tolist()
        orders = [start.order.copy() for _ in ladder]
        while True:
            moves = math.ceil(walker.sweep / self.replicas)
            energies = [
                walker.walk(search, order, temperature, moves, settled)
                for order, temperature, settled in zip(orders, ladder, stages)
            ]
            # The even and the odd rungs take turns to offer a trade to the rung above.
            for rung in range(search.iteration % 2, self.replicas - 1, 2):
                loss = (1 / ladder[rung] - 1 / ladder[rung + 1]) * (energies[rung + 1] - energies[rung])
                if loss <= search.rng.exponential():
                    orders[rung], orders[rung + 1] = orders[rung + 1], orders[rung]
            yield
            if migrant := search.take_migrant():
                orders[0] = migrant.order.copy()
