"""Budgets, callbacks, Ctrl-C and workers."""

import os
import signal
import time

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq.core.islands import EPOCH
from tests.support import MEDIUM, STACKS, TESTE1, tour

FOR_EVER = 10**9


@pytest.mark.parametrize(
    ("budget", "reason"),
    [
        ({"iterations": 7}, "iterations"),
        ({"time_limit": 0.05}, "time_limit"),
        ({"patience": 5}, "patience"),
        ({"target": 110, "iterations": FOR_EVER}, "target"),
    ],
)
@pytest.mark.parametrize("method", ["ils", "annealing", "auto", "memetic"])
def test_each_budget_ends_a_run(method, budget, reason):
    result = ms.solve(MEDIUM, method, **budget)
    assert result.stop_reason == reason
    assert result.cost == MEDIUM.evaluate(result.order) <= budget.get("target", np.inf)
    if reason == "iterations":
        assert result.iterations == 7
    if reason == "patience":
        assert result.iterations >= result.trace[-1].iteration + 5


def test_a_run_stops_at_its_bound():
    loose = ms.ToolSwitching(MEDIUM.matrix, 39)
    result = ms.solve(loose, "annealing", iterations=FOR_EVER)
    assert (result.cost, result.optimal, result.stop_reason) == (1, True, "optimal")


def test_a_limit_too_short_for_any_step_still_gives_an_order():
    assert sorted(ms.solve(MEDIUM, "beam", time_limit=1e-6).order) == list(range(30))


def test_the_result_has_its_trace_and_counts():
    result = ms.solve(MEDIUM, "ils", iterations=20)
    costs = [step.cost for step in result.trace]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == result.cost
    assert (result.operators["tool-graph"].calls, result.operators["random-swaps"].calls) == (1, 20)
    assert sum(counts.new_bests for counts in result.operators.values()) >= len(costs) > 3
    assert 0 < result.operators["swap"].evaluations < result.evaluations


def test_a_callback_watches_and_stops():
    seen = []
    result = ms.solve(MEDIUM, "ils", iterations=FOR_EVER, callback=lambda now: seen.append(now) or len(seen) > 2)
    assert result.stop_reason == "callback"
    assert seen[-1].cost == result.cost


def test_a_callback_that_raises_ends_the_run():
    with pytest.raises(ZeroDivisionError):
        ms.solve(MEDIUM, "ils", iterations=FOR_EVER, callback=lambda now: 1 / 0)


def test_ctrl_c_gives_the_best_so_far():
    sent = []

    def interrupt(now):
        if now.iteration > 3 and not sent:
            sent.append(now.cost)
            os.kill(os.getpid(), signal.SIGINT)

    result = ms.solve(MEDIUM, "tempering", iterations=FOR_EVER, callback=interrupt)
    assert result.stop_reason == "interrupted"
    assert result.cost <= sent[0]


def test_the_clock_counts_set_up_but_not_compilation():
    class SlowStart(ms.Construction):
        def build(self, search):
            time.sleep(0.05)
            return numba.njit(lambda size: np.arange(size))(search.problem.size)

    started = time.perf_counter()
    result = ms.solve(TESTE1, SlowStart())
    assert result.compile_seconds > 0
    assert 0.05 <= result.seconds <= time.perf_counter() - started - result.compile_seconds


@pytest.mark.parametrize("method", ["ils", "tempering", "brkga", "auto", ["ils", "annealing", "tool-graph"]])
@pytest.mark.parametrize("problem", [MEDIUM, STACKS], ids=["tools", "stacks"])
def test_workers_repeat_under_an_iteration_budget(problem, method):
    first, again = (ms.solve(problem, method, iterations=2 * EPOCH + 5, workers=3, seed=4) for _ in range(2))
    assert (first.order, first.evaluations, first.lower_bound) == (
        again.order,
        again.evaluations,
        again.lower_bound,
    )


def test_islands_share_solutions_and_bounds():
    best, arrivals = ms.solve(MEDIUM, "tempering", iterations=100), []

    class Giver(ms.Method):
        def run(self, search):
            search.offer(best.order)
            search.prove(best.cost - 1)

    class Taker(ms.Method):
        def run(self, search):
            while True:
                yield
                if migrant := search.take_migrant():
                    arrivals.append((search.iteration, migrant.cost, search.lower_bound))

    ms.solve(MEDIUM, [Giver(), Taker()], workers=2, iterations=3 * EPOCH)
    assert arrivals == [(EPOCH, best.cost, best.cost - 1)]


def test_a_false_bound_is_an_error_and_never_a_proof():
    class Boaster(ms.Method):
        def run(self, search):
            search.prove(search.apply(ms.Greedy()).cost + 1)

    with pytest.raises(ms.ContractError, match="lower bound"):
        ms.solve(MEDIUM, Boaster())


def test_a_problem_without_a_bound_says_so():
    result = ms.solve(tour(15, compile=False), "ils", iterations=1)
    assert (result.lower_bound, result.optimal, result.to_dict()["lower_bound"]) == (None, False, None)
