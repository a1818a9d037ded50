"""Annealing that fits itself to an unknown problem and to the budget."""

import itertools
import math
from collections.abc import Iterator
from typing import Self

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.model.roles import Operator
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion, Greedy
from metaseq.operators.mix import Moves
from metaseq.operators.walk import Walker

_ITERATIONS = 500
"""A budget of time or evaluations is cut into about so many."""
_LEAST_MOVES = 32
_NEAR_MOVES = 50
_EFFORT_TO_MELT = 20
"""With fewer tries of each move than this, an order that has melted could not form again in time."""
_EFFORT_TO_SURVEY = 100
_SURVEY_STEPS = 24
_MELTED, _FROZEN = 0.6, 0.05
"""The shares of an order that one step changes, beyond which a temperature is of little use."""
_BAND = 0.2, 0.96
"""The part of a cooling that goes to the temperatures between those. An order may take its rough shape above them."""


class AdaptiveAnnealing(Method):
    """Annealing that learns which moves pay, and finds its temperatures and its start from the budget.

    It starts from the best of the order as given and, if there is time for it, what `start` builds. If the budget
    is short for the size, it stays cooler so as to keep that start. If it is ample, a quick first cooling shows at
    which temperatures the order takes shape, and most of the budget is spent on those.

    Attributes:
        hot, cold: Multiples of the temperature at which, from a local optimum, about one uphill move for each
            element would pass if all were tried.
    """

    hot: float = param(1.4, above=0, tune=(0.3, 10.0), log=True)
    cold: float = param(0.12, above=0, tune=(0.02, 0.3), log=True)
    moves: Moves = param(Moves(adaptive=True, block=3))
    start: Operator = param(BestInsertion())

    def adapted(self, capabilities: frozenset[str]) -> Self:
        adapted = super().adapted(capabilities)
        return adapted.with_defaults(start=Greedy()) if Capability.LINKS in capabilities else adapted

    def run(self, search: OrderSearch) -> Iterator[None]:
        annealer = Annealer(self, search)
        yield
        yield from annealer.prepare()
        while True:
            yield from annealer.cool(share=1.0)


