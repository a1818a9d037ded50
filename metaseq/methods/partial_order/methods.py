"""The exact method, the paper's five truncations, and the subset bound."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.methods.partial_order.engine import Enumeration, TreeRules
from metaseq.methods.partial_order.next_element import FarthestElement, NextElement
from metaseq.methods.partial_order.rules import (
    AllBranches,
    BestBranches,
    BestOfLevel,
    DepthFirst,
    LevelByLevel,
    NodeOrder,
    RandomBacktracking,
    TiedBranches,
    Truncation,
)
from metaseq.model.roles import Repair
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion

_SUBSET_MEMORY_MB = 256


def _arranged(search: OrderSearch, rule: NextElement, order: Order, placed: int) -> Order:
    """Return the rule's order of insertion. It is checked as any order is, but need not keep to the precedences."""
    arranged = rule.arrange(search, order, placed)
    search.score(arranged)
    return np.array(arranged, np.int64)


class _PartialOrdering(Repair):
    """What the methods of partial ordering share. An iteration expands a batch of nodes.

    Attributes:
        nodes: As the start or the repair of another method, it ends at the first order after so many nodes.
    """

    needs = (Capability.MONOTONE,)
    name_key = "method"
    wants_reduction = True
    default_budget = Budget(time_limit=10.0)

    next_element: NextElement = param(FarthestElement())
    nodes: int = param(5000, low=0)
    memory_mb: float = param(1024.0, above=0)

    @abstractmethod
    def rules(self) -> tuple[Truncation, NodeOrder]: ...

    def _enumerate(self, search: OrderSearch, order: Order, placed: int) -> Enumeration:
        order = _arranged(search, self.next_element, order, placed)
        truncation, node_order = self.rules()
        rules = TreeRules(truncation, node_order, self.next_element, self.memory_mb)
        return Enumeration(search, rules, order, placed, len(order))

    def run(self, search: OrderSearch) -> Iterator[None]:
        tree = self._enumerate(search, np.arange(search.problem.size), 0)
        offered = None
        counted = 0
        # The root is reported before the first step, since it may be a whole order already.
        for _ in itertools.chain([None], tree.steps()):
            if tree.best is not None and tree.best is not offered:
                offered = tree.best
                search.offer(offered)
            tree.cutoff = min(tree.cutoff, search.upper_bound)
            search.count("nodes", tree.nodes - counted)
            counted = tree.nodes
            search.prove(tree.lower_bound())
            if search.upper_bound < np.inf or tree.has_dived:  # Iterations begin with the first order.
                yield

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        tree = self._enumerate(search, order, placed)
        for _ in tree.steps():
            if tree.has_dived and tree.nodes >= self.nodes:
                break
        if tree.best is not None:
            order[:] = tree.best


class PartialOrder(_PartialOrdering):
    """The exact enumeration of Yanasse, Rodrigues and Senne (2009), whose rules can be replaced.

    Attributes:
        truncation: Which branches are kept. Only with all of them is the search exact.
        node_order: Which open nodes are expanded next.
    """

    default_budget = Budget()

    truncation: Truncation = param(AllBranches())
    node_order: NodeOrder = param(DepthFirst())

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return self.truncation, self.node_order


class PartialOrder1(_PartialOrdering):
    """Method 1: the `s` cheapest branches of each node, depth first.

    The paper words methods 1 and 2 as "the best s branches", and 3 and 4 as "at most s branches with the
    least value". We read the first as the s cheapest, and the second as those that tie for the cheapest.
    """

    name = "partial-order-1"
    s: int = param(3, low=1, tune=(1, 8))

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return BestBranches(s=self.s), DepthFirst()


class PartialOrder2(PartialOrder1):
    """Method 2: the `s` cheapest branches of each node, with random backtracking."""

    name = "partial-order-2"

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return BestBranches(s=self.s), RandomBacktracking()


class PartialOrder3(PartialOrder1):
    """Method 3: at most `s` branches of each node, which tie for its least cost, depth first."""

    name = "partial-order-3"

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return TiedBranches(s=self.s), DepthFirst()


class PartialOrder4(PartialOrder1):
    """Method 4: at most `s` branches of each node, which tie for its least cost, with random backtracking."""

    name = "partial-order-4"

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return TiedBranches(s=self.s), RandomBacktracking()


class PartialOrder5(_PartialOrdering):
    """Method 5: the `t` cheapest nodes of each level, with ties drawn at random."""

    name = "partial-order-5"
    t: int = param(3000, low=1, tune=(30, 30_000), log=True)

    def rules(self) -> tuple[Truncation, NodeOrder]:
        return BestOfLevel(t=self.t), LevelByLevel()


class SubsetBound(Method):
    """The paper's Theorem 1: the optimum of a subset of the elements is a lower bound.

    It solves ever larger subsets, up to `elements` if given. Its order inserts the others greedily.
    """

    needs = (Capability.MONOTONE,)

    elements: int | None = param(None, low=1)
    next_element: NextElement = param(FarthestElement())

    def run(self, search: OrderSearch) -> Iterator[None]:
        size = search.problem.size
        order = _arranged(search, self.next_element, np.arange(size), 0)
        rules = TreeRules(AllBranches(), DepthFirst(), self.next_element, _SUBSET_MEMORY_MB)
        for depth in range(1, min(self.elements or size, size) + 1):
            tree = Enumeration(search, rules, order, 0, depth)
            for _ in tree.steps():
                tree.cutoff = min(tree.cutoff, search.upper_bound)
                if tree.cutoff <= search.lower_bound:  # This subset cannot raise the bound.
                    break
                yield
            search.prove(tree.lower_bound())
            if tree.best is not None and (search.best is None or depth > size // 2):
                completed = tree.best.copy()
                BestInsertion().complete(search, completed, depth)
                search.offer(completed)
