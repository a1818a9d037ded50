"""Running a compiled loop in batches of iterations, between which the search looks at its budget."""

import math
from collections.abc import Iterator
from typing import Any

from metaseq.core.meter import NO_LIMIT
from metaseq.model import handing
from metaseq.model.composition import Composition
from metaseq.model.draft import anchor_again
from metaseq.model.draft_making import prepare_undoing
from metaseq.model.measures import Function
from metaseq.model.search import Solution
from metaseq.model.steps import Loop

_BATCHES = 300
"""A time limit is cut into about so many batches of iterations, each within the next two lengths."""
_SHORTEST_BATCH_SECONDS, _LONGEST_BATCH_SECONDS = 0.001, 0.02
_MOST_BATCH_GROWTH = 4
_EVALUATIONS_A_BATCH = 200_000
"""Where the clock must not decide, a batch ends after so many. With only a plain cost they are divided by the size."""
_EVALUATIONS_TO_TELL = 200
"""Checking and offering a new best solution takes about as long as so many quick evaluations for each element.

So those that follow each other sooner are told as one.
"""


def in_batches(parts: Composition, batch: Function, start: Solution, *arguments: Any) -> Iterator[None]:
    """Go on from a solution for ever, and yield before each call of `batch(loop, *arguments)`."""
    prepare_undoing(parts.draft)
    batches = Batches(parts)

    def from_current(loop: Loop, *arguments: Any) -> None:
        anchor_again(loop.draft)  # Others may have used the scorer since the last batch.
        batch(loop, *arguments)

    arrival: Solution | None = start
    while True:
        yield
        arrival = parts.search.take_migrant() or arrival
        if arrival is not None:
            handing.go_on(parts.draft, arrival.order, arrival.cost, arrival.energy)
            arrival = None
        batches.run(from_current, *arguments)


class Batches:
    """The batches of one search. The clock has a say in their length only where the result depends on it anyway."""

    def __init__(self, parts: Composition) -> None:
        budget = parts.search.budget
        self._parts = parts
        self._search = parts.search
        self._is_timed = budget.is_timed
        self._seconds = min(max((budget.time_limit or 0) / _BATCHES, _SHORTEST_BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
        self._iterations = 1
        self._progress_an_iteration = 0.0

    def run(self, batch: Function, *arguments: Any) -> None:
        """Call `batch(loop, *arguments)`, which makes at least one iteration, and report what it has done."""
        search, parts, loop = self._search, self._parts, self._parts.loop
        self._set_limits()
        started = search.seconds
        with parts.running():
            batch(loop, *arguments)
        seconds = search.seconds - started
        # The search has counted the first iteration. A new best solution is offered in the one that found it.
        until_best = max(loop.best_iteration, 1)
        search.count_iterations(until_best - 1)
        parts.offer_best()
        search.count_iterations(loop.done - until_best)
        if loop.judged:
            search.worker.logbook.read(parts.draft.temperature, loop.accepted / loop.judged)
        self._learn(loop.done, seconds, search.progress - loop.first_progress)

    def _set_limits(self) -> None:
        search, parts, loop = self._search, self._parts, self._parts.loop
        budget, problem, evaluations = search.budget, search.problem, search.worker.evaluations
        loop.done = loop.best_iteration = loop.judged = loop.accepted = 0
        # A part in Python may read the search's progress and its iteration.
        loop.most_iterations = 1 if parts.calls_python else min(self._iterations, 1 + search.iterations_ahead())
        loop.last_evaluation = NO_LIMIT if self._is_timed else evaluations + self._most_evaluations()
        loop.telling_from = evaluations + _EVALUATIONS_TO_TELL * problem.size if problem.has_fast_moves else 0
        loop.good_enough = max(search.lower_bound, -math.inf if budget.target is None else budget.target)
        loop.first_progress = search.progress
        loop.progress_an_iteration = 1 / budget.iterations if budget.iterations else self._progress_an_iteration

    def _most_evaluations(self) -> int:
        search = self._search
        most = _EVALUATIONS_A_BATCH if search.problem.has_fast_moves else _EVALUATIONS_A_BATCH // search.problem.size
        if search.budget.evaluations is None:
            return most
        # A phase has a budget of its own, which the scorer knows nothing of.
        return min(most, search.budget.evaluations // _BATCHES, search.budget.evaluations - search.evaluations)

    def _learn(self, iterations: int, seconds: float, progress: float) -> None:
        """Size the next batch by what the last has taken."""
        self._progress_an_iteration = max(progress, 0) / iterations
        self._iterations = max(_MOST_BATCH_GROWTH * iterations, self._iterations)
        if self._is_timed and seconds > 0:
            wanted = min(self._seconds, self._search.seconds_left)
            self._iterations = min(self._iterations, math.ceil(iterations * wanted / seconds))
