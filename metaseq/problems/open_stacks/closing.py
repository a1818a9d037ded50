"""Open stacks as a problem of ordering the closing of pieces, and the exact methods that work on that."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.bitsets import unpack_rows
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.model.incidence import Incidence, order_by
from metaseq.model.permutation import PermutationProblem
from metaseq.model.prefixes import Prefixes
from metaseq.model.roles import Construction
from metaseq.model.routines import Routines
from metaseq.model.search import OrderSearch, Solution
from metaseq.problems.open_stacks.closing_search import ClosingSearch
from metaseq.problems.open_stacks.decisions import decide, press_down
from metaseq.problems.open_stacks.graph import Graph, make_graph, minor
from metaseq.problems.open_stacks.prefixes import make_prefixes
from metaseq.problems.open_stacks.routines import make_routines


class ClosingOrder(PermutationProblem):
    """Order the pieces. Each is closed in turn by cutting all its patterns, which opens its neighbours."""

    kind = "closing-order"
    element = "piece"
    integral = True

    def __init__(self, neighbourhoods: Ints, labels: tuple[str, ...], name: str) -> None:
        self.neighbourhoods, self.labels, self.name = neighbourhoods, labels, name
        self.matrix = unpack_rows(neighbourhoods, len(labels))

    @property
    def capabilities(self) -> frozenset[str]:
        return super().capabilities | {Capability.PREFIXES}

    @cached_property
    def graph(self) -> Graph:
        return make_graph(self.neighbourhoods)

    def content(self) -> tuple[Any, ...]:
        return self.neighbourhoods, self.labels

    def lower_bound(self) -> int:
        return 1

    def routines(self) -> Routines:
        return make_routines(self.neighbourhoods, self.size, closing=True)

    def prefixes(self) -> Prefixes:
        return make_prefixes(self.graph)

    def reference_cost(self, order: Order) -> int:
        opened = np.logical_or.accumulate(self.incidence.matrix[order])
        return int((opened.sum(axis=1) - np.arange(len(order))).max())


@dataclass(frozen=True)
class ByClosing:
    """The reduction from orders of patterns to closing orders. Every piece must be in some pattern."""

    problem: ClosingOrder
    patterns: Incidence

    def project(self, solution: Solution) -> Order:
        return order_by(self.patterns.elements_of, np.argsort(solution.order), np.maximum)

    def expand(self, solution: Solution) -> Order:
        return order_by(self.patterns.rows_of, np.argsort(solution.order), np.minimum)


class CloseCheapest(Construction):
    """Close the piece that opens the fewest stacks. It keeps its counts up to date, where a beam recounts."""

    needs = ("closing-order",)
    is_listed = False

    def build(self, search: OrderSearch) -> Order:
        shares = search.problem.incidence.matrix
        new_stacks = np.count_nonzero(shares, axis=1).astype(np.int32)
        is_open, order = np.zeros(len(shares), bool), np.empty(len(shares), np.int64)
        for position in range(len(order)):
            piece = order[position] = new_stacks.argmin()
            new_stacks[piece] = 2 * len(order) + 1
            for opened in np.flatnonzero(shares[piece] > is_open):
                is_open[opened] = True
                new_stacks -= shares[opened]
        return order


class _ClosingMethod(Method):
    needs = ("closing-order",)
    is_listed = False
    default_budget = Budget()

    memory_mb: float = param(1024.0, above=0)


class CloseBelowBest(_ClosingMethod):
    """Search the closing orders for one that beats the best so far, until there is none."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem = cast(ClosingOrder, search.problem)
        return press_down(search, ClosingSearch(problem.graph, self.memory_mb))


class MinorBound(_ClosingMethod):
    """Raise the lower bound by solving contracted graphs, each a little larger than the last."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem = cast(ClosingOrder, search.problem)
        keep = 0
        while True:
            keep = min(max(keep + 1 + keep // 40, int(search.lower_bound) + 1), problem.size)
            tree = ClosingSearch(make_graph(minor(problem.neighbourhoods, keep)), self.memory_mb)
            while not (yield from decide(search, tree, int(search.lower_bound))):
                yield
            if keep == problem.size:
                search.offer(tree.order)
                return
            yield
