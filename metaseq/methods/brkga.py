"""Biased random-key genetic algorithms, alone and under clustering search."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.core.roles import Method
from metaseq.methods.improving import Improver, Improving
from metaseq.model.roles import Crossover, LocalSearch, Operator, Perturbation
from metaseq.model.routines import COST, ENERGY
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.crossovers import PathRelinking
from metaseq.operators.descent import Insertion, Reversal, Swap
from metaseq.operators.distances import SIDES, count_broken_pairs, write_links
from metaseq.operators.perturbations import RandomSwaps

_MOST_KEYS = 200_000
_LEAST_MEMBERS = 10
"""The limit on keys never cuts a population down to fewer members than this."""


class BRKGA(Method):
    """A biased random-key genetic algorithm. Sorting a member's keys gives its order.

    An iteration is a generation: the elite stays, mutants are drawn afresh, and every other member is the
    child of an elite and a non-elite parent.

    Attributes:
        population: The members; fewer on a problem so large that they would hold over 200,000 keys.
        elite, mutants: Their shares of the population.
        bias: The chance that a child takes a key from its elite parent.
        restart: Begin again after this many generations without a better member.
        improve: Local searches for each generation's best newcomer. Its keys are rewritten to match.
    """

    population: int = param(200, low=3, high=100_000, tune=(30, 2000), log=True)
    elite: float = param(0.2, above=0, high=0.9, tune=(0.05, 0.35))
    mutants: float = param(0.15, low=0, high=0.9, tune=(0.02, 0.35))
    bias: float = param(0.7, low=0.5, high=1, tune=(0.55, 0.9))
    restart: int = param(150, low=1, tune=(30, 1000), log=True)
    improve: tuple[Operator, ...] = param((), tune=LocalSearch)

    @model_validator(mode="after")
    def _check_shares(self) -> Self:
        if self.elite + self.mutants >= 1:
            raise ValueError("elite and mutants together must leave room for children")
        return self

    def run(self, search: OrderSearch) -> Iterator[None]:
        for _ in self.generations(search, self.improve):
            yield

    def generations(self, search: OrderSearch, improve: tuple[Operator, ...]) -> Iterator[Ints]:
        """Evolve for ever, yielding the orders of each generation's newcomers, best first."""
        improver = Improver(search, self, improve) if improve else None
        size = search.problem.size
        rng = search.rng
        members = min(self.population, max(_MOST_KEYS // size, _LEAST_MEMBERS))
        elite = min(max(round(self.elite * members), 1), members - 1)
        mutants = int(self.mutants * members)
        children = members - elite - mutants
        incoming = search.best  # The warm start, and later each migrant, replaces the last member.
        while True:
            keys = rng.random((members, size))
            scores = np.empty((members, 2))
            already_scored = 0
            best_cost = np.inf
            generations_without_gain = 0
            while generations_without_gain < self.restart:
                if incoming:
                    keys[-1] = _keys_for(incoming.order)
                newcomers = _decode(search, keys[already_scored:], scores[already_scored:], improver)
                ranking = _best_first(scores)
                keys, scores = keys[ranking], scores[ranking]
                already_scored = elite
                if scores[0, COST] < best_cost:
                    best_cost = scores[0, COST]
                    generations_without_gain = 0
                else:
                    generations_without_gain += 1
                yield newcomers
                incoming = search.take_migrant()
                is_from_elite = rng.random((children, size)) < self.bias
                elite_parents = keys[rng.integers(elite, size=children)]
                other_parents = keys[rng.integers(elite, members, size=children)]
                keys[elite : elite + children] = np.where(is_from_elite, elite_parents, other_parents)
                keys[elite + children :] = rng.random((mutants, size))


def _keys_for(order: Order) -> Floats:
    """Return evenly spaced keys whose sorting gives this order."""
    return (np.argsort(order) + 0.5) / len(order)


def _best_first(scores: Floats) -> Ints:
    """Rank the rows of `scores` by cost, and at equal cost by energy."""
    return np.lexsort((scores[:, ENERGY], scores[:, COST]))


def _decode(search: OrderSearch, keys: Floats, scores: Floats, improver: Improver | None) -> Ints:
    """Fill in the members' scores, improve and offer the best member, and return the decoded orders, best first."""
    orders = np.argsort(keys, axis=1)
    scores[:] = search.score_many(orders)
    ranking = _best_first(scores)
    leader = ranking[0]
    best = search.score(orders[leader])
    search.offer(best)
    if improver:
        best = improver.improve(best)
        keys[leader] = _keys_for(best.order)
        scores[leader] = best.rank
    return orders[ranking]


@dataclass
class _Cluster:
    centre: Solution
    volume: int = 0
    failures: int = 0


class ClusteringSearch(BRKGA, Improving):
    """Clustering search over BRKGA with a variable neighbourhood descent, after Chaves et al. (2016).

    The best `sample` newcomers of a generation join the nearest of so many `clusters`, by broken pairs,
    and `assimilate` draws its centre towards them. A cluster that reaches `volume` members is promising:
    its centre is improved, or after `failures` tries in vain, perturbed first. The defaults are our own.
    """

    name = "cs-brkga"

    clusters: int = param(10, low=1, high=1000, tune=(3, 40))
    sample: int = param(10, low=1, tune=(2, 50))
    volume: int = param(3, low=1, tune=(1, 20))
    failures: int = param(1, low=0, tune=(0, 5))
    assimilate: Crossover = param(PathRelinking())
    perturb: Operator = param(RandomSwaps(fraction=0.1), tune=Perturbation)
    improve: tuple[Operator, ...] = param((Reversal(), Insertion(), Swap()), tune=LocalSearch)

    def run(self, search: OrderSearch) -> Iterator[None]:
        size, symmetric = search.problem.size, search.problem.symmetric
        clusters = [_Cluster(search.score(search.rng.permutation(size))) for _ in range(self.clusters)]
        clusters[0].centre = search.best or clusters[0].centre
        centres = np.empty((self.clusters, SIDES, size), np.int64)
        for cluster, centre in zip(clusters, centres):
            write_links(cluster.centre.order, centre)
        links, distances = np.empty((SIDES, size), np.int64), np.empty(self.clusters, np.int64)
        improver = Improver(search, self, self.improve)
        for newcomers in self.generations(search, ()):
            yield
            for order in newcomers[: self.sample]:
                if search.stopped:
                    return
                write_links(order, links)
                count_broken_pairs(links, centres, bool(symmetric), distances)
                nearest = int(distances.argmin())
                self._join(search, improver, clusters[nearest], search.score(order))
                write_links(clusters[nearest].centre.order, centres[nearest])

    def _join(self, search: OrderSearch, improver: Improver, cluster: _Cluster, member: Solution) -> None:
        """Draw the cluster's centre towards a new member, and improve the centre if the cluster is now promising."""
        drawn = search.breed(self.assimilate, cluster.centre, member)
        if drawn.rank < cluster.centre.rank:
            cluster.centre = drawn
            cluster.failures = 0
        cluster.volume += 1
        if cluster.volume < self.volume:
            return
        cluster.volume = 0
        if cluster.failures >= self.failures:
            cluster.centre = search.apply(self.perturb, cluster.centre)
            cluster.failures = 0
        improved = improver.improve(cluster.centre)
        if improved.cost < cluster.centre.cost:
            cluster.failures = 0
        else:
            cluster.failures += 1
        cluster.centre = improved
