"""Biased random-key genetic algorithms, alone and under clustering search."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.core.roles import Method
from metaseq.methods.improving import Improving
from metaseq.model.roles import Crossover, LocalSearch, Operator, Perturbation
from metaseq.model.routines import COST
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.combinators import until_no_gain
from metaseq.operators.crossovers import PathRelinking, broken_pairs, links
from metaseq.operators.descent import Insertion, Reversal, Swap
from metaseq.operators.perturbations import RandomSwaps

_MOST_KEYS = 200_000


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
        size, rng, seeded = search.problem.size, search.rng, search.best
        count = min(self.population, max(_MOST_KEYS // size, 10))
        elite, mutants = min(max(round(self.elite * count), 1), count - 1), int(self.mutants * count)
        while True:
            keys, scores = rng.random((count, size)), np.empty((count, 2))
            settled, best_cost, idle = 0, np.inf, 0
            while idle < self.restart:
                if seeded:
                    keys[-1] = _keys_for(seeded.order)
                newcomers = _decode(search, keys[settled:], scores[settled:], improve)
                ranking = np.lexsort(scores.T[::-1])
                keys, scores, settled = keys[ranking], scores[ranking], elite
                best_cost, idle = (scores[0, COST], 0) if scores[0, COST] < best_cost else (best_cost, idle + 1)
                yield newcomers
                seeded, children = search.take_migrant(), count - elite - mutants
                keys[elite : elite + children] = np.where(
                    rng.random((children, size)) < self.bias,
                    keys[rng.integers(elite, size=children)],
                    keys[rng.integers(elite, count, size=children)],
                )
                keys[elite + children :] = rng.random((mutants, size))


def _keys_for(order: Order) -> Floats:
    return (np.argsort(order) + 0.5) / len(order)


def _decode(search: OrderSearch, keys: Floats, scores: Floats, improve: tuple[Operator, ...]) -> Ints:
    orders = np.argsort(keys, axis=1)
    scores[:] = search.score_many(orders)
    ranking = np.lexsort(scores.T[::-1])
    best = until_no_gain(search, improve, search.score(orders[ranking[0]]))
    search.offer(best)
    if improve:
        keys[ranking[0]], scores[ranking[0]] = _keys_for(best.order), best.rank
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
        centres = np.array([links(cluster.centre.order) for cluster in clusters])
        for newcomers in self.generations(search, ()):
            yield
            for order in newcomers[: self.sample]:
                if search.stopped:
                    return
                nearest = int(broken_pairs(links(order), centres, symmetric).argmin())
                self._join(search, clusters[nearest], search.score(order))
                centres[nearest] = links(clusters[nearest].centre.order)

    def _join(self, search: OrderSearch, cluster: _Cluster, member: Solution) -> None:
        drawn = search.breed(self.assimilate, cluster.centre, member)
        if drawn.rank < cluster.centre.rank:
            cluster.centre, cluster.failures = drawn, 0
        cluster.volume = (cluster.volume + 1) % self.volume
        if cluster.volume:
            return
        if cluster.failures >= self.failures:
            cluster.centre, cluster.failures = search.apply(self.perturb, cluster.centre), 0
        improved = until_no_gain(search, self.improve, cluster.centre)
        cluster.failures = 0 if improved.cost < cluster.centre.cost else cluster.failures + 1
        cluster.centre = improved
