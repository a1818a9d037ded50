"""Maximising, precedences and hard constraints, under every method."""

import csv
import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.contract.problems import open_search
from metaseq.campaign.instances import Instance
from metaseq.campaign.plan import PlannedRun, make_cells
from metaseq.campaign.spec import Limits
from metaseq.tune.evaluator import Observation
from metaseq.tune.scoring import Scoring
from tests.model.models import MODELS, lateness, make, path, shop
from tests.ray_cluster import finish, start

METHODS = [
    name for name, kind in ms.Method.known().items() if kind.is_built_in() and name not in ("command", "portfolio")
]
HEURISTICS = ["auto", "ils", "annealing", "tempering", "memetic", "iterated-greedy", "alns", "tabu", "vns", "grasp"]


def random_pairs(size, count, seed):
    rng = np.random.default_rng(seed)
    hidden = rng.permutation(size)
    return [tuple(hidden[np.sort(rng.choice(size, 2, replace=False))].tolist()) for _ in range(count)]


def keeps(order, pairs):
    return all(list(order).index(before) < list(order).index(after) for before, after in pairs)


def suitable(problem):
    return [name for name in METHODS if set(ms.Method.named(name).needs) <= problem.capabilities]


@pytest.mark.parametrize("model", ["plain", "two states", "symmetric tour", "changes"])
def test_every_method_honours_precedences(model):
    pairs = random_pairs(20, 25, 0)
    problem = make(model, 20, precedences=pairs, matrix=np.eye(20), monotone=False)
    for name in suitable(problem):
        result = ms.solve(problem, name, iterations=4)
        assert (keeps(result.order, pairs), result.feasible) == (True, True), name
    ms.check_contract(problem)


@pytest.mark.parametrize("seed", range(4))
def test_proofs_and_heuristics_under_precedences_agree_with_brute_force(seed):
    pairs = random_pairs(7, 2 + 2 * seed, seed)
    data = shop(7, seed)._replace(setups=np.tile(np.arange(7.0) + 1, (7, 1)))
    problem = ms.CustomProblem(lateness, data, 7, precedences=pairs, monotone=True, **MODELS["state that strays"][1])
    for problem in problem, make("plain", 7, seed, precedences=pairs):  # noqa: B020
        best = min(
            problem.declared.cost(problem.data, order)
            for order in itertools.permutations(range(7))
            if keeps(order, pairs)
        )
        for name in {"exact", "beam", "partial-order", "brute-force"} & set(suitable(problem)):
            result = ms.solve(problem, name, iterations=10**6)
            assert (result.cost, result.optimal) == (pytest.approx(best), True), name
        for name in "auto", "iterated-greedy", "memetic":
            assert ms.solve(problem, name, iterations=200).cost == pytest.approx(best), name


@pytest.mark.parametrize("model", ["plain", "two states"])
def test_repairs_keep_what_is_placed_and_the_precedences(model):
    pairs = random_pairs(15, 20, 1)
    search = open_search(make(model, 15, precedences=pairs))
    for repair in ms.BestInsertion(), ms.RegretInsertion(), ms.RandomizedGreedy():
        for _ in range(5):
            order, taken = search.score(search.rng.permutation(15)).order, search.rng.permutation(15)[:6]
            order = np.append(np.delete(order, taken), order[taken])
            kept = order[:9].copy()
            repair.complete(search, order, 9)
            assert (keeps(order, pairs), order[np.isin(order, kept)].tolist()) == (True, kept.tolist())


def test_a_cycle_and_a_broken_precedence_are_named():
    with pytest.raises(ms.InputError, match=r"cycle: 'b' \(index 1\) before 'c' \(index 2\) before 'b'"):
        make("plain", 4, labels="abcd", precedences=[(0, 1), (1, 2), (2, 1)])
    problem = make("plain", 4, labels="abcd", precedences=[(3, 0)])
    with pytest.raises(ms.InputError, match="'d' must come before 'a'"):
        ms.solve(problem, start=[0, 1, 2, 3])
    assert "as given" not in ms.solve(problem).facts()


