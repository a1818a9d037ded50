"""Hybrid genetic search."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats
from metaseq.methods.improving import Improver, Improving, descents_for, shares_out
from metaseq.model.roles import Crossover, LocalSearch, Operator
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.constructions import BestInsertion, RandomOrder
from metaseq.operators.crossovers import OrderCrossover, broken_pairs, links
from metaseq.operators.descent import Insertion, Reversal
from metaseq.operators.sequence_crossover import SequenceCrossover


class Memetic(Improving):
    """Hybrid genetic search, after Mecler, Subramanian and Vidal (2021). An iteration makes one child.

    Parents are picked by binary tournament, and children improved until no operator gains. Fitness adds
    a member's rank by cost to its rank by distance from the others, which keeps the population varied.

    Attributes:
        population: The members that survive a selection, which is made after `offspring` children.
        elite: The share of the population that survives on cost alone.
        close: How many of the nearest members a member's distance is averaged over.
        restart: Begin again after this many children, for each survivor, without a better member.
    """

    population: int = param(20, low=2, high=5000, tune=(6, 80), log=True)
    offspring: int = param(20, low=1, high=5000, tune=(4, 80), log=True)
    elite: float = param(0.4, low=0, high=1, tune=(0.1, 0.9))
    close: int = param(3, low=1, tune=(1, 6))
    restart: int = param(100, low=1, tune=(20, 400), log=True)
    start: Operator = param(RandomOrder())
    crossover: Crossover = param(OrderCrossover(), tune=Crossover)
    improve: tuple[Operator, ...] = param((Reversal(), Insertion(block=1)), tune=LocalSearch)

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        if not shares_out(capabilities):
            return {}
        parts = {"start": BestInsertion(), "crossover": SequenceCrossover(), "improve": descents_for(capabilities)}
        return parts | {"population": 6, "offspring": 6}

    def run(self, search: OrderSearch) -> Iterator[None]:
        improver = Improver(search, self, self.improve)
        child, parent = search.begin(self.start), None
        while True:
            pool = _Population(self, search)
            best_cost = np.inf
            children_without_gain = 0
            while children_without_gain < self.restart * self.population:
                yield
                child = search.take_migrant() or improver.improve(child, like=parent)
                pool.add(child)
                if child.cost < best_cost:
                    best_cost = child.cost
                    children_without_gain = 0
                else:
                    children_without_gain += 1
                if pool.added < self.population:
                    child, parent = search.apply(self.start), None
                else:
                    parent, other = pool.pick_parents()
                    child = search.breed(self.crossover, parent, other)
            child, parent = search.apply(self.start), None


class _Population:
    """A population holds the members, and the broken-pairs distances between them."""

    def __init__(self, method: Memetic, search: OrderSearch) -> None:
        self._method = method
        self._search = search
        room = method.population + method.offspring
        self._members: list[Solution] = []
        self._ranks = np.zeros((room, 2))
        self._links = np.zeros((room, 2, search.problem.size), np.int64)
        self._distances = np.full((room, room), np.inf)
        self.added = 0

    def add(self, member: Solution) -> None:
        """Add a member. If the population is then full, select the survivors."""
        count = len(self._members)
        self._members.append(member)
        self._ranks[count] = member.rank
        self._links[count] = links(member.order)
        distances = broken_pairs(self._links[count], self._links[:count], self._search.problem.symmetric)
        self._distances[count, :count] = self._distances[:count, count] = distances
        self.added += 1
        if count + 1 == len(self._ranks):
            while len(self._members) > self._method.population:
                self._remove_worst()

    def pick_parents(self) -> tuple[Solution, Solution]:
        """Pick each of two parents as the fitter of two random members."""
        fitness = self._biased_fitness()
        tournaments = self._search.rng.integers(len(fitness), size=(2, 2)).tolist()
        first, second = (min(rivals, key=lambda member: fitness[member]) for rivals in tournaments)
        return self._members[first], self._members[second]

    def _biased_fitness(self) -> Floats:
        """Return each member's rank by cost plus its weighted rank by diversity. A lower value is fitter."""
        count = len(self._members)
        close = min(self._method.close, count - 1)
        diversity = np.sort(self._distances[:count, :count], axis=1)[:, :close].sum(axis=1)
        costs, energies = self._ranks[:count].T
        cheapest_first = np.lexsort((energies, costs))
        most_diverse_first = np.argsort(-diversity, kind="stable")
        diversity_weight = 1 - self._method.elite * self._method.population / count
        fitness = np.empty(count)
        fitness[cheapest_first] = np.arange(count)
        fitness[most_diverse_first] += diversity_weight * np.arange(count)
        return fitness

    def _remove_worst(self) -> None:
        """Remove the least fit clone, or without clones the least fit member. The last member takes its place."""
        last = len(self._members) - 1
        is_clone = self._distances[: last + 1, : last + 1].min(axis=1) == 0
        fitness = self._biased_fitness()
        fitness[is_clone] += 2 * last  # No fitness is greater than this penalty.
        worst = int(np.argmax(fitness))
        self._members[worst] = self._members[last]
        self._members.pop()
        self._ranks[worst] = self._ranks[last]
        self._links[worst] = self._links[last]
        self._distances[worst, :last] = self._distances[:last, worst] = self._distances[last, :last]
        self._distances[worst, worst] = np.inf
