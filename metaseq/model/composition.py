"""Putting parts together for a compiled loop. Each is called by address, so a new composition compiles nothing.

A part that is written in Python joins too: the loop calls back, and hands it a copy of the order.
"""

import functools
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.basics.identity.released import is_ours
from metaseq.compiler.arrays import Ints
from metaseq.compiler.callbacks import call_back, callback_to
from metaseq.compiler.indices import OutOfRangeError
from metaseq.compiler.struct import Struct
from metaseq.compiler.ticks import ticks_now
from metaseq.core.component import Component
from metaseq.model import handing, python_parts
from metaseq.model.bench import Bench
from metaseq.model.draft import RunIsOverError
from metaseq.model.draft_making import prepare_repairs
from metaseq.model.measures import Function
from metaseq.model.part_calls import Holder, address_of
from metaseq.model.search import OrderSearch, Solution
from metaseq.model.steps import (
    CALLS,
    DATA,
    EVALUATIONS,
    FUNCTION,
    IMPROVEMENTS,
    NEVER_WORSENS,
    NEW_BESTS,
    NO_PART,
    PART,
    TICKS,
)
from metaseq.model.totals import copy_weights


class TheLoop:
    """Among a built-in part's settings, this class stands for the loop that runs it."""


class Composition(Bench):
    """The parts of one component, and the draft that they work on."""

    def __init__(self, search: OrderSearch, component: Component) -> None:
        # A part may bring one of its own making, and one more is for mending.
        super().__init__(search, parts=2 * len(list(component.parts())) + 1)
        self._parts: list[Component | None] = []
        self._kept_alive: list[Struct] = []
        self._users_kernels: set[int] = set()
        self.calls_python = False
        if self.draft.mend_address:
            holder = Holder(draft=self.draft, settings=np.zeros((2, search.problem.size), np.int64))
            self.loop.mending = self._add_row(None, address_of(handing.mend_draft, holder, decides=False), holder)

    def add(self, part: Any, action: str = "apply") -> int:
        """Return the number by which the loop calls a part. `action` names the method of its role."""
        if not part._runs_compiled(action):
            self.calls_python = True
            if action == "complete":
                prepare_repairs(self.draft)
            handle = callback_to(functools.partial(getattr(python_parts, action), self, part))
            return self._add_row(part, PART.address(call_back, handle), handle)
        return self.add_kernel(part, action)

    def add_rule(self, rule: Component) -> int:
        return self.add(rule, "accepts")

    def add_all(self, parts: tuple[Component, ...], action: str = "apply") -> Ints:
        return np.array([self.add(part, action) for part in parts], np.int64)

    def add_kernel(self, part: Any, action: str) -> int:
        """`add` for the part's compiled function, even if a subclass has put Python in front of that."""
        kernel = part.as_kernel(self.search)
        if not (isinstance(kernel, tuple) and len(kernel) == 2 and callable(kernel[0])):
            raise ContractError("as_kernel must return a function and its settings").blaming(_title(part))
        function, settings = kernel
        if action == "complete" or not is_ours(function):
            prepare_repairs(self.draft)
        try:
            holder = Holder(draft=self.draft, settings=self._resolved(settings))
        except TypeError as error:
            raise ContractError(f"its settings cannot be compiled: {error}").blaming(_title(part)) from None
        try:
            index = self._add_row(part, address_of(function, holder, decides=action == "accepts"), holder)
        except ContractError as error:
            raise error.blaming(_title(part)) from None
        # The role rules out a higher cost, but a user's part may still raise the energy.
        self.loop.parts[index, NEVER_WORSENS] = part.role == "local search" and is_ours(function)
        if not is_ours(function):
            self._users_kernels.add(index)
        return index

    def _resolved(self, settings: Any) -> Any:
        """The settings, with what a function of this composition makes in place of that function."""
        if type(settings) is tuple:
            return tuple(map(self._resolved, settings))
        if settings is TheLoop:
            return self.loop
        return settings(self) if isinstance(settings, functools.partial) else settings

    def _add_row(self, part: Component | None, address: int, data: Struct) -> int:
        index = len(self._parts)
        self._parts.append(part)
        self._kept_alive.append(data)
        self.loop.parts[index, FUNCTION], self.loop.parts[index, DATA] = address, data.address
        return index

    @contextmanager
    def running(self, alone: int = NO_PART) -> Iterator[None]:
        """A block in which compiled parts run. A fault is blamed on its part, and the parts' counts are handed in.

        A part that runs `alone` is counted by whoever has called it.
        """
        search, loop, draft = self.search, self.loop, self.draft
        best = draft.journal.best
        best.cost, best.energy = (math.inf, math.inf) if search.best is None else search.best.rank
        draft.best_cost, draft.progress, loop.running = search.upper_bound, search.progress, NO_PART
        copy_weights(search.scorer.totals, draft.scorer.totals)
        clock = search.worker.clock
        started, paused, ticks = time.perf_counter(), clock.paused_seconds, ticks_now()
        try:
            yield
        except RunIsOverError:
            if not (draft.waiting_count or draft.is_stale):  # The part may have gained much before it was ended.
                search.offer(self.order())
        except ContractError as error:
            raise self._blamed(error) from None
        except IndexError as error:
            if isinstance(error, OutOfRangeError) or loop.running not in self._users_kernels:
                raise
            raise self._blamed(
                ContractError("its function, or one that it calls, uses an index that is out of range")
            ) from None
        copy_weights(draft.scorer.totals, search.scorer.totals)
        if alone != NO_PART:
            loop.parts[alone, CALLS] = 0
        seconds = time.perf_counter() - started - (clock.paused_seconds - paused)
        self._hand_in_counts(seconds / max(ticks_now() - ticks, 1))
        loop.parts[:, CALLS:] = 0

    def _blamed(self, error: ContractError) -> ContractError:
        culprit = None if self.loop.running == NO_PART else self._parts[self.loop.running]
        return error if culprit is None else error.blaming(_title(culprit))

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
            if like is None:
                handing.begin(self.draft, start.order)
            else:
                handing.begin_near(self.draft, start.order, like.order)
            step(self.loop, *parts)
        reached = start if self.draft.waiting_count or self.draft.is_stale else self.solution()
        self.offer_best()
        if self.search.problem.has_violation:
            self.search.weigh_violation(reached)
        return reached


def _title(part: Component) -> str:
    return f"the {part.role} {part.name}"


def part_of(part: Component, action: str = "apply") -> Any:
    """Among a built-in part's settings, this stands for the number of another part."""
    return functools.partial(Composition.add, part=part, action=action)


def parts_of(parts: tuple[Component, ...]) -> Any:
    """Among a built-in part's settings, this stands for the numbers of some operators."""
    return functools.partial(Composition.add_all, parts=parts)