@pytest.mark.parametrize("compiled", [True, False])
def test_maximising_shows_the_users_own_values(compiled):
    problem, seen = make("plain", 6, maximize=True, compile=compiled), []
    best = max(path(problem.data, order) for order in itertools.permutations(range(6)))
    result = ms.solve(problem, "exact", callback=lambda now: seen.append(now.cost))
    assert (result.cost, result.upper_bound, result.lower_bound, result.optimal) == (best, best, None, True)
    assert problem.evaluate(result.order) == problem.evaluate_many([result.order])[0] == seen[-1] == best
    assert [step.cost for step in result.trace] == sorted({step.cost for step in result.trace})
    assert result.to_dict()["upper_bound"] == best
    bounded = make("plain", 6, maximize=True, upper_bound=best + 10, compile=compiled)
    reached = ms.solve(bounded, "annealing", target=best - 1, iterations=10**6)
    assert (reached.stop_reason, reached.cost >= best - 1, reached.optimal) == ("target", True, False)
    assert "at most" in reached.facts()["cost"]


def with_deadlines(model, size, seed, slack, **more):
    """Deadlines that one hidden order meets with this slack."""
    data, hidden = shop(size, seed), np.random.default_rng(seed).permutation(size)
    data.due[hidden] = np.cumsum([0, *data.setups[hidden[:-1], hidden[1:]]]) + slack
    return ms.CustomProblem(path, data, size, violation=lateness, **MODELS[model][1] | more)


@pytest.mark.parametrize("model", ["plain", "path"])
@pytest.mark.parametrize("method", HEURISTICS)
def test_a_violation_is_driven_to_zero(model, method):
    problem = with_deadlines(model, 20, 0, 15)
    assert min(problem.violation(np.random.default_rng(seed).permutation(20)) for seed in range(1, 200)) > 0
    result = ms.solve(problem, method, iterations=150)
    assert (result.feasible, lateness(problem.data, result.order), result.cost) == (
        True,
        0,
        path(problem.data, result.order),
    )
    assert all(step.cost < 1000 for step in result.trace)


@pytest.mark.parametrize("more", [{}, {"maximize": True}, {"compile": False}])
@pytest.mark.parametrize("slack", [3, -1])
def test_proofs_with_a_violation(more, slack):
    problem = with_deadlines("plain", 6, 1, slack, **more)
    orders = list(itertools.permutations(range(6)))
    least = min((lateness(problem.data, order), problem.sign * path(problem.data, order)) for order in orders)
    result = ms.solve(problem, "exact")
    assert (result.violation, result.feasible, result.optimal) == (pytest.approx(least[0]), slack > 0, slack > 0)
    assert result.stop_reason == ("optimal" if slack > 0 else "infeasible")
    assert result.cost == path(problem.data, result.order)
    assert problem.sign * result.cost == least[1] or slack < 0
    ms.check_contract(problem)


def instances():
    return [make("plain", 7, seed, maximize=True, name=f"gain-{seed}") for seed in range(3)]


def test_reports_and_studies_know_what_is_maximised(cluster, tmp_path):
    (tmp_path / "campaign.toml").write_text(
        f'factory = "{__name__}:instances"\nseeds = 2\n[methods.exact]\n[methods.random]'
    )
    assert finish(start("run", tmp_path / "campaign.toml", "--out", tmp_path, cluster=cluster))[0] == 0
    ms.write_report(tmp_path)
    exact, random = csv.DictReader((tmp_path / "tables" / "groups.csv").read_text().splitlines())
    assert float(exact["gap %"]) == 0 < float(random["gap %"])
    assert float(exact["best"]) > float(random["best"]) > float(random["mean"])
    (cell,) = make_cells([Instance("train", "name", "digest", instances()[0], None)], "label", ms.ILS(), Limits())
    run = PlannedRun(cell, 0)
    assert Scoring("cost", [run], [Observation(100, [], None)]).score(run, Observation(110, [], None)) == -0.1
