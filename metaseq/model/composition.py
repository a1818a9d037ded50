"""Putting parts together for a compiled loop. Each is called by address, so a new composition compiles nothing.

A part that is written in Python joins too: the loop calls back, and hands it a copy of the order.
"""

import functools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError
from metaseq.basics.identity.released import is_ours
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.callbacks import call_back, callback_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.ticks import ticks_now
from metaseq.core.component import Component
from metaseq.core.meter import NO_LIMIT
from metaseq.model import handing
from metaseq.model.draft_making import make_draft, prepare_repairs, prepare_undoing
from metaseq.model.journal import Copy
from metaseq.model.measures import Function
from metaseq.model.part_calls import Holder, address_of
from metaseq.model.search import OrderSearch, Solution, as_positions
from metaseq.model.steps import (
    CALLS,
    DATA,
    EVALUATIONS,
    FUNCTION,
    IMPROVEMENTS,
    NEW_BESTS,
    NO_PART,
    PART,
    PART_FIELDS,
    TICKS,
    Loop,
)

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


class TheLoop:
    """Among a built-in part's settings, this class stands for the loop that runs it."""


class Composition:
    """The parts of one component, and the draft that they work on."""

    def __init__(self, search: OrderSearch, component: Component) -> None:
        self.search = search
        self.draft = make_draft(search)
        self._parts: list[Component | None] = []
        self._kept_alive: list[Struct] = []
        self._calls_python = False
        self.loop = Loop(
            draft=self.draft,
            # A part may bring one of its own making, and one row is for mending.
            parts=np.zeros((2 * len(list(component.parts())) + 1, PART_FIELDS), np.int64),
            mending=0,
            running=NO_PART,
            has_new_best=0,
            best_iteration=0,
            done=0,
            most_iterations=0,
            last_evaluation=0,
            telling_from=0,
            good_enough=-math.inf,
            first_progress=0,
            progress_an_iteration=0,
        )
        self.loop.mending = self._add_callback(None, lambda: self._replace(self._order(), lambda order: order))

    def add(self, part: Component, action: str = "apply") -> int:
        """Return the number by which the loop calls a part. `action` names the method of its role."""
        if not getattr(getattr(type(part), action), "runs_kernel", False):
            self._calls_python = True
            if action == "complete":
                prepare_repairs(self.draft)
            return self._add_callback(part, functools.partial(getattr(self, f"_{action}_in_python"), part))
        return self.add_kernel(part, action)

    def add_rule(self, rule: Component) -> int:
        return self.add(rule, "accepts")

    def add_all(self, parts: tuple[Component, ...], action: str = "apply") -> Ints:
        return np.array([self.add(part, action) for part in parts], np.int64)

    def add_kernel(self, part: Any, action: str) -> int:
        """`add` for the part's compiled function, even if a subclass has put Python in front of that."""
        function, settings = part.as_kernel(self.search)
        if action == "complete" or not is_ours(function):
            prepare_repairs(self.draft)
        try:
            holder = Holder(draft=self.draft, settings=self._resolved(settings))
        except TypeError as error:
            raise ContractError(f"its settings cannot be compiled: {error}").blaming(_title(part)) from None
        try:
            return self._add_row(part, address_of(function, holder, decides=action == "accepts"), holder)
        except ContractError as error:
            raise error.blaming(_title(part)) from None

    def _resolved(self, settings: Any) -> Any:
        """The settings, with what a function of this composition makes in place of that function."""
        if type(settings) is tuple:
            return tuple(map(self._resolved, settings))
        if settings is TheLoop:
            return self.loop
        return settings(self) if isinstance(settings, functools.partial) else settings

    def _add_callback(self, part: Component | None, function: Callable[[], Any]) -> int:
        handle = callback_to(function)
        # Most compositions never call back, and need not load the code for it.
        is_needed = part is not None or self.draft.scorer.rules.restricts_moves
        return self._add_row(part, PART.address(call_back if is_needed else None, handle), handle)

    def _add_row(self, part: Component | None, address: int, data: Struct) -> int:
        index = len(self._parts)
        self._parts.append(part)
        self._kept_alive.append(data)
        self.loop.parts[index, FUNCTION], self.loop.parts[index, DATA] = address, data.address
        return index

    def _order(self) -> Order:
        """The draft as a whole order, with those that wait at its end."""
        order = np.empty(self.search.problem.size, np.int64)
        handing.write_draft(self.draft, order)
        return order

    def _replace(self, before: Order, change: Callable[[Order], ArrayLike | None]) -> None:
        """Let what a function makes of a copy of the order take the draft's place."""
        self._offer_best()
        order = before.copy()
        returned = change(order)
        handing.begin(self.draft, self.search.made_allowed(order if returned is None else returned), before)

    @contextmanager
    def _lending_scorer(self) -> Iterator[Solution]:
        """A block in which Python code may anchor other orders. It is given the draft."""
        scorer = self.draft.scorer
        solution = Solution(scorer.cost, scorer.energy, self._order())
        self._offer_best()
        yield solution._replace(order=solution.order.copy())
        handing.resume(self.draft, solution.order, solution.cost, solution.energy)

    def _apply_in_python(self, operator: Any) -> None:
        self._replace(self._order(), functools.partial(operator.apply, self.search))

    def _choose_in_python(self, destroy: Any) -> None:
        count = destroy.amount(self.search.problem.size)
        with self._lending_scorer() as solution:
            positions = as_positions(destroy.choose(self.search, solution.order.copy(), count), count, solution.order)
        handing.take_out_all(self.draft, solution.order[positions])

    def _complete_in_python(self, repair: Any) -> None:
        order = self._order()
        placed = len(order) - self.draft.waiting_count

        def complete(copy: Order) -> None:
            repair.complete(self.search, copy, placed)

        self._replace(order, complete)

    def _accepts_in_python(self, rule: Any) -> bool:
        draft = self.draft
        current = Solution(draft.current_cost, draft.current_energy, self._copy_of(draft.journal.kept))
        with self._lending_scorer() as candidate:
            is_accepted = bool(rule.accepts(self.search, current, candidate))
        return is_accepted

    def _copy_of(self, copy: Copy) -> Order:
        order = np.empty(self.search.problem.size, np.int64)
        handing.write_kept(self.draft, copy, order)
        return order

    def _offer_best(self) -> None:
        if self.loop.has_new_best:
            self.loop.has_new_best = 0
            best = self.draft.journal.best
            self.search.offer_claimed(self._copy_of(best), best.cost, "fast moves")

    @contextmanager
    def running(self, counts: bool = True) -> Iterator[None]:
        """A block in which compiled parts run. A fault is blamed on its part, and the parts' counts are handed in."""
        search, loop, draft = self.search, self.loop, self.draft
        best = draft.journal.best
        best.cost, best.energy = (math.inf, math.inf) if search.best is None else search.best.rank
        if not counts:  # Whoever has called the one part then offers its result.
            best.cost = -math.inf
        draft.best_cost, draft.progress, loop.running = search.upper_bound, search.progress, NO_PART
        draft.scorer.totals.penalty = search.scorer.totals.penalty
        clock = search.worker.clock
        started, ticks = (time.perf_counter(), clock.paused_seconds), ticks_now()
        try:
            yield
        except ContractError as error:
            culprit = None if loop.running == NO_PART else self._parts[loop.running]
            raise (error if culprit is None else error.blaming(_title(culprit))) from None
        search.scorer.totals.penalty = draft.scorer.totals.penalty
        if counts:
            seconds = time.perf_counter() - started[0] - (clock.paused_seconds - started[1])
            self._hand_in_counts(seconds / max(ticks_now() - ticks, 1))
        loop.parts[:, CALLS:] = 0

    def _hand_in_counts(self, seconds_a_tick: float) -> None:
        for part, row in zip(self._parts, self.loop.parts.tolist()):
            if part is not None and row[CALLS] and part.role != "acceptance rule":
                counts = self.search.worker.operators.of(part)
                counts.calls += row[CALLS]
                counts.improvements += row[IMPROVEMENTS]
                counts.new_bests += row[NEW_BESTS]
                counts.evaluations += row[EVALUATIONS]
                counts.seconds += row[TICKS] * seconds_a_tick

    def once(self, step: Function, start: Solution, *parts: Any, like: Solution | None = None) -> Solution:
        """Run `step(loop, *parts)` from a solution, and offer its result.

        If that solution was made from a local optimum, `like` is the latter, and descents begin where the two differ.
        """
        with self.running():
            handing.begin(self.draft, start.order, start.order[:0] if like is None else like.order)
            step(self.loop, *parts)
            scorer = self.draft.scorer
            reached = Solution(scorer.cost, scorer.energy, self._order())
        self._offer_best()
        if self.search.problem.has_violation:
            self.search.weigh_violation(reached)
        return reached

    def iterations(self, batch: Function, start: Solution, *parts: Any) -> Iterator[None]:
        """Go on from a solution for ever, and yield before each call of `batch(loop, *parts)`."""
        search, loop, draft = self.search, self.loop, self.draft
        budget = search.budget
        prepare_undoing(draft)
        # The clock sets the pace only where the result depends on it anyway.
        is_timed = budget.time_limit is not None and budget.iterations is None and budget.evaluations is None
        wanted_seconds = min(max((budget.time_limit or 0) / _BATCHES, _SHORTEST_BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
        evaluations = (
            _EVALUATIONS_A_BATCH if search.problem.has_fast_moves else _EVALUATIONS_A_BATCH // len(start.order)
        )
        telling = _EVALUATIONS_TO_TELL * len(start.order) if search.problem.has_fast_moves else 0
        length, pace, arrival = 1, 0.0, start
        while True:
            yield
            if arrival := search.take_migrant() or arrival:
                handing.go_on(draft, arrival.order, arrival.cost, arrival.energy)
                arrival = None  # type: ignore[assignment]
            loop.done = loop.best_iteration = 0
            loop.most_iterations = 1 if self._calls_python else min(length, 1 + search.iterations_ahead())
            loop.last_evaluation = (
                NO_LIMIT if is_timed else search.worker.evaluations + self._within_budget(evaluations)
            )
            loop.telling_from = search.worker.evaluations + telling
            loop.good_enough = max(search.lower_bound, -math.inf if budget.target is None else budget.target)
            loop.first_progress, started = search.progress, search.seconds
            loop.progress_an_iteration = 1 / budget.iterations if budget.iterations else pace
            with self.running():
                handing.go_on(draft, start.order[:0], 0.0, 0.0)
                batch(loop, *parts)
            seconds = search.seconds - started
            self._count_iterations()
            pace = max(search.progress - loop.first_progress, 0) / loop.done
            length = max(_MOST_BATCH_GROWTH * loop.done, length)
            if is_timed and seconds > 0:
                length = min(length, math.ceil(loop.done * min(wanted_seconds, search.seconds_left) / seconds))

    def _within_budget(self, evaluations: int) -> int:
        """A phase has a budget of its own, which the scorer knows nothing of."""
        search = self.search
        if search.budget.evaluations is None:
            return evaluations
        return min(evaluations, search.budget.evaluations // _BATCHES, search.budget.evaluations - search.evaluations)

    def _count_iterations(self) -> None:
        """The search has counted the first. A new best is offered in the iteration that found it."""
        loop = self.loop
        until_best = max(loop.best_iteration, 1)
        self.search.count_iterations(until_best - 1)
        self._offer_best()
        self.search.count_iterations(loop.done - until_best)


def _title(part: Component) -> str:
    return f"the {part.role} {part.name}"


def part_of(part: Component, action: str = "apply") -> Any:
    """Among a built-in part's settings, this stands for the number of another part."""
    return functools.partial(Composition.add, part=part, action=action)


def parts_of(parts: tuple[Component, ...]) -> Any:
    """Among a built-in part's settings, this stands for the numbers of some operators."""
    return functools.partial(Composition.add_all, parts=parts)
