"""The patterns that a relaxation's prices leave, and what is proved with them."""

import threading

import numpy as np
import pytest

import metaseq as ms
from metaseq.methods.linear import Program, wait_for_solvers
from metaseq.problems.cutting.solving import promising, selection
from metaseq.problems.cutting.solving.bounds import bound_by_relaxation
from metaseq.problems.cutting.solving.pattern_model import all_patterns
from metaseq.problems.cutting.solving.relaxation import solved


def order_of(seed, unit=1):
    rng = np.random.default_rng(seed)
    sizes = rng.choice(np.arange(15, 62), rng.integers(4, 9), replace=False).tolist()
    return ms.Cutting([(str(size), size * unit + 1, int(rng.integers(1, 4))) for size in sizes], 100 * unit + 3)


@pytest.mark.parametrize("unit", [1, 100_003], ids=["exact table", "coarse table"])
@pytest.mark.parametrize("seed", range(20))
def test_the_possible_patterns_hold_an_optimal_plan(seed, unit):
    problem, found = order_of(seed, unit), []
    best = ms.solve(problem, "exact")

    class Listing(ms.Method):
        needs = ("cutting",)

        def run(self, search):
            relaxation = bound_by_relaxation(search)
            found.extend(promising.possible_patterns(problem.scaled, relaxation, best.cost, 10_000))

    ms.solve(problem, Listing())
    assert best.optimal
    assert {pattern for pattern, _ in best.solution.cuts} <= set(found) <= set(all_patterns(problem.scaled, 10_000))


class FromTheMaterialsBound(ms.Method):
    """It keeps the relaxation's bound to itself, so every object above the material's takes a proof."""

    needs = ("cutting",)

    def run(self, search):
        search.relaxation = solved(search, search.problem.scaled)
        for turn in range(10):
            selection._meet_the_bound(search, turn, is_timed=False)
            yield


def test_the_bound_rises_to_the_optimum_and_no_further():
    problems = [ms.Cutting([*order_of(seed).pieces, ("long", 55, 3)], 103) for seed in range(25)]
    results = [ms.solve(problem, FromTheMaterialsBound()) for problem in problems]
    assert [(one.cost, one.optimal) for one in results] == [(ms.solve(one, "exact").cost, True) for one in problems]
    assert any(result.cost > problem.lower_bound() for result, problem in zip(results, problems))


def test_auto_finds_hidden_triplets():
    rng = np.random.default_rng(0)
    firsts, seconds = rng.integers(380, 490, 40), rng.integers(250, 260, 40)
    sizes, counts = np.unique([*firsts, *seconds, *(1000 - firsts - seconds)], return_counts=True)
    problem = ms.Cutting([(str(size), int(size), int(count)) for size, count in zip(sizes, counts)], 1000)
    assert ms.solve(problem, iterations=40).cost == 40


def test_a_solver_that_does_not_come_back_is_left_behind(monkeypatch):
    run, released = Program._run, threading.Event()
    monkeypatch.setattr(
        Program, "_run", lambda self, highs: released.wait(60) if self._is_integer else run(self, highs)
    )
    problem = ms.Cutting([("a", 51, 2), ("b", 46, 5), ("c", 17, 1)], 100, saw_capacity=3, cycle_cost=20)
    result = ms.solve(problem, "exact", time_limit=0.2)
    is_left = any(thread.name == "metaseq-highs" for thread in threading.enumerate())
    released.set()
    wait_for_solvers()
    assert "metaseq-highs" not in [thread.name for thread in threading.enumerate()]
    assert (is_left, result.feasible, result.stop_reason) == (True, True, "time_limit")
