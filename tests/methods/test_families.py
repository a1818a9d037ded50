"""The parts of the families of heuristics."""

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.contract.problems import open_search
from metaseq.compiler.clock import Clock
from metaseq.core.worker import Worker
from metaseq.methods.adaptive import Annealer
from metaseq.model.search import OrderSearch
from tests.support import MEDIUM

(CITIES,) = ms.generate("tsp", cities=30)


@pytest.fixture
def search():
    return open_search(CITIES)


def test_removals_take_what_they_say(search):
    order = np.array(ms.solve(CITIES, "ils", iterations=20).order)
    assert [ms.RandomRemoval(**given).amount(30) for given in ({}, {"count": 99}, {"share": 0.2})] == [4, 30, 6]
    assert np.diff(np.sort(ms.BlockRemoval().choose(search, order, 5))).tolist() == [1] * 4
    savings = [search.score(np.delete(order, position)).cost for position in range(30)]
    assert ms.WorstRemoval(greed=1e9).choose(search, order, 3).tolist() == np.argsort(savings)[:3].tolist()
    first, second = order[ms.RelatedRemoval().choose(search, order, 2)]
    near = CITIES.neighbours.items.reshape(30, -1)
    assert second in near[first] or first in near[second]


def test_regret_insertion_agrees_with_a_plain_one():
    problem = ms.CustomProblem(CITIES.declared.cost, np.random.default_rng(0).random((12, 12)), 12, monotone=True)
    order = np.random.default_rng(1).permutation(12)
    placed, waiting = order[:5].tolist(), order[5:].tolist()
    while waiting:
        options = {
            job: sorted(
                (sum(problem.data[np.roll(trial, 1), trial]), trial)
                for trial in ([*placed[:gap], job, *placed[gap:]] for gap in range(len(placed) + 1))
            )
            for job in waiting
        }
        waiting.remove(job := max(waiting, key=lambda job: options[job][1][0] - options[job][0][0]))
        placed = options[job][0][1]
    ms.RegretInsertion().complete(open_search(problem), order, 5)
    assert problem.evaluate(order) == pytest.approx(problem.evaluate(placed))


def test_reinsertion_ends_in_a_local_optimum(search):
    order = search.apply(ms.Reinsertion(), search.rng.permutation(30)).order
    others = [
        np.insert(np.delete(order, source), target, order[source]) for source in range(30) for target in range(30)
    ]
    assert CITIES.evaluate_many(others).min() == CITIES.evaluate(order)


def test_late_acceptance_compares_with_the_past(search):
    rule, current, decisions = ms.LateAcceptance(length=2), ms.Solution(10, 10, None), []
    for cost in 6, 9, 9.5, 8, 8.5:
        decisions.append(rule.accepts(search, current, candidate := ms.Solution(cost, cost, None)))
        current = candidate if decisions[-1] else current
    assert decisions == [True, True, False, True, True]


def test_tabu_leaves_the_local_optimum_that_it_starts_from():
    (problem,) = ms.generate("qap", size=20)
    trapped = ms.solve(problem, ms.ILS(improve=[ms.Swap(exhaustive=True)]), iterations=0)
    assert ms.solve(problem, "tabu", start=trapped, iterations=10).cost < trapped.cost


def test_alns_learns_which_repair_pays():
    (cities,) = ms.generate("tsp", cities=200)
    counts = ms.solve(cities, ms.ALNS(repair=["random", "best-insertion"], reaction=0.1), iterations=600).operators
    assert counts["best-insertion"].calls > 2 * counts["random"].calls


def test_parts_with_different_settings_have_rows_of_their_own():
    method = ms.ALNS(destroy=[ms.RandomRemoval(count=2), ms.RandomRemoval(count=9), ms.BlockRemoval()])
    counts = ms.solve(MEDIUM, method, iterations=60, workers=2).operators
    small, large = counts["random-removal(count=2)"], counts["random-removal(count=9)"]
    assert counts["random-removal"].calls == small.calls + large.calls == 120 - counts["block-removal"].calls


def test_a_faulty_destroy_operator_is_named():
    class Twice(ms.Destroy):
        def choose(self, search, order, count):
            return [0] * count

    with pytest.raises(ms.ContractError, match=r"destroy operator twice .* 4 different positions"):
        ms.check_contract(Twice())


def test_adaptive_annealing_finds_its_temperatures_after_a_slow_start(monkeypatch):
    monkeypatch.setattr(OrderSearch, "progress", 0.5)
    search = CITIES.open_search(ms.Budget(time_limit=1000), Worker(Clock(), seed=0), None)
    annealer = Annealer(ms.AdaptiveAnnealing(), search)
    monkeypatch.setattr(annealer, "_descend", lambda *_, **__: None)
    annealer.begin()
    next(annealer.fit(), None)
    assert annealer.effort > 0
    assert annealer.walker.temperature(1.0) > 1


def test_auto_does_not_spend_a_short_budget_on_a_construction():
    small, large = (ms.generate("weighted-tardiness", jobs=jobs)[0] for jobs in (100, 3000))
    results = [ms.solve(problem, evaluations=50_000) for problem in (small, large)]
    assert ["best-insertion" in result.operators for result in results] == [True, False]
