"""The open nodes of the enumeration."""

import math
from typing import NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints


class Nodes(NamedTuple):
    """Partial `orders` of one `length`, with their `costs`. Each row goes on with the elements still to be inserted."""

    orders: Ints
    costs: Floats
    length: int


class Frontier:
    """The open nodes of partial ordering: a stack for each length.

    Attributes:
        counts: The nodes of each length.
        latest: The length of the nodes that the last expansion added, or None if it added none.
    """

    def __init__(self, size: int) -> None:
        self.counts = np.zeros(size + 1, np.int64)
        self.latest: int | None = None
        self._stacks: dict[int, tuple[Ints, Floats]] = {}

    def __bool__(self) -> bool:
        return bool(self.counts.any())

    @property
    def deepest(self) -> int:
        """The greatest length that has nodes."""
        return int(np.flatnonzero(self.counts)[-1])

    @property
    def megabytes(self) -> float:
        return sum(orders.nbytes for orders, _ in self._stacks.values()) / 2**20

    def least_cost(self) -> float:
        return min(
            (costs[: self.counts[length]].min() for length, (_, costs) in self._stacks.items()),
            default=math.inf,
        )

    def push(self, nodes: Nodes) -> None:
        """Add nodes that are sorted by cost. The cheapest ends up on top."""
        if len(nodes.costs) == 0:
            self.latest = None
            return
        self.latest = nodes.length
        start = self.counts[nodes.length]
        end = start + len(nodes.costs)
        self.counts[nodes.length] = end
        orders, costs = self._stacks.get(nodes.length, (nodes.orders[:0], nodes.costs[:0]))
        if end > len(costs):
            room = end + start // 2
            orders = np.resize(orders, (room, orders.shape[1]))
            costs = np.resize(costs, room)
            self._stacks[nodes.length] = orders, costs
        orders[start:end] = nodes.orders[::-1]
        costs[start:end] = nodes.costs[::-1]

    def pop(self, length: int, count: int, rng: np.random.Generator | None = None) -> Nodes:
        """Take up to `count` nodes of a length: from the top, or at random if given a generator."""
        orders, costs = self._stacks[length]
        end = self.counts[length]
        start = max(end - count, 0)
        self.counts[length] = start
        taken = np.arange(end - 1, start - 1, -1) if rng is None else rng.choice(end, end - start, replace=False)
        nodes = Nodes(orders[taken], costs[taken], length)
        if rng is not None:  # The top nodes that were not taken fill the holes further down.
            holes = taken[taken < start]
            fillers = np.setdiff1d(np.arange(start, end), taken)
            orders[holes] = orders[fillers]
            costs[holes] = costs[fillers]
        if start == 0:
            del self._stacks[length]
        return nodes
