"""The enumeration of partial orders.

A node is an order of some of the elements, and its children insert one more at every place. On a monotone
problem its cost bounds all below it. Nodes are expanded in batches, which fills the scorer's vectors and
lets the rules be plain array code. The batch starts as one node, so the first dive is the paper's.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Order
from metaseq.methods.partial_order.frontier import Frontier, Nodes
from metaseq.methods.partial_order.insertions import insertion_costs, make_children
from metaseq.methods.partial_order.next_element import NextElement
from metaseq.methods.partial_order.rules import DepthFirst, NodeOrder, Truncation
from metaseq.model.search import OrderSearch

_BATCH_CELLS = 400_000
"""One step scores at most about so many elements, over all children."""
_DIVES_TO_GROW = 4
"""The batch grows by one node whenever the nodes of so many whole dives have been expanded."""
_MEMORY_PARTS = 4
"""The children of one step may fill one of so many parts of the memory. A larger frontier is searched depth first."""


class TreeRules(NamedTuple):
    truncation: Truncation
    node_order: NodeOrder
    next_element: NextElement
    memory_mb: float


class Enumeration:
    """An enumeration is the search below the partial order `order[:placed]`, down to orders of `depth` elements.

    Attributes:
        cutoff: Nodes that cost this much are pruned. The caller may lower it between steps.
        best: The cheapest order found, followed by any elements beyond the depth.
        has_dived: Whether it has come to an order or to a dead end.
    """

    def __init__(self, search: OrderSearch, rules: TreeRules, order: Order, placed: int, depth: int) -> None:
        self._search = search
        self._rules = rules
        self._depth = depth
        self._frontier = Frontier(len(order))
        self._truncated = math.inf  # The least cost of a branch that was dropped without being pruned.
        self._expanded = 0
        self.cutoff = math.inf
        self.nodes = 0
        self.best: Order | None = None
        self.has_dived = False
        # An order and its reverse cost the same, so the first two elements need only one of their orders.
        shortest_root = 2 if search.problem.symmetric else 1
        length = min(max(placed, shortest_root), depth)
        root_cost = search.score(order[:length]).cost
        self._add(Nodes(order[None], np.array([root_cost]), length))

    def lower_bound(self) -> float:
        """Return a cost that no order below the root beats."""
        return min(self._frontier.least_cost(), self._truncated, self.cutoff)

    def steps(self) -> Iterator[None]:
        """Expand nodes until none is open. The bound holds at every yield."""
        search, frontier, rules = self._search, self._frontier, self._rules
        while frontier and not search.stopped:
            grown_batch = 1 + self._expanded // (_DIVES_TO_GROW * self._depth)
            largest_batch = 1 + _BATCH_CELLS // self._depth**2
            count = min(grown_batch, largest_batch)
            is_memory_short = frontier.megabytes > rules.memory_mb / _MEMORY_PARTS
            node_order = DepthFirst() if is_memory_short else rules.node_order
            nodes = node_order.pop(frontier, count, search.rng)
            is_open = nodes.costs < self.cutoff
            frontier.latest = None
            if is_open.any():
                self._expand(Nodes(nodes.orders[is_open], nodes.costs[is_open], nodes.length))
            if frontier.latest is None:
                self.has_dived = True
            yield

    def _expand(self, nodes: Nodes) -> None:
        """Insert one more element at every place of each node, and add the children that the rules keep."""
        search = self._search
        sources = self._rules.next_element.choose(search, nodes, self.cutoff)
        size = len(nodes.orders[0])
        if sources.shape != nodes.costs.shape or not nodes.length <= sources.min() <= sources.max() < size:
            raise ContractError("it must choose a waiting element for each node").blaming(self._rules.next_element.name)
        costs = insertion_costs(search.scorer, nodes.orders, nodes.length, sources)
        if search.stopped:  # Some costs are missing, so these nodes stay open.
            self._truncated = min(self._truncated, nodes.costs.min())
            return
        self._expanded += len(costs)
        self.nodes += costs.size
        costs[costs >= self.cutoff] = math.inf
        kept = self._rules.truncation.keep(costs, search.rng)
        self._truncated = costs.min(where=~kept, initial=self._truncated)
        branches = np.flatnonzero(kept & (costs < math.inf))
        branch_costs = costs.ravel()
        branches = branches[np.argsort(branch_costs[branches], kind="stable")]
        room = int(self._rules.memory_mb * 2**20 / _MEMORY_PARTS / nodes.orders[0].nbytes) + 1
        if len(branches) > room:
            self._truncated = min(self._truncated, branch_costs[branches[room]])
            branches = branches[:room]
        parents, places = np.divmod(branches, nodes.length + 1)
        children = make_children(nodes.orders, nodes.length, sources, parents, places)
        self._add(Nodes(children, branch_costs[branches], nodes.length + 1))

    def _add(self, nodes: Nodes) -> None:
        """Open these nodes, which are sorted by cost. If they have the full depth, the first is the new best."""
        if nodes.length < self._depth:
            self._frontier.push(nodes)
        elif len(nodes.costs):
            self.best = nodes.orders[0]
            self.cutoff = nodes.costs[0]
