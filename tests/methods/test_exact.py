"""Every exact method against brute force, and against the others where that is out of reach."""

import time

import numpy as np
import pytest

import metaseq as ms
from tests.support import MEDIUM, STACKS, TESTE1, optimum, random_stacks, random_tools, tour

ENOUGH = 10**7
GENERIC = [
    ms.Exact(),
    ms.Auto(),
    ms.Beam(),
    ms.PartialOrder(),
    ms.PartialOrder(next_element=ms.FewestBranches(sample=2), node_order=ms.RandomBacktracking()),
    ms.PartialOrder(node_order=ms.LevelByLevel()),
    ms.SubsetBound(),
]


def proved(problem, method):
    result = ms.solve(problem, method, iterations=ENOUGH)
    assert result.optimal, method
    if isinstance(method, ms.Exact | ms.Beam):
        assert ms.solve(problem, method, iterations=ENOUGH, start=range(problem.size)).cost == result.cost
    return result.cost


@pytest.mark.parametrize("seed", range(150))
def test_tool_switching_against_brute_force(seed):
    problem = random_tools(seed, tools=(1, 12) if seed % 5 else (65, 80))
    assert {proved(problem, method) for method in GENERIC} == {optimum(problem)}


@pytest.mark.parametrize("seed", range(40))
def test_the_models_against_brute_force(seed):
    problem = random_tools(seed, jobs=(3, 6), tools=(4, 7))
    assert proved(problem, "network-flow") == proved(problem, "tang-denardo") == optimum(problem)


@pytest.mark.parametrize("seed", range(100))
def test_open_stacks_against_brute_force(seed):
    problem = random_stacks(seed)
    assert {proved(problem, method) for method in [*GENERIC, ms.PatternDP()]} == {optimum(problem)}


@pytest.mark.parametrize("seed", range(25))
def test_the_provers_agree_on_larger_instances(seed):
    problem = random_tools(seed, jobs=(11, 13), tools=(12, 18))
    assert len({proved(problem, method) for method in GENERIC[:5]}) == 1


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("make", [random_tools, random_stacks])
def test_a_search_that_is_cut_short_keeps_a_valid_bound(make, seed):
    problem = make(seed, (8, 8), (10, 14))
    starved = [
        ms.Beam(memory_mb=0.001),
        ms.PartialOrder(memory_mb=1e-5),
        ms.Exact(memory_mb=0.001),
        ms.PartialOrder5(t=2),
    ]
    truncated = [
        kind(s=1 + seed % 2) for kind in (ms.PartialOrder1, ms.PartialOrder2, ms.PartialOrder3, ms.PartialOrder4)
    ]
    best = optimum(problem)
    for method in *starved, *truncated, ms.PartialOrder(), ms.SubsetBound(elements=4):
        result = ms.solve(problem, method, iterations=1 + seed)
        assert result.lower_bound <= best <= result.cost


@pytest.mark.parametrize("problem", [MEDIUM, STACKS], ids=["tools", "stacks"])
def test_a_beam_ends_at_its_memory_cap_without_a_proof(problem):
    result = ms.solve(problem, ms.Beam(memory_mb=0.01), iterations=ENOUGH)
    assert (result.stop_reason, result.optimal) == ("finished", False)


def test_exact_needs_only_a_cost():
    problem = tour(8)
    assert proved(problem, "exact") == pytest.approx(optimum(problem))


def test_pinto_and_yanasses_preprocessing():
    result = ms.solve(TESTE1, "network-flow")
    counts = [result.statistics[key] for key in ("nodes_before", "nodes_after", "sets_before", "sets_after")]
    assert (result.cost, result.optimal, counts) == (3, True, [10, 9, 8, 4])


def test_too_many_states_are_refused_with_their_count():
    with pytest.raises(ms.InputError, match=r"40,225,345,056 magazine states.*'exact'"):
        ms.solve(MEDIUM, "network-flow")


@pytest.mark.parametrize("engine", ["pattern-dp", "partial-order-1", "memetic"])
def test_auto_gives_an_engine_the_problem_that_it_was_written_for(engine):
    problem = ms.OpenStacks(np.random.default_rng(11).random((40, 40)) < 0.08)
    result = ms.solve(problem, ms.Auto(engine=engine), iterations=50)
    assert result.lower_bound <= proved(problem, "exact") <= result.cost


def test_a_stop_within_the_last_batch_is_no_proof():
    def slow(data, order):
        time.sleep(0.01)
        return -order[0]

    assert not ms.solve(ms.CustomProblem(slow, None, 7, compile=False), "brute-force", time_limit=0.05).optimal


def test_a_beam_that_is_stopped_within_a_level_proves_nothing():
    class _Stopped(ms.Method):
        def run(self, search):
            search.offer(search.score(np.arange(search.problem.size)))
            search.worker.stop[0] = 1
            next(ms.Beam(width=1000).run(search), None)
            yield

    result = ms.solve(MEDIUM, _Stopped())
    assert (result.solution, result.optimal) == (list(range(MEDIUM.size)), False)


def test_iterations_end_a_search_that_finds_only_infinite_costs():
    problem = ms.CustomProblem(lambda data, order: np.inf if len(order) == 13 else 0.0, None, 13, monotone=True)
    assert ms.solve(problem, "partial-order", iterations=3).stop_reason == "iterations"
