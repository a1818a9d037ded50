"""The compiled population against a plain one, and crossovers in its loop."""

import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.api.contract.problems import open_search
from metaseq.methods.population import add_member, make_population
from tests.model.models import make
from tests.model.test_one_model import ALL, fleet_of

SURVIVORS, OFFSPRING, ELITE, CLOSE = 5, 4, 0.4, 2


def distance(order, other, symmetric):
    pairs = set(itertools.pairwise(other))
    if symmetric:
        pairs |= set(itertools.pairwise(other[::-1]))
    return len(set(itertools.pairwise(order)) - pairs)


def least_fit(members, symmetric):
    indices = range(len(members))
    distances = [
        sorted(distance(members[one][1], members[other][1], symmetric) for other in indices if other != one)
        for one in indices
    ]
    by_cost = sorted(indices, key=lambda one: members[one][0])
    by_diversity = sorted(indices, key=lambda one: -sum(distances[one][:CLOSE]))
    weight = 1 - ELITE * SURVIVORS / len(members)
    return max(indices, key=lambda one: (distances[one][0] == 0, by_cost.index(one) + weight * by_diversity.index(one)))


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_survivors_are_those_of_a_plain_selection(symmetric):
    rng = np.random.default_rng(1)
    population, members = make_population(4, symmetric, SURVIVORS, OFFSPRING, ELITE, CLOSE), []
    for _ in range(200):
        order, cost = rng.permutation(4), float(rng.integers(8))
        add_member(population, order, cost, cost)
        members.append((cost, order.tolist()))
        if len(members) == SURVIVORS + OFFSPRING:
            while len(members) > SURVIVORS:
                members[least_fit(members, symmetric)] = members[-1]
                members.pop()
        assert list(zip(population.costs, population.orders[: population.count].tolist())) == members


def by_turns(draft, is_used):
    """Take the next unused entry of one parent or the other."""
    for entry in range(len(is_used)):
        is_used[entry] = False
    for position in range(len(draft.child)):
        parent = draft.first_parent if kernels.below(draft.stream, 2) else draft.second_parent
        for entry in parent:
            if not is_used[entry]:
                draft.child[position], is_used[entry] = entry, True
                break


class ByTurns(ms.Crossover):
    def as_kernel(self, search):
        return by_turns, np.zeros(search.problem.size, bool)


class Halves(ms.Crossover):
    def cross(self, search, first, second):
        head = first[: len(first) // 2]
        return np.concatenate([head, second[~np.isin(second, head)]])


BUILT_IN = [kind() for kind in ms.Crossover.known().values() if kind.is_built_in()]


@pytest.mark.parametrize("crossover", [*BUILT_IN, ms.SequenceCrossover(repair="random"), ByTurns(), Halves()], ids=str)
@pytest.mark.parametrize(("vans", "names"), [(None, "precedences"), (None, "optional frozen"), (3, ALL)])
def test_children_keep_to_the_rules(crossover, vans, names):
    fleet = fleet_of("path", 9, vans, names, seed=2)
    method = ms.Memetic(population=4, offspring=3, crossover=crossover, improve=[], start="random")
    result = ms.solve(fleet.problem, method, iterations=60)
    assert result.operators[crossover.name].calls == 56
    search = open_search(fleet.problem.joined)
    for _ in range(20):
        first, second = (search.score(search.rng.permutation(search.problem.size)) for _ in range(2))
        sequences = fleet.problem.rules.solution_of(search.breed(crossover, first, second).order)
        assert fleet.keeps_rules([stops.tolist() for stops in sequences])


def twice_the_first(draft, settings):
    draft.child[1] = draft.child[0]


def test_a_crossover_that_makes_no_order_is_named():
    class Faulty(ms.Crossover):
        def as_kernel(self, search):
            return twice_the_first, None

    with pytest.raises(ms.ContractError, match="crossover faulty broke the contract: an order repeats"):
        ms.solve(make("path", 8), ms.Memetic(population=2, crossover=Faulty()), iterations=5)
