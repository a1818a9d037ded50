import csv
import itertools
import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.problems.tool_switching import completions
from metaseq.problems.tool_switching.stored import planes_of, window_at
from metaseq.problems.tool_switching.vector_window import join_at_a_glance, join_by_one_pair, join_exactly
from tests.support import DATA, PAIVA, ROOT, from_lists, needs_data, optimum, random_tools, switches


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("tools", [(1, 64), (65, 128), (129, 300)], ids=["one word", "two words", "more"])
def test_every_path_counts_as_ktns(tools, seed):
    problem, rng = random_tools(seed, (1, 30), tools), np.random.default_rng(seed)
    if seed % 4 == 0:  # Small jobs in a roomy magazine give windows that outgrow a vector.
        problem = ms.ToolSwitching(rng.random((tools[1], 60)) < 4 / tools[1], tools[1] // 2)
    length, scorer = rng.integers(1, problem.size + 1) if seed % 2 else problem.size, problem.make_scorer()
    orders, scores = np.array([rng.permutation(problem.size)[:length] for _ in range(35)]), np.zeros((35, 2))
    kernels.score_orders(scorer, orders, scores)
    assert scores[:, 0].tolist() == [kernels.score(scorer, order)[0] for order in orders]
    assert scores[0, 0] == switches(problem, orders[0]) == problem.reference_cost(orders[0])
    kernels.anchor(scorer, orders[0])
    for _ in range(40):
        move = np.array([[*np.sort(rng.integers(length + 1, size=4)), rng.integers(4)]])
        if kernels.seek(scorer, move, np.array([rng.choice([np.inf, scorer.cost + 2])])) == 0:
            kernels.commit(scorer, move[0])
        assert scorer.cost == kernels.score(scorer, scorer.order[:length])[0]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the CPU names are those of x86")
@pytest.mark.slow
def test_the_vectors_are_right_without_avx512():
    environment = os.environ | {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": "+avx2"}
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", "every_path and two"]
    ended = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout  # It is not 0 either if no test was selected.


@pytest.mark.parametrize("seed", range(40))
def test_the_plan_can_be_carried_out(seed):
    problem = random_tools(seed)
    order = np.random.default_rng(seed).permutation(problem.size)
    magazine, plan = set(problem.loaded), problem.plan(order)
    for job, step in zip(order, plan):
        assert set(step["remove"]) <= magazine
        magazine = magazine - set(step["remove"]) | set(step["insert"])
        assert {problem.tools[tool] for tool in np.flatnonzero(problem.matrix[:, job])} <= magazine
        assert len(magazine) <= problem.capacity
    assert sum(len(step["remove"]) for step in plan) == problem.evaluate(order)
    assert problem.loads(order) == problem.evaluate(order) + len(magazine) - len(problem.loaded)


@pytest.mark.parametrize("seed", range(80))
def test_bounds_and_the_reduction_keep_the_optimum(seed):
    problem = random_tools(seed, (2, 7))
    assert problem.lower_bound() <= optimum(problem) == optimum(getattr(problem.reduction(), "problem", problem))


def test_paiva_and_carvalhos_example_with_its_errata():
    assert PAIVA.loads([2, 3, 0, 4, 1]) == 8
    assert [switches(PAIVA, [0, 1, 4, last]) + 3 for last in (2, 3)] == [7, 8]
    assert ms.solve(PAIVA, "exact").to_dict()["loads"] == 7


@pytest.mark.parametrize(
    "method",
    ["auto", "exact", "ils", "annealing", "tempering", "tool-graph", "memetic", "beam", "network-flow"],
)
def test_edge_cases_simply_work(method):
    for problem in (
        from_lists([[1, 2]], 2),
        from_lists([[], []], 1),
        from_lists([[1], [], [9]], 10**6),
        ms.ToolSwitching(np.zeros((0, 2)), 1),
    ):
        result = ms.solve(problem, method)
        assert (result.cost, result.optimal, len(result.to_dict()["plan"])) == (0, True, problem.size)


def test_loaded_tools_break_the_symmetry():
    problem = from_lists([[1, 2], [3, 4]], 2, loaded=["3", "4"])
    assert (problem.evaluate([0, 1]), ms.solve(problem).order, ms.solve(problem).cost) == (4, [1, 0], 2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_lists([[1], [1, 2, 3]], 2), "job '2' needs 3 tools, but the magazine holds 2"),
        (lambda: from_lists([[1]], 0), "capacity"),
        (lambda: from_lists([[1], [2]], 1, loaded=[1, 2]), "2 tools are said to be loaded"),
        (lambda: from_lists([[1], [2]], 1, loaded=["drill"]), "unknown loaded tool 'drill'"),
        (lambda: from_lists([[1], [2]], 1, jobs=["a", "a"]), "both labelled 'a'"),
        (lambda: ms.ToolSwitching([[1, float("nan")]], 1), "negative or missing"),
        (lambda: PAIVA.evaluate([0, 1, 2]), "3 entries"),
        (lambda: PAIVA.evaluate_many([[0, 1, 2, 3, 4], [0, 1, 2, 3, 68]]), "row 1.*lacks 4"),
        (lambda: ms.generate("tool-switching", jobs=50, tools=4, capacity=2), "found only 6 of 50 jobs"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ms.InputError, match=message):
        make()


def test_generated_jobs_follow_crama():
    (first, second), (again,) = (
        ms.generate("tool-switching", jobs=40, tools=60, capacity=20, count=count) for count in (2, 1)
    )
    assert (first.matrix == again.matrix).all()
    assert (first.matrix != second.matrix).any()
    assert set(first.matrix.sum(axis=0)) <= set(range(7, 21))
    assert not any((one <= other).all() for one, other in itertools.permutations(first.matrix.T, 2))


@needs_data
def test_public_instances_reach_their_known_optima():
    with open(DATA / "tool-switching" / "known.csv") as file:
        rows = [row for row in csv.DictReader(file) if int(row["jobs"]) <= 10][::25]
    results = [ms.solve(ms.read(DATA / "tool-switching" / row["instance"]), "exact") for row in rows]
    assert [(result.cost, result.optimal) for result in results] == [(int(row["best_switches"]), True) for row in rows]


@pytest.mark.parametrize("seed", range(30))
def test_no_completion_costs_less_than_its_bound(seed):
    problem = random_tools(seed, (2, 6))
    bare, table = ms.ToolSwitching(problem.matrix, problem.capacity), completions.make_completions(problem.jobs)
    for _ in table.bounds:
        completions.extend(table)
    for members, first in itertools.product(range(len(table.bounds)), range(problem.size)):
        rest = [job for bit, job in enumerate(table.covered) if members >> bit & 1 and job != first]
        least = min(switches(bare, [first, *order]) for order in itertools.permutations(rest))
        assert table.bounds[members, first] <= least
        assert table.bounds[members, first] == least or len(rest) > 2


@numba.njit
def savings_at(jobs, stored, cut):
    before, after = window_at(stored, stored.cut_window[0, cut]), window_at(stored, stored.cut_window[1, cut])
    arguments = before, after, planes_of(jobs)
    return join_exactly(*arguments), join_at_a_glance(*arguments), join_by_one_pair(*arguments)


@pytest.mark.parametrize("capacity", [20, 30, 50, 80])
def test_a_join_is_exact_and_the_quick_ones_are_hopeful(capacity):
    problem = ms.generate("tool-switching", jobs=60, tools=110, capacity=capacity, max_tools=15)[0]
    scorer, order = problem.make_scorer(), np.arange(60)
    kernels.anchor(scorer, order)
    data = scorer.routines.data
    for cut in range(1, 60):
        exact, glanced, paired = savings_at(data.jobs, data.windows, cut)
        assert data.windows.cut_loads[:, cut].sum() - problem.loads(order) == exact <= glanced <= paired
