"""The worked examples of Yanasse, Rodrigues and Senne (2009), and the truncations."""

import numpy as np
import pytest

import metaseq as ms
from metaseq.compiler.clock import Clock
from metaseq.core.budget import Budget
from metaseq.core.worker import Worker
from tests.support import MEDIUM, TESTE1, TESTE2


class Recording(ms.FarthestElement):
    def choose(self, search, nodes, cutoff):
        labels = search.problem.labels
        expanded = [int(labels[job]) for job in nodes.orders[0, : nodes.length + 1]]
        search.statistics.setdefault("walk", []).append((expanded[:-1], nodes.costs[0], expanded[-1]))
        return super().choose(search, nodes, cutoff)


def test_teste2_is_walked_as_in_the_paper():
    reduced = TESTE2.reduction().problem
    assert list(map(int, reduced.labels)) == [7, 10, 11, 12, 13, 14, 16, 18, 19, 20, 21, 22, 23, 24, 25]
    search = reduced.open_search(Budget(), Worker(Clock(), 0), None)
    list(search.steps(ms.PartialOrder(next_element=Recording())))
    assert search.statistics["walk"][:3] == [
        ([24, 25], 5, 19),
        ([24, 19, 25], 7, 23),
        ([24, 19, 23, 25], 8, 22),
    ]
    assert search.best.cost == search.lower_bound == 13


@pytest.mark.parametrize(
    ("problem", "counts"),
    [
        (
            TESTE1,
            {
                (2, 8): 2,
                (4, 2, 8): 3,
                (2, 4, 8): 2,
                (2, 8, 4): 3,
                (7, 2, 4, 8): 3,
                (2, 5, 6, 4, 8, 3, 1, 7): 3,
            },
        ),
        (
            TESTE2,
            {
                (19, 24, 25): 8,
                (24, 25, 19): 9,
                (23, 24, 19, 25): 11,
                (24, 19, 25, 23): 9,
                (24, 19, 22, 23, 25): 10,
            },
        ),
        (
            TESTE2,
            {(11, 22): 0, (11, 22, 14, 21, 7, 18, 12, 24, 13, 19, 10, 20, 16, 23, 25): 13},
        ),  # Table 6 misprints the pair.
    ],
)
def test_the_papers_partial_orders(problem, counts):
    search = problem.open_search(Budget(), Worker(Clock(), 0), None)
    assert {jobs: search.score(np.array(jobs) - 1).cost for jobs in counts} == counts


def test_teste1_takes_the_papers_few_nodes():
    result = ms.solve(TESTE1, "partial-order")
    assert (result.cost, result.optimal) == (3, True)
    assert 0 < result.statistics["nodes"] <= 4 * 3 + 3


def test_the_truncations_keep_what_they_say():
    costs, rng = np.array([[4.0, 3, 3, 5], [6, 7, 2, np.inf]]), np.random.default_rng(0)
    assert costs[ms.BestBranches(s=3).keep(costs, rng)].tolist() == [4, 3, 3, 6, 7, 2]
    assert costs[ms.TiedBranches(s=3).keep(costs, rng)].tolist() == [3, 3, 2]
    kept = {tuple(np.flatnonzero(ms.BestOfLevel(t=2).keep(costs, rng))) for _ in range(20)}
    assert kept == {(1, 6), (2, 6)}


@pytest.mark.parametrize("number", range(1, 6))
def test_each_truncation_solves_and_serves_as_start_and_repair(number):
    part = ms.Method.from_dict({"method": f"partial-order-{number}", "nodes": 50, **({"t": 20} if number == 5 else {})})
    assert ms.solve(TESTE2, part.name, iterations=10**5).cost <= 14
    result = ms.solve(MEDIUM, ms.ILS(start=part, perturb=ms.RuinAndRecreate(repair=part), improve=[]), iterations=5)
    assert result.cost < ms.solve(MEDIUM, "tool-graph").cost


def test_the_subset_bound_grows_with_the_subset():
    bounds = []
    for count in 3, 4, 5, 15:
        search = TESTE2.reduction().problem.open_search(Budget(), Worker(Clock(), 0), None)
        list(search.steps(ms.SubsetBound(elements=count)))
        bounds.append(search.lower_bound)
    assert bounds == [7, 8, 10, 13]
