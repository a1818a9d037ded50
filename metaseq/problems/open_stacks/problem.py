"""The open stacks problem."""

import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted
from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.problem import Strategy
from metaseq.model.incidence import Incidence, WithoutDominated, as_matrix
from metaseq.model.permutation import PermutationProblem, make_labels
from metaseq.model.routines import Routines
from metaseq.problems.open_stacks.closing import ByClosing, ClosingOrder
from metaseq.problems.open_stacks.graph import components, contraction_bound, degeneracy_bound
from metaseq.problems.open_stacks.routines import make_routines
from metaseq.problems.open_stacks.strategy import recommend

_MOST_PIECES_TO_BOUND = 1500


class OpenStacks(PermutationProblem):
    """Order cutting patterns so that the fewest stacks are open at once.

    A piece's stack is open from the first pattern that holds the piece to the last.

    Args:
        matrix: A row for each piece and a column for each pattern.
        patterns, pieces: Their labels; "1", "2", ... by default.
    """

    kind = "open-stacks"
    element = "pattern"
    cost_name = "open stacks"
    monotone = symmetric = integral = True
    matrix: Bools

    def __init__(
        self,
        matrix: ArrayLike,
        *,
        patterns: Sequence[object] | None = None,
        pieces: Sequence[object] | None = None,
        name: str = "instance",
    ) -> None:
        self.name, self.matrix = name, as_matrix(matrix, "the matrix of pieces and patterns")
        self.labels = make_labels(patterns, self.matrix.shape[1], "pattern")
        self.pieces = make_labels(pieces, len(self.matrix), "piece")
        if not self.labels:
            raise InputError("there are no patterns")

    @property
    def capabilities(self) -> frozenset[str]:
        return super().capabilities | {Capability.PREFIXES}

    def summary(self) -> str:
        return f"{counted(self.size, 'pattern')}, {counted(len(self.pieces), 'piece')}"

    def content(self) -> tuple[Any, ...]:
        return self.matrix, self.labels

    def spans(self, order: ArrayLike) -> tuple[Ints, Ints, Ints]:
        """The pieces that some pattern holds, and the positions at which their stacks open and close."""
        position, (starts, patterns) = np.argsort(self.read_solution(order)), self.incidence.elements_of
        pieces = np.flatnonzero(np.diff(starts))
        first, last = (edge.reduceat(position[patterns], starts[pieces]) for edge in (np.minimum, np.maximum))
        return pieces, first, last

    def profile(self, order: ArrayLike) -> Ints:
        """The stacks that are open while each pattern in turn is cut."""
        _, first, last = self.spans(order)
        changes = np.bincount(first, minlength=self.size + 1) - np.bincount(last + 1, minlength=self.size + 1)
        return np.cumsum(changes)[:-1]

    def plan(self, order: ArrayLike) -> list[dict[str, Any]]:
        """For each pattern in turn, the labels of the stacks that `open` and `close`, and how many are open."""
        plan: list[dict[str, Any]] = [
            {"pattern": self.labels[pattern], "open": [], "close": [], "stacks": int(stacks)}
            for pattern, stacks in zip(self.read_solution(order), self.profile(order))
        ]
        for piece, first, last in zip(*self.spans(order)):
            plan[first]["open"].append(self.pieces[piece])
            plan[last]["close"].append(self.pieces[piece])
        return plan

    def reference_cost(self, order: Order) -> int:
        return int(self.profile(order).max())

    def describe(self, solution: list[int]) -> dict[str, Any]:
        return super().describe(solution) | {"plan": self.plan(solution)}

    def routines(self) -> Routines:
        return make_routines(self.incidence.row_sets, len(self.pieces), closing=False)

    def prefixes(self) -> ByClosing:
        return self.by_closing

    @cached_property
    def by_closing(self) -> ByClosing:
        """The same problem as one of ordering the closing of pieces, where the best searches work."""
        used = np.flatnonzero(np.diff(self.incidence.elements_of.starts))
        patterns = self.incidence if len(used) == len(self.pieces) else Incidence(self.matrix[used])
        labels = tuple(self.pieces[piece] for piece in used)
        return ByClosing(ClosingOrder(patterns.row_graph, labels, self.name), patterns)

    def components(self) -> list[list[int]]:
        """The groups of patterns that share no piece with another group. The optimum is the worst group's."""
        starts, pieces = self.incidence.rows_of
        labels = components(self.incidence.row_graph)
        groups: dict[int, list[int]] = {}
        for pattern, (start, end) in enumerate(itertools.pairwise(starts)):
            groups.setdefault(labels[pieces[start]] if start < end else -1 - pattern, []).append(pattern)
        return list(groups.values())

    def lower_bound(self) -> int:
        """The best of the largest pattern and, on all but huge graphs, degeneracy and edge contraction."""
        largest = int(np.diff(self.incidence.rows_of.starts).max())
        if not largest or len(self.pieces) > _MOST_PIECES_TO_BOUND:
            return largest
        graph = self.incidence.row_graph
        return max(largest, degeneracy_bound(graph), contraction_bound(graph))

    def reduction(self) -> WithoutDominated | None:
        dominators = self.incidence.dominators()
        kept = WithoutDominated.kept(dominators)
        if len(kept) == self.size:
            return None
        labels = [self.labels[pattern] for pattern in kept]
        reduced = OpenStacks(self.matrix.take(kept, axis=1), patterns=labels, pieces=self.pieces, name=self.name)
        return WithoutDominated(reduced, dominators)

    def strategy(self, budget: Budget, memory_mb: float, proving: bool) -> Strategy:
        return recommend(self.size, self.by_closing.problem, memory_mb, proving)
