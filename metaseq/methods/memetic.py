"""Hybrid genetic search."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import kernel
from metaseq.core.capabilities import Capability
from metaseq.methods.improving import Improving, descents_for, has_only_slow_moves, kick_for, shares_out
from metaseq.methods.population import Population, add_member, make_population, pick_parents, score_of_member
from metaseq.model.batches import Batches
from metaseq.model.breeding import breed
from metaseq.model.composition import Composition
from metaseq.model.handing import write_draft
from metaseq.model.roles import Crossover, LocalSearch, Operator
from metaseq.model.search import OrderSearch, Solution
from metaseq.model.steps import NO_PART, Loop, apply, begin_iteration, end_iteration, until_no_gain
from metaseq.operators.constructions import BestInsertion, RandomOrder
from metaseq.operators.crossovers import OrderCrossover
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
        mutate: An operator that changes each child before it is improved.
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
    mutate: Operator | None = None

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        if shares_out(capabilities):
            parts = {"start": BestInsertion(), "crossover": SequenceCrossover(), "mutate": kick_for(capabilities)}
            return parts | {"improve": descents_for(capabilities), "population": 8, "offspring": 8}
        if Capability.INCIDENCE in capabilities:
            return {}
        if has_only_slow_moves(capabilities):
            return {"improve": descents_for(capabilities), "population": 6, "offspring": 6}
        if Capability.NEAR in capabilities:
            return {"start": BestInsertion(), "mutate": kick_for(capabilities), "population": 8, "offspring": 8}
        return {}

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem = search.problem
        parts = Composition(search, self)
        crossover = parts.add(self.crossover, "cross")
        mutate = NO_PART if self.mutate is None else parts.add(self.mutate)
        improve = parts.add_all(self.improve)
        batches = Batches(parts)
        patience = self.restart * self.population
        founders = _founders(search, self.start)
        while True:
            population = make_population(
                problem.size, bool(problem.symmetric), self.population, self.offspring, self.elite, self.close
            )
            for founder in itertools.islice(founders, self.population):
                yield
                member = search.take_migrant() or parts.once(until_no_gain, founder, improve)
                add_member(population, member.order, member.cost, member.energy)
            while population.added_without_gain < patience:
                yield
                if migrant := search.take_migrant():
                    add_member(population, migrant.order, migrant.cost, migrant.energy)
                batches.run(_evolve, population, crossover, mutate, improve, patience)


def hand_down(search: OrderSearch, solutions: Iterable[Solution]) -> None:
    """Let the next memetic search within this one found its population with these solutions, the best first."""
    search.memory[Memetic] = sorted(solutions, key=lambda solution: solution.cost)


def _founders(search: OrderSearch, start: Operator) -> Iterator[Solution]:
    """Yield those that were handed down, or else the warm start, and then ever more that `start` builds."""
    handed_down = search.memory.pop(Memetic, None)
    if handed_down:
        for solution in handed_down:
            yield search.score(solution.order)
    else:
        yield search.begin(start)
    while True:
        yield search.apply(start)


@kernel
def _evolve(loop: Loop, population: Population, crossover: int, mutate: int, improve: Ints, patience: int) -> None:
    draft, scorer = loop.draft, loop.draft.scorer
    while begin_iteration(loop):
        first, second = pick_parents(population, draft.stream)
        to_beat = score_of_member(population, first)
        if score_of_member(population, second) < to_beat:
            to_beat = score_of_member(population, second)
        breed(loop, crossover, population.orders[first], population.orders[second], to_beat)
        if mutate != NO_PART:
            apply(loop, mutate)
        until_no_gain(loop, improve)
        write_draft(draft, draft.child)
        add_member(population, draft.child, scorer.cost, scorer.energy)
        end_iteration(loop, scorer.cost)
        if population.added_without_gain >= patience:
            return
