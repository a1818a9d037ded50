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
        self.latest = nodes.length if len(nodes.costs) else None
        if self.latest is None:
            return
        start = self.counts[nodes.length]
        end = self.counts[nodes.length] = start + len(nodes.costs)
        orders, costs = self._stacks.get(nodes.length, (nodes.orders[:0], nodes.costs[:0]))
        if end > len(costs):
            room = end + start // 2
            orders, costs = np.resize(orders, (room, orders.shape[1])), np.resize(costs, room)
            self._stacks[nodes.length] = orders, costs
        orders[start:end], costs[start:end] = nodes.orders[::-1], nodes.costs[::-1]

    def pop(self, length: int, count: int, rng: np.random.Generator | None = None) -> Nodes:
        """Take up to `count` nodes of a length: from the top, or at random if given a generator."""
        (orders, costs), end = self._stacks[length], self.counts[length]
        start = self.counts[length] = max(end - count, 0)
        taken = np.arange(end - 1, start - 1, -1) if rng is None else rng.choice(end, end - start, replace=False)
        nodes = Nodes(orders[taken], costs[taken], length)
        if rng is not None:
            holes, fillers = taken[taken < start], np.setdiff1d(np.arange(start, end), taken)
            orders[holes], costs[holes] = orders[fillers], costs[fillers]
        if not start:
            del self._stacks[length]
        return nodes
