import numpy as np
import pytest

import metaseq as ms
from tests.support import MEDIUM, STACKS, TESTE2, optimum, path_length, tour

HEURISTICS = ["ils", "annealing", "tempering", "brkga", "cs-brkga", "memetic", "auto"]
TOUR = tour(8)


@pytest.mark.parametrize("method", HEURISTICS)
def test_heuristics_find_small_optima_on_every_kind_of_problem(method):
    small = ms.generate("open-stacks", patterns=8, pieces=14, density=3)[0]
    for problem in TOUR, small:
        assert ms.solve(problem, method, iterations=200).cost == pytest.approx(optimum(problem))
    assert ms.solve(TESTE2, method, iterations=400).cost == 13


@pytest.mark.parametrize("method", HEURISTICS)
@pytest.mark.parametrize("problem", [MEDIUM, STACKS], ids=["tools", "stacks"])
def test_a_seed_decides_the_result_and_a_warm_start_is_kept(problem, method):
    first, again, other = (ms.solve(problem, method, iterations=6, seed=seed) for seed in (1, 1, 2))
    assert first.order == again.order
    assert first.order != other.order or method == "auto"
    best = ms.solve(problem, "tempering", iterations=60)
    assert ms.solve(problem, method, iterations=2, start=best.order).cost <= best.cost


@pytest.mark.parametrize("method", ["annealing", "tempering"])
def test_temperatures_follow_the_scale_of_the_cost(method):
    problem = tour(30)
    scaled = ms.CustomProblem(path_length, problem.data * 2.0**20, 30)
    assert ms.solve(problem, method, iterations=10).order == ms.solve(scaled, method, iterations=10).order


def test_populations_restart_and_take_any_local_search():
    for method in (
        ms.BRKGA(restart=1, improve=["reversal"]),
        ms.Memetic(population=2, offspring=1, restart=1, improve=["reversal"]),
    ):
        result = ms.solve(MEDIUM, method, iterations=30)
        assert result.operators["reversal"].calls >= 30
    assert result.operators["random"].calls > 2


@pytest.mark.parametrize("budget", [{"time_limit": 0.02}, {"time_limit": 0.2}, {"time_limit": 5, "target": 0}])
def test_auto_has_an_engine_for_every_budget(budget):
    result = ms.solve(MEDIUM, **budget, callback=lambda now: now.iteration > 40)
    by_chance = MEDIUM.evaluate_many(np.argsort(np.random.default_rng(0).random((1000, 30))))
    assert MEDIUM.lower_bound() <= result.lower_bound <= result.cost < by_chance.min()


def test_auto_takes_one_of_its_provers_as_the_engine():
    assert ms.solve(tour(6), ms.Auto(engine="brute-force", proof_share=0)).optimal
