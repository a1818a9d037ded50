import itertools

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq.compiler.clock import Clock
from metaseq.compiler.stream import Stream
from metaseq.core.budget import Budget
from metaseq.core.worker import Worker
from metaseq.operators.distances import count_broken_pairs, write_links
from metaseq.operators.one_block import join_run
from metaseq.operators.tool_graph import breadth_first_rows
from tests.support import MEDIUM, PAIVA, random_stacks, random_tools, switches, tour


def search_on(problem, seed=0):
    return problem.open_search(Budget(iterations=10), Worker(Clock(), seed), None)


def swaps(order):
    for first, second in itertools.combinations(range(len(order)), 2):
        yield [order[second] if at == first else order[first] if at == second else job for at, job in enumerate(order)]


def reversals(order):
    for start, end in itertools.combinations(range(len(order) + 1), 2):
        yield order[:start] + order[start:end][::-1] + order[end:]


def insertions(order):
    for start, length, step in itertools.product(range(len(order)), (1, 2, 3), (1, -1)):
        rest = order[:start] + order[start + length :]
        for gap in set(range(len(rest) + 1)) - {start}:
            yield rest[:gap] + order[start : start + length][::step] + rest[gap:]


@pytest.mark.parametrize(
    ("kind", "neighbours"), [(ms.Swap, swaps), (ms.Reversal, reversals), (ms.Insertion, insertions)]
)
@pytest.mark.parametrize("seed", range(6))
def test_an_exhaustive_descent_ends_in_a_local_optimum(kind, neighbours, seed):
    for problem in (
        random_tools(seed, (12, 20), (10, 80)),
        random_stacks(seed, (12, 20), (10, 30)),
        tour(9, seed, compile=False),
    ):
        found = search_on(problem, seed).apply(kind(exhaustive=True), np.arange(problem.size))
        assert problem.evaluate_many(list(neighbours(found.order.tolist()))).min() >= found.cost - 1e-6


def test_paiva_and_carvalhos_construction():
    assert [row + 1 for row in breadth_first_rows(PAIVA.incidence)] == [1, 4, 2, 3, 6, 5]
    result = ms.solve(PAIVA, "tool-graph")
    assert result.to_dict()["order"] == ["1", "2", "5", "3", "4"]
    assert PAIVA.loads(result.order) == 8


def test_paiva_and_carvalhos_one_block_grouping():
    scorer, scratch = PAIVA.make_scorer(), (np.zeros((2, 5), np.int64), np.zeros(1))
    ms.kernels.anchor(scorer, np.arange(5))
    assert PAIVA.loads(scorer.order) == 9
    for job, expected in (0, [2, 3, 4, 1, 5]), (1, [3, 4, 1, 5, 2]):  # Tool 1's first run joins job 5.
        join_run(scorer, np.array([job]), (4, 4), scratch)
        assert ((scorer.order + 1).tolist(), PAIVA.loads(scorer.order)) == (expected, 8)


@pytest.mark.parametrize("seed", range(10))
def test_greedy_and_best_insertion_take_a_cheapest_step(seed):
    problem = random_tools(seed, (8, 8), (10, 12))
    order = search_on(problem, seed).apply(ms.Greedy()).order.tolist()
    for step in range(len(order)):
        assert switches(problem, order[: step + 1]) == min(
            switches(problem, [*order[:step], job]) for job in order[step:]
        )
    repaired = np.array(order[::-1])
    ms.BestInsertion().complete(search_on(problem), repaired, 7)
    kept = order[:0:-1]
    assert switches(problem, repaired) == min(
        switches(problem, [*kept[:gap], order[0], *kept[gap:]]) for gap in range(8)
    )


@pytest.mark.parametrize(
    ("operator", "most_broken"),
    [
        (ms.RandomSwaps(fraction=0.01), 4),
        (ms.RandomReversals(count=1), 2),
        (ms.RandomInsertions(count=1), 3),
        (ms.DoubleBridge(), 3),
        (ms.Rotation(count=1), 1),
    ],
)
def test_a_perturbation_makes_one_move_of_its_kind(operator, most_broken):
    search, given = search_on(MEDIUM), np.arange(30)
    orders = [search.apply(operator, given).order for _ in range(30)]
    assert all((order != given).any() for order in orders)
    assert max(broken_pairs(given, order, True) for order in orders) == most_broken


def broken_pairs(order, other, symmetric):
    links, distance = np.empty((2, 2, len(order)), np.int64), np.empty(1, np.int64)
    write_links(np.array(order), links[0])
    write_links(np.array(other), links[1])
    count_broken_pairs(links[0], links[1:], symmetric, distance)
    return distance[0]


def test_broken_pairs_ignore_direction_only_if_symmetric():
    forwards = np.arange(6)
    assert (broken_pairs(forwards, forwards[::-1], True), broken_pairs(forwards, forwards[::-1], False)) == (0, 5)


@pytest.mark.parametrize("kind", [ms.OrderCrossover, ms.PartiallyMappedCrossover, ms.EdgeCrossover, ms.PathRelinking])
def test_a_crossover_inherits_from_both_parents(kind):
    search = search_on(MEDIUM)
    first, second = search.score(np.arange(30)), search.score(search.rng.permutation(30))
    assert (search.breed(kind(), first, search.score(first.order[::-1])).order == first.order).all()
    children = [search.breed(kind(), first, second).order for _ in range(20)]
    assert any(
        len({tuple(child), tuple(first.order), tuple(second.order), tuple(second.order[::-1])}) == 4
        for child in children
    )


def test_acceptance_rules():
    search = search_on(MEDIUM)
    search.best = current = ms.Solution(100, 5, np.arange(30))
    candidates = [current._replace(cost=cost) for cost in (99, 100, 101, 150)]

    def verdicts(rule):
        return [bool(rule.accepts(search, current, candidate)) for candidate in candidates]

    assert verdicts(ms.Better()) == [True, False, False, False]
    assert verdicts(ms.NotWorse()) == [True, True, False, False]
    assert verdicts(ms.Threshold(margin=0.02)) == [True, True, True, False]
    assert verdicts(ms.Always()) == [True] * 4
    assert np.mean([verdicts(ms.Metropolis(worse=0.01))[2] for _ in range(1000)]) == pytest.approx(0.5, abs=0.06)


def test_random_choice_follows_its_weights():
    method = ms.ILS(perturb=ms.RandomChoice(operators=["double-bridge", "rotation"], weights=[0, 1]), improve=[])
    counts = ms.solve(MEDIUM, method, iterations=9).operators
    assert (counts["rotation"].calls, "double-bridge" in counts) == (9, False)


def test_a_kernel_can_be_handed_to_compiled_code():
    drawn = numba.njit(lambda draw, stream: draw(stream, 1000))(ms.kernels.below, Stream(state=1))
    assert drawn == ms.kernels.below(Stream(state=1), 1000)
