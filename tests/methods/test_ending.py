"""Every method ends, and gives a sensible answer, on costs that round and on budgets that are next to nothing."""

import itertools
import math

import numpy as np
import pytest

import metaseq as ms
from metaseq.compiler.clock import Clock
from metaseq.core.worker import Worker
from tests.support import MEDIUM, STACKS

FAR_TOO_MANY = 3 * 10**7
"""Evaluations, which stand in for a time limit where a descent would go on for ever."""
FOR_SMALL_ONES = ("network-flow",)
"""They refuse the samples."""


def tour(distances, order):
    length = 0.0
    for step in range(len(order) if len(order) > 1 else 0):
        length += distances[order[step - 1], order[step]]
    return length


def distance(distances, first, second):
    return distances[first, second]


def float_tour(size, seed, kind="plane"):
    rng = np.random.default_rng(seed)
    points = rng.random((size, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    if kind == "cancelling":  # Every tour costs 0, and all that a move changes is rounding.
        distances = points[:, :1] - points[:, 0]
    return ms.CustomProblem(tour, distances, size, link=distance, closed=True, symmetric=kind == "plane")


def methods_for(problem):
    for kind in ms.Method.known().values():
        if kind.is_built_in() and not any(field.is_required() for field in kind.model_fields.values()):
            method = kind().adapted(problem.capabilities)
            if method.name not in FOR_SMALL_ONES and all(
                set(part.needs) <= problem.capabilities for part in method.parts()
            ):
                yield method


@pytest.mark.parametrize("kind", ["plane", "cancelling"])
@pytest.mark.parametrize("size", [3, 5, 30])
def test_every_method_ends_on_float_costs(size, kind):
    descents = ms.Swap(), ms.Reversal(exhaustive=True), ms.Insertion(), ms.Reinsertion()
    for seed in range(4):
        problem = float_tour(size, seed, kind)
        for method in *methods_for(problem), *(ms.ILS(improve=[descent]) for descent in descents):
            result = ms.solve(problem, method, iterations=3, evaluations=FAR_TOO_MANY, seed=seed)
            assert result.stop_reason != "evaluations", method


def test_a_gain_of_one_counts_in_a_huge_cost():
    problem = ms.CustomProblem(lambda data, order: 10**14 + (order * np.arange(12)).sum(), None, 12)
    for descent in ms.Swap(), ms.Reinsertion():
        assert ms.solve(problem, ms.ILS(start="random", improve=[descent]), iterations=0).order == [*range(11, -1, -1)]


def trip(distances, sequence, order):
    return tour(distances, order)


SAMPLES = {
    "tools": lambda: MEDIUM,
    "stacks": lambda: STACKS,
    "links": lambda: float_tour(30, 0),
    "plain": lambda: ms.CustomProblem(tour, float_tour(30, 0).data, 30),
    "sequences": lambda: ms.CustomSequences(trip, float_tour(30, 0).data, 30, 3, combine="max", alike=True),
    "machines": lambda: ms.generate("parallel-tool-switching", jobs=40, tools=30, capacity=12, machines=3)[0],
    "cutting": lambda: ms.Cutting([("a", 4, 3), ("b", 3, 5), ("c", 2, 2)], 13, saw_capacity=2),
    "lengths": lambda: ms.Cutting([("a", 4, 3), ("b", 3, 5), ("c", 2, 2)], [13, 9], saw_capacity=1),
}


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.slow
def test_every_method_survives_a_share_of_the_budget_that_is_spent(sample):
    problem = SAMPLES[sample]()
    budgets = [{"time_limit": 1e-9}, {"iterations": 0}]
    if "permutation" in problem.capabilities:
        # Provers count no evaluations, so iterations end them.
        budgets += [{"evaluations": count, "iterations": 3} for count in (1, 2, 7, 40, 300)]
    for method, budget in itertools.product(methods_for(problem), budgets):
        # The run around it has time left, so no flag tells the method to stop.
        worker = Worker(Clock(), seed=0)
        worker.methods = [method]
        search = problem.open_search(ms.Budget(**budget), worker, None)
        if method.default_budget.is_limited or method.name == "exact":
            list(search.steps(method))
        assert math.isfinite(ms.solve(problem, method, **budget).cost), (method, budget)


def load(times, machine, jobs):
    return times[jobs].sum()


def test_a_run_that_is_cut_short_is_no_worse_than_dealing_the_elements_out_in_turn():
    times = np.sort(np.random.default_rng(0).integers(1, 99, 2000))
    problem = ms.CustomSequences(load, times, 2000, 20, combine="max")
    in_turn = problem.evaluate([range(first, 2000, 20) for first in range(20)])
    for method in methods_for(problem):
        result = ms.solve(problem, method, time_limit=1e-4)
        assert result.cost <= in_turn or result.stop_reason == "finished", method


@pytest.mark.parametrize("seconds", [1e-6, 0.02])
def test_many_materials_share_a_short_time(seconds):
    pieces = [
        (f"{section}/{mark}", 900 + 70 * mark, 3, f"section {section}") for section in range(63) for mark in (1, 2)
    ]
    assert ms.solve(ms.Cutting(pieces, 6000), time_limit=seconds).cost == 126
