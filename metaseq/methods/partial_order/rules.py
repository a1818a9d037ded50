"""The replaceable rules of partial ordering: which branches stay, and which node comes next."""

from abc import abstractmethod

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Bools, Floats
from metaseq.core.component import Component
from metaseq.methods.partial_order.frontier import Frontier, Nodes


class Truncation(Component):
    """A rule for which branches of partial ordering are kept."""

    role = "truncation"

    @abstractmethod
    def keep(self, costs: Floats, rng: np.random.Generator) -> Bools:
        """Mark the branches that stay. `costs` has a row for each node; pruned branches are infinite."""


class AllBranches(Truncation):
    """Keep every branch, which makes the search exact."""

    def keep(self, costs: Floats, rng: np.random.Generator) -> Bools:
        return np.ones(costs.shape, bool)


class BestBranches(Truncation):
    """Keep the `s` cheapest branches of each node."""

    s: int = param(3, low=1, tune=(1, 8))

    def keep(self, costs: Floats, rng: np.random.Generator) -> Bools:
        kept = np.zeros(costs.shape, bool)
        cheapest = np.argsort(costs, axis=1, kind="stable")[:, : self.s]
        np.put_along_axis(kept, cheapest, True, axis=1)
        return kept


class TiedBranches(BestBranches):
    """Keep only those branches of a node that tie for its least cost, and at most `s` of them."""

    def keep(self, costs: Floats, rng: np.random.Generator) -> Bools:
        return super().keep(costs, rng) & (costs == costs.min(axis=1, keepdims=True))


class BestOfLevel(Truncation):
    """Keep the `t` cheapest branches of all the nodes that are expanded together. Chance breaks ties."""

    t: int = param(3000, low=1, tune=(30, 30_000), log=True)

    def keep(self, costs: Floats, rng: np.random.Generator) -> Bools:
        place = min(self.t, costs.size) - 1
        highest_kept = np.partition(costs, place, axis=None)[place]
        kept = costs < highest_kept
        tied = rng.permutation(np.flatnonzero(costs == highest_kept))
        kept.flat[tied[: self.t - kept.sum()]] = True
        return kept


class NodeOrder(Component):
    """A rule for which open nodes of partial ordering are expanded next."""

    role = "node order"

    @abstractmethod
    def pop(self, frontier: Frontier, count: int, rng: np.random.Generator) -> Nodes:
        """Take the nodes to expand next. `count` is how many the engine would like."""


class DepthFirst(NodeOrder):
    """The cheapest of the longest partial orders come first."""

    def pop(self, frontier: Frontier, count: int, rng: np.random.Generator) -> Nodes:
        return frontier.pop(frontier.deepest, count)


class RandomBacktracking(NodeOrder):
    """Dive depth first, but at a dead end go on from an open node drawn at random."""

    def pop(self, frontier: Frontier, count: int, rng: np.random.Generator) -> Nodes:
        if frontier.latest is not None:
            return frontier.pop(frontier.latest, count)
        length = rng.choice(len(frontier.counts), p=frontier.counts / frontier.counts.sum())
        return frontier.pop(length, count, rng)


class LevelByLevel(NodeOrder):
    """All nodes of a length are expanded together."""

    def pop(self, frontier: Frontier, count: int, rng: np.random.Generator) -> Nodes:
        return frontier.pop(frontier.deepest, int(frontier.counts.max()))
