"""The tool switching problem."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted
from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.problem import Strategy
from metaseq.model.incidence import WithoutDominated
from metaseq.model.permutation import PermutationProblem
from metaseq.model.prefixes import Prefixes
from metaseq.model.routines import Routines
from metaseq.problems.tool_switching.bounds import spanning_tree_bound
from metaseq.problems.tool_switching.ktns import ToolChange, ktns
from metaseq.problems.tool_switching.magazine import Magazine, checked_magazine, checked_needs
from metaseq.problems.tool_switching.prefixes import make_prefixes
from metaseq.problems.tool_switching.recurrence import Jobs, longest_window, make_jobs
from metaseq.problems.tool_switching.routines import make_routines
from metaseq.problems.tool_switching.strategy import recommend


class ToolSwitching(PermutationProblem):
    """Order jobs so that a magazine of `capacity` tools needs the fewest switches.

    A switch takes one tool out to put another in, so filling an empty slot is free. Loads count every tool
    that is put in.

    Args:
        matrix: A row for each tool and a column for each job.
        jobs, tools: Their labels; "1", "2", ... by default.
        loaded: The labels of the tools that are in the magazine at the start.
        pockets: Such tools by the numbers of their pockets, which count from 1, or from 0 if that is given.
        fixed: Tools that are loaded and never leave. They count as needed by every job.
    """

    kind = "tool-switching"
    element = "job"
    cost_name = "switches"
    monotone = integral = True
    near_share = 0.07  # Most such moves that pass change nothing, and each costs as much as twenty that fail.
    matrix: Bools
    tool_notes: Mapping[str, Mapping[str, str]] = MappingProxyType({})
    """The columns of its file that describe tools: by title, each tool's text."""

    def __init__(
        self,
        matrix: ArrayLike,
        capacity: int,
        *,
        jobs: Sequence[object] | None = None,
        tools: Sequence[object] | None = None,
        loaded: Iterable[object] = (),
        name: str = "instance",
        pockets: Mapping[int, object] | None = None,
        fixed: Iterable[object] = (),
    ) -> None:
        self.name = name
        self.matrix, self.labels, self.tools, self.fixed = checked_needs(matrix, jobs, tools, fixed)
        self.loaded, self.pockets = checked_magazine(capacity, [*self.fixed, *loaded], pockets, self.tools)
        self.capacity = int(capacity)
        counts = self.matrix.sum(axis=0)
        if (job := int((counts > capacity).argmax())) or counts[0] > capacity:
            needs = f"{counts[job]} tools"
            if self.fixed:
                needs += " with the fixed ones"
            raise InputError(f"job {self.labels[job]!r} needs {needs}, but the magazine holds {capacity}")
        self.is_loaded = np.array([tool in self.loaded for tool in self.tools], bool)
        self.symmetric = not self.loaded

    def summary(self) -> str:
        at_start = f", {len(self.loaded)} loaded" if self.loaded else ""
        return f"{counted(self.size, 'job')}, {counted(len(self.tools), 'tool')}, capacity {self.capacity}{at_start}"

    def content(self) -> tuple[Any, ...]:
        return self.matrix, self.capacity, self.is_loaded, self.labels

    def plan(self, order: ArrayLike) -> list[dict[str, Any]]:
        """For each job in turn, list the labels of the tools to `remove` and to `insert` before it."""
        return [
            {
                "job": self.labels[change.job],
                "insert": [self.tools[tool] for tool in change.insert],
                "remove": [self.tools[tool] for tool in change.remove],
            }
            for change in self._changes(self.read_solution(order))
        ]

    def loads(self, order: ArrayLike) -> int:
        """Count the tools that are put in, the first filling of the magazine included."""
        return sum(len(change.insert) for change in self._changes(self.read_solution(order)))

    def reference_cost(self, order: Order) -> int:
        return sum(len(change.remove) for change in self._changes(order))

    def _changes(self, order: Order) -> Iterable[ToolChange]:
        return ktns(self.matrix, self.capacity, order, self.is_loaded)

    def describe(self, solution: list[int]) -> dict[str, Any]:
        plan = self.plan(solution)
        return super().describe(solution) | {"plan": plan, "changes": Magazine(self.loaded, self.pockets).changes(plan)}

    @cached_property
    def jobs(self) -> Jobs:
        """The instance as compiled code sees it."""
        return make_jobs(self.matrix, self.is_loaded, self.capacity)

    def routines(self) -> Routines:
        return make_routines(self.jobs, len(self.tools))

    @property
    def capabilities(self) -> frozenset[str]:
        return super().capabilities | {Capability.PREFIXES}

    def prefixes(self) -> Prefixes:
        return make_prefixes(self.jobs, longest_window(self.jobs, len(self.tools)))

    def lower_bound(self) -> int:
        """Every tool is loaded at least once, and jobs in a row need room for the tools of both."""
        used = int((self.matrix.any(axis=1) | self.is_loaded).sum())
        return max(used - self.capacity, spanning_tree_bound(self.jobs))

    def with_jobs(self, jobs: Ints) -> "ToolSwitching":
        """Return the instance with only these jobs, and only the tools that they need or that are loaded."""
        tools = np.flatnonzero(self.matrix[:, jobs].any(axis=1) | self.is_loaded)
        return ToolSwitching(
            self.matrix[tools][:, jobs],
            self.capacity,
            jobs=[self.labels[job] for job in jobs],
            tools=[self.tools[tool] for tool in tools],
            loaded=self.loaded,
            name=self.name,
        )

    def reduction(self) -> WithoutDominated | None:
        dominators = self.incidence.dominators()
        kept = WithoutDominated.kept(dominators)
        return WithoutDominated(self.with_jobs(kept), dominators) if len(kept) < self.size else None

    def strategy(self, budget: Budget, memory_mb: float, proving: bool) -> Strategy:
        return recommend(self.size, budget, memory_mb, proving)
