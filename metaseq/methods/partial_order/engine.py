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
"""The most elements, over all children, that one step scores."""


class Rules(NamedTuple):
    truncation: Truncation
    node_order: NodeOrder
    next_element: NextElement
    memory_mb: float


class Enumeration:
    """The search below the partial order `order[:placed]`, down to orders of `depth` elements.

    Attributes:
        cutoff: Nodes that cost this much are pruned. The caller may lower it between steps.
        best: The cheapest order found, followed by any elements beyond the depth.
        has_dived: Whether it has come to an order or to a dead end.
    """

    def __init__(self, search: OrderSearch, rules: Rules, order: Order, placed: int, depth: int) -> None:
        self._search, self._rules, self._depth = search, rules, depth
        self._frontier = Frontier(len(order))
        self._truncated = self.cutoff = math.inf
        self._expanded = self.nodes = 0
        self.best: Order | None = None
        self.has_dived = False
        # An order and its reverse cost the same, so the first two elements need only one of their orders.
        length = min(max(placed, 2 if search.problem.symmetric else 1), depth)
        self._add(Nodes(order[None], np.array([search.score(order[:length]).cost]), length))

    def lower_bound(self) -> float:
        """No order below the root costs less."""
        return min(self._frontier.least_cost(), self._truncated, self.cutoff)

    def steps(self) -> Iterator[None]:
        """Expand nodes until none is open. The bound holds at every yield."""
        search, frontier, rules = self._search, self._frontier, self._rules
        while frontier and not search.stopped:
            count = min(1 + self._expanded // (4 * self._depth), 1 + _BATCH_CELLS // self._depth**2)
            node_order = DepthFirst() if frontier.megabytes > rules.memory_mb / 4 else rules.node_order
            nodes = node_order.pop(frontier, count, search.rng)
            is_open = nodes.costs < self.cutoff
            frontier.latest = None
            if is_open.any():
                self._expand(Nodes(nodes.orders[is_open], nodes.costs[is_open], nodes.length))
            self.has_dived |= frontier.latest is None
            yield

    def _expand(self, nodes: Nodes) -> None:
        search = self._search
        sources = self._rules.next_element.choose(search, nodes, self.cutoff)
        if sources.shape != nodes.costs.shape or not nodes.length <= sources.min() <= sources.max() < len(
            nodes.orders[0]
        ):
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
        branches = branches[np.argsort(costs.ravel()[branches], kind="stable")]
        if len(branches) > (room := int(self._rules.memory_mb * 2**20 / 4 / nodes.orders[0].nbytes) + 1):
            self._truncated, branches = min(self._truncated, costs.ravel()[branches[room]]), branches[:room]
        children = make_children(nodes.orders, nodes.length, sources, *np.divmod(branches, nodes.length + 1))
        self._add(Nodes(children, costs.ravel()[branches], nodes.length + 1))

    def _add(self, nodes: Nodes) -> None:
        if nodes.length < self._depth:
            self._frontier.push(nodes)
        elif len(nodes.costs):
            self.best, self.cutoff = nodes.orders[0], nodes.costs[0]
