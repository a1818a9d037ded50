"""A population whose fitness rewards both a low cost and a distance from the others (Vidal et al. 2012)."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.stream import Stream, below
from metaseq.compiler.struct import Struct
from metaseq.model.handing import copy_order
from metaseq.operators.distances import SIDES, count_broken_pairs, write_links


class Population(Struct):
    """The first `count` rows are the members. Once all rows are full, only the `survivors` stay."""

    survivors: int
    elite: float  # so many survive on their cost alone
    symmetric: bool
    count: int
    orders: Ints
    costs: Floats
    energies: Floats
    links: Ints
    distances: Ints  # between any two members
    closest: Ints  # room for the distances that a member's diversity is the sum of
    diversities: Ints
    fitness: Floats  # the lower, the fitter
    best_cost: float
    added_without_gain: int


def make_population(size: int, symmetric: bool, survivors: int, offspring: int, elite: float, close: int) -> Population:
    """`elite` is a share of the survivors."""
    room = survivors + offspring
    return Population(
        survivors=survivors,
        elite=elite * survivors,
        symmetric=symmetric,
        count=0,
        orders=np.zeros((room, size), np.int64),
        costs=np.zeros(room),
        energies=np.zeros(room),
        links=np.zeros((room, SIDES, size), np.int64),
        distances=np.zeros((room, room), np.int64),
        closest=np.zeros(min(close, room), np.int64),
        diversities=np.zeros(room, np.int64),
        fitness=np.zeros(room),
        best_cost=np.inf,
        added_without_gain=0,
    )


@outlined
def add_member(population: Population, order: Order, cost: float, energy: float) -> None:
    """Add a member. If the population is then full, select the survivors."""
    new = population.count
    population.count += 1
    copy_order(order, population.orders[new])
    population.costs[new], population.energies[new] = cost, energy
    write_links(order, population.links[new])
    count_broken_pairs(population.links[new], population.links[:new], population.symmetric, population.distances[new])
    for other in range(new):
        population.distances[other, new] = population.distances[new, other]
    if cost < population.best_cost:
        population.best_cost = cost
        population.added_without_gain = 0
    else:
        population.added_without_gain += 1
    if population.count == len(population.orders):
        while population.count > population.survivors:
            _remove(population, _least_fit(population))


@kernel
def pick_parents(population: Population, stream: Stream) -> tuple[int, int]:
    """Pick each of two parents as the fitter of two random members."""
    _rate(population)
    return _tournament(population, stream), _tournament(population, stream)


@inlined
def score_of_member(population: Population, member: int) -> tuple[float, float]:
    return population.costs[member], population.energies[member]


@inlined
def _tournament(population: Population, stream: Stream) -> int:
    one, other = below(stream, population.count), below(stream, population.count)
    return one if population.fitness[one] <= population.fitness[other] else other


@outlined
def _rate(population: Population) -> None:
    """Set each member's fitness: its rank by cost, plus its weighted rank by diversity."""
    count, diversities = population.count, population.diversities
    for member in range(count):
        diversities[member] = _diversity(population, member)
    diversity_weight = 1 - population.elite / count
    for member in range(count):
        score = score_of_member(population, member)
        cheaper = more_diverse = 0
        for other in range(count):  # The earlier member wins a tie.
            other_score = score_of_member(population, other)
            cheaper += other_score < score or (other_score == score and other < member)
            more_diverse += (diversities[other], member) > (diversities[member], other)
        population.fitness[member] = cheaper + diversity_weight * more_diverse


@inlined
def _diversity(population: Population, member: int) -> int:
    """The sum of the distances to the closest members."""
    closest, found = population.closest, 0
    for other in range(population.count):
        distance = population.distances[member, other]
        if other == member or (found == len(closest) and distance >= closest[found - 1]):
            continue
        found = min(found + 1, len(closest))
        rank = found - 1
        while rank and closest[rank - 1] > distance:
            closest[rank] = closest[rank - 1]
            rank -= 1
        closest[rank] = distance
    total = 0
    for rank in range(found):
        total += closest[rank]
    return total


@inlined
def _least_fit(population: Population) -> int:
    """The least fit clone, or without clones the least fit member."""
    _rate(population)
    worst, worst_rank = 0, (False, -np.inf)
    for member in range(population.count):
        is_clone = False
        for other in range(population.count):
            is_clone |= other != member and population.distances[member, other] == 0
        if (is_clone, population.fitness[member]) > worst_rank:
            worst, worst_rank = member, (is_clone, population.fitness[member])
    return worst


@inlined
def _remove(population: Population, member: int) -> None:
    """The last member takes its place."""
    population.count -= 1
    last = population.count
    copy_order(population.orders[last], population.orders[member])
    write_links(population.orders[member], population.links[member])
    population.costs[member], population.energies[member] = population.costs[last], population.energies[last]
    for other in range(last):
        population.distances[member, other] = population.distances[other, member] = population.distances[last, other]