class Annealer:
    """One run of `AdaptiveAnnealing`, in steps that another method can use too."""

    def __init__(self, settings: AdaptiveAnnealing, search: OrderSearch) -> None:
        self._settings, self._search, budget = settings, search, search.budget
        self._is_warm = search.best is not None
        start = search.score(search.best.order if search.best else search.problem.fallback())
        search.offer(start)
        self.walker, self._order, self._unit = Walker(search, settings.moves, start), start.order, 0.0
        # The clock sets the pace only where the result depends on it anyway.
        self._is_timed = budget.time_limit is not None and budget.iterations is None
        self._sweep = _LEAST_MOVES if self._is_timed else self.walker.sweep
        if budget.evaluations:
            self._sweep = min(self._sweep, max(budget.evaluations // _ITERATIONS, _LEAST_MOVES))
        self._recent_moves, self._recent_seconds = 0.0, 1e-9
        self._band: tuple[float, float] | None = None

    @property
    def moves_left(self) -> float:
        search, budget = self._search, self._search.budget
        by_time = search.seconds_left * self._recent_moves / self._recent_seconds if self._is_timed else math.inf
        by_count = math.inf if budget.iterations is None else (budget.iterations - search.iteration + 1) * self._sweep
        left = min(by_time, by_count, (budget.evaluations or math.inf) - search.evaluations)
        if left == math.inf:
            return (budget.patience or _ITERATIONS) * self._sweep
        return max(left, 0)  # A sweep may overrun a small share of the evaluations.

    @property
    def effort(self) -> float:
        """How often each move that matters could still be tried."""
        problem = self._search.problem
        return (
            self.moves_left
            / problem.size
            / (min(_NEAR_MOVES, problem.size) if Capability.NEAR in problem.capabilities else problem.size)
        )

    def prepare(self) -> Iterator[None]:
        """Find a start, descend from it, and measure the temperatures."""
        search, size = self._search, self._search.problem.size
        if self._is_timed:  # To learn the pace.
            self._walk(0.0)
            self._descend(math.inf, until=search.progress + 0.005)
        # A construction scores about size**2 / 2 orders. Fast insertions make that cheaper than any walk shows.
        is_cheap = search.problem.has_partial_costs and Capability.FAST_INSERTION in search.problem.capabilities
        if not self._is_warm and (is_cheap or self.moves_left > 0.6 * size**2):
            search.apply(self._settings.start)
        assert search.best is not None
        self._order = search.best.order.copy()
        self._descend(min(self.moves_left / 30, 200 * size))
        self.walker.fit(self._order, int(min(self.moves_left / 30, 100 * size)))
        self._unit = self.walker.temperature(1.0)
        if self.effort >= _EFFORT_TO_SURVEY and self.moves_left >= 8 * _SURVEY_STEPS * self._sweep:
            yield from self._survey()

    def _survey(self) -> Iterator[None]:
        """Find the band of temperatures in which the order is neither melted nor frozen."""
        hot, cold = self._settings.hot, self._settings.cold
        heats, changes = np.geomspace(hot, cold, _SURVEY_STEPS), []
        for heat in heats:
            before = self._order.copy()
            self._walk(self._unit * heat)
            changes.append(_share_changed(before, self._order))
            yield
        melted, moving = (sum(change >= share for change in changes) for share in (_MELTED, _FROZEN))
        # Moves that change no cost keep some orders melted at any temperature.
        top = max(heats[max(melted - 1, 0)], 0.3 * hot)
        self._band = top, max(min(heats[min(moving, _SURVEY_STEPS - 1)], top / 1.6), cold)

    def cool(self, share: float) -> Iterator[None]:
        """Cool once, over a share of the budget that is left."""
        search, settings = self._search, self._settings
        hot = settings.hot * min(share * self.effort / _EFFORT_TO_MELT, 1) + 1e-12
        moments, heats = (
            ([0, *_BAND, 1], [hot, *self._band, settings.cold]) if self._band else ([0, 1], [hot, settings.cold])
        )
        log_heats, first, progress = np.log(np.minimum(heats, hot)), search.progress, 0.0
        has_end = search.budget.model_copy(update={"patience": None}).is_limited
        for step in itertools.count(1):
            self._walk(self._unit * math.exp(np.interp(progress, moments, log_heats)), progress)
            yield
            progress = (
                (search.progress - first) / max(share * (1 - first), 1e-9)
                if has_end
                else step / (search.budget.patience or _ITERATIONS)
            )
            if progress >= 1:
                return
            if progress > 0.8 and (migrant := search.take_migrant()):
                self._order = migrant.order.copy()

    def _descend(self, moves: float, until: float = math.inf) -> None:
        while moves > 0 and self._search.progress < until and not self._search.stopped:
            moves -= self._walk(0.0, most=moves)

    def _walk(self, temperature: float, settled: float = 0.0, most: float = math.inf) -> int:
        search, moves = self._search, math.ceil(min(self._sweep, most))
        started = search.seconds
        self.walker.walk(search, self._order, temperature, moves, settled)
        if self._is_timed and search.budget.time_limit:
            self._recent_moves = 0.7 * self._recent_moves + moves
            self._recent_seconds = 0.7 * self._recent_seconds + search.seconds - started
            wanted = self._recent_moves / self._recent_seconds * min(search.budget.time_limit / _ITERATIONS, 0.05)
            self._sweep = int(max(min(wanted, 4 * self._sweep), _LEAST_MOVES))
        return moves


def _share_changed(before: Order, after: Order) -> float:
    """Of the positions or of the pairs of neighbours, whichever is less: a cost may care for either."""
    steps = np.abs(np.diff(np.argsort(before)[after]))
    return min(np.count_nonzero(before != after), np.count_nonzero(steps != 1)) / len(before)
