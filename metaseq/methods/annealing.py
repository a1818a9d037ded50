"""Simulated annealing and parallel tempering."""

import itertools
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
        order, walker = start.order, Walker.of(search, self.moves, start)
        hot, cold = walker.temperature(self.hot), walker.temperature(self.cold)
        for sweep in itertools.count(1):
            progress = search.progress if self.sweeps is None else sweep / self.sweeps
            walker.walk(search, order, hot * (cold / hot) ** progress, walker.sweep, progress)
            if sweep == self.sweeps:
                return
            yield
            # While it is hot, another island's lead is mostly luck, and following it would waste this one.
            if progress > 0.8 and (migrant := search.take_migrant()):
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
        ladder = np.geomspace(walker.temperature(self.cold), walker.temperature(self.hot), self.replicas).tolist()
        orders, stages = [start.order.copy() for _ in ladder], np.linspace(0.85, 0.45, self.replicas).tolist()
        while True:
            moves = -(-walker.sweep // self.replicas)
            energies = [
                walker.walk(search, order, heat, moves, stage) for order, heat, stage in zip(orders, ladder, stages)
            ]
            for rung in range(search.iteration % 2, self.replicas - 1, 2):
                loss = (1 / ladder[rung] - 1 / ladder[rung + 1]) * (energies[rung + 1] - energies[rung])
                if loss <= search.rng.exponential():
                    orders[rung], orders[rung + 1] = orders[rung + 1], orders[rung]
            yield
            if migrant := search.take_migrant():
                orders[0] = migrant.order.copy()
