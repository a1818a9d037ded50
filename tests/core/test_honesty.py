"""A result claims no more than happened."""

import json
import math
import threading
import time

import numpy as np
import pytest

import metaseq as ms
from tests.support import MEDIUM, STACKS, path_length

METHODS = ["auto", "exact", "ils", "annealing", "tempering", "memetic", "brkga", "cs-brkga", "greedy", "partial-order"]
DISTANCES = np.random.default_rng(0).random((12, 12))


class Idle(ms.Method):
    waits: bool = False

    def run(self, search):
        while self.waits:
            yield


def counting(on_call=lambda count: None):
    """A problem, and the costs of the whole orders that it has been asked for since it was made."""
    calls = []

    def cost(data, order):
        calls.append(path_length(data, order) if len(order) == len(data) else math.inf)
        on_call(len(calls))
        return path_length(data, order)

    problem = ms.CustomProblem(cost, DISTANCES, 12, compile=False, monotone=True)
    calls.clear()
    return problem, calls


@pytest.mark.parametrize(("waits", "reason"), [(False, "nothing_offered"), (True, "iterations")])
def test_a_method_that_offers_nothing_gets_no_credit(waits, reason):
    result = ms.solve(MEDIUM, Idle(waits=waits), iterations=3)
    assert (result.is_fallback, result.stop_reason) == (True, reason)
    assert "found nothing" in result.facts()["note"]
    assert not ms.solve(MEDIUM, [Idle(), ms.Greedy()], workers=2).is_fallback


def test_a_construction_must_return_its_order():
    class Forgetful(ms.Construction):
        def build(self, search):
            search.rng.permutation(search.problem.size)

    with pytest.raises(ms.ContractError, match="must return an order"):
        ms.solve(MEDIUM, Forgetful())


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_in_evaluations_is_exact_for_a_plain_cost(method):
    problem, calls = counting()
    result = ms.solve(problem, method, evaluations=500)
    assert result.evaluations == len(calls) <= 500
    assert result.cost == min(calls) or result.stop_reason == "finished"
    assert not result.optimal
    assert ms.solve(problem, method, evaluations=500).order == result.order


@pytest.mark.parametrize("problem", [MEDIUM, STACKS], ids=["tools", "stacks"])
@pytest.mark.parametrize("method", ["ils", "annealing", "memetic", "brkga"])
def test_a_budget_in_evaluations_with_fast_moves_and_workers(problem, method):
    result = ms.solve(problem, method, evaluations=3001, workers=2)
    assert 3001 <= result.evaluations <= 3010
    assert result.stop_reason == "evaluations"


def test_a_problem_that_counts_no_evaluations_refuses_that_budget():
    with pytest.raises(ms.InputError, match="count no evaluations"):
        ms.solve(ms.generate("cutting")[0], evaluations=10)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("greedy", "partial-order")])
def test_no_evaluation_begins_after_the_limit_and_a_late_answer_is_marked(method):
    is_slow = threading.Event()
    problem, calls = counting(lambda count: time.sleep(0.5 * (count == 1 and is_slow.is_set())))
    is_slow.set()
    result = ms.solve(problem, method, time_limit=0.2)
    # A first evaluation of a partial order is no answer, so a whole one must follow.
    assert [cost for cost in calls if cost < math.inf] == [result.cost]
    assert len(calls) <= 2
    assert (result.late, result.stop_reason, result.to_dict()["late"]) == (True, "time_limit", True)
    assert not ms.solve(problem, "random", time_limit=60).late


def never(data, order):
    return np.inf


@pytest.mark.parametrize(("method", "reason"), [("exact", "infeasible"), ("annealing", "iterations")])
def test_an_infinite_cost_is_nothing_feasible(method, reason, tmp_path):
    result = ms.solve(ms.CustomProblem(never, None, 4), method, iterations=200)
    assert (result.feasible, result.optimal, result.stop_reason, result.trace) == (False, False, reason, ())
    assert result.facts()["cost"] == "nothing feasible found"
    ms.save(result, tmp_path / "plan.json")
    data = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert (data["cost"], data["feasible"]) == (None, False)
    ms.save(result, tmp_path / "plan.html")


def constant(value, order):
    return value


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("cost", "bound", "is_optimal"),
    [
        (1e13 + 9, 1e13, False),
        (1e13 + 0.5, 1e13, False),
        (1e15 + 1, 1e15, False),
        (10**15 + 1, 10**15, False),
        (1e-13, 0, False),
        (1e13, 1e13, True),
        (0.1 + 0.2, 0.3, True),
        (0.3, 0.1 + 0.2, True),
        (4, 3.5, True),
        (4, (0.1 + 0.2) * 10, False),
    ],
)
def test_a_bound_meets_a_cost_only_within_rounding(cost, bound, is_optimal, sign):
    given = {"lower_bound": bound} if sign > 0 else {"upper_bound": -bound, "maximize": True}
    result = ms.solve(ms.CustomProblem(constant, sign * cost, 5, **given), "random")
    assert (result.optimal, result.stop_reason == "optimal") == (is_optimal, is_optimal)
    assert float(result.facts()["cost"].split()[0]) == pytest.approx(sign * cost, abs=1e-3, rel=0)


def test_a_bound_that_is_too_high_by_a_whole_number_is_wrong_at_any_size():
    with pytest.raises(ms.ContractError, match="lower bound"):
        ms.solve(ms.CustomProblem(constant, 1e13, 5, lower_bound=1e13 + 9), "random")
