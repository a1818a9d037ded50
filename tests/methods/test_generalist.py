"""The race of engines that `auto` holds on users' problems, and what `explain` says of a search."""

import tomllib

import numpy as np
import pytest

import metaseq as ms
from experiments.gallery import linear_ordering, routing, setups_with_tardiness
from metaseq.api.contract.problems import open_search
from metaseq.model.declared.advice import advice_on
from metaseq.operators.distances import SUCCESSORS
from metaseq.operators.link_memory import LinkMemory
from metaseq.operators.neighbourhoods import KINDS
from metaseq.operators.walk import Walker
from tests.model.models import make

SIZE = 40
SETUPS = np.random.default_rng(0).integers(1, 1000, (SIZE, SIZE))


def path(setups, order):
    total = 0
    for step in range(1, len(order)):
        total += setups[order[step - 1], order[step]]
    return total


def by_position(setups, order):
    total = 0
    for position, element in enumerate(order):
        total += setups[position, element]
    return total


PLAIN = ms.CustomProblem(path, SETUPS, SIZE)


@pytest.mark.parametrize("problem", [PLAIN, linear_ordering.generate(SIZE), routing.generate(SIZE)], ids=str)
def test_the_best_probe_gets_the_rest_of_the_budget(problem):
    result = ms.solve(problem, evaluations=400_000)
    probes = [stage for stage in result.log.stages if stage.is_probe]
    assert {stage.method.name for stage in probes} == {"adaptive-annealing", "ils", "iterated-greedy"}
    assert result.log.chosen == min(probes, key=lambda stage: problem.sign * stage.cost).method
    last = result.log.stages[-1]
    assert (last.method, last.is_probe, last.cost) == (result.log.chosen, False, result.cost)
    assert last.evaluations > 0.6 * result.evaluations
    assert sum(stage.evaluations for stage in result.log.stages) == pytest.approx(result.evaluations, abs=20)


def test_a_probe_learns_nothing_from_the_search_around_it():
    class Watching(ms.Method):
        def run(self, search):
            yield
            search.count("seen", search.best.cost)

    class Outer(ms.Method):
        def run(self, search):
            poor = search.score(np.arange(SIZE))
            search.apply(ms.Insertion(), poor)
            reached = yield from search.probe(Watching(), 0.5, poor)
            search.count("reached", reached.cost)

    result = ms.solve(PLAIN, Outer(), iterations=10)
    assert result.statistics["seen"] == result.statistics["reached"] == PLAIN.evaluate(range(SIZE)) > result.cost


@pytest.mark.parametrize("workers", [1, 2])
def test_iterations_are_of_one_size_and_repeat(workers):
    first, second = (ms.solve(make("path", 30), iterations=70, seed=4, workers=workers) for _ in range(2))
    assert (first.order, first.evaluations) == (second.order, second.evaluations)
    assert (first.iterations, first.stop_reason) == (70, "iterations")
    assert first.evaluations == pytest.approx(workers * 70 * 250 * 30, rel=0.05)


def test_patience_counts_those_iterations():
    result = ms.solve(make("path", 30), patience=20)
    assert (result.stop_reason, result.iterations) == ("patience", result.trace[-1].iteration + 20)


def test_a_short_budget_has_no_race():
    assert not any(stage.is_probe for stage in ms.solve(PLAIN, evaluations=20_000).log.stages)


def test_a_walk_learns_the_cheap_links_from_a_plain_cost():
    search = open_search(PLAIN)
    start = search.score(np.arange(SIZE))
    walker = Walker.of(search, ms.Moves(adaptive=True), start)
    for _ in range(10):
        walker.walk(search, start.order, walker.temperature(0.5), walker.sweep)
    successors = search.memory[LinkMemory].linked[:, SUCCESSORS]
    assert np.take_along_axis(SETUPS, successors, axis=1).mean() < 0.5 * SETUPS.mean()
    shares = {kind: row[1] / row[0] for kind, row in zip(KINDS, search.worker.logbook.counts_of_moves(KINDS)) if row[0]}
    assert shares["chained shift"] > shares["block shift"]


def test_the_choice_can_be_pasted_into_a_campaign(tmp_path):
    problem = setups_with_tardiness.generate(30)
    explanation = ms.explain(ms.solve(problem, evaluations=300_000))
    text = str(explanation)
    table = text[text.index("[methods.chosen]") :].split("\n\nAbout")[0]
    assert ms.Method.from_dict(tomllib.loads(table)["methods"]["chosen"]) == explanation.chosen
    (tmp_path / "chosen.toml").write_text(table)
    assert ms.solve(problem, ms.load_method(tmp_path / "chosen.toml"), iterations=2).method == explanation.chosen


def test_the_counts_cover_a_walk():
    result = ms.solve(PLAIN, "annealing", iterations=12)
    assert result.operators["moves"].evaluations > 0.95 * result.evaluations
    tried, accepted, gains = np.sum(list(result.log.moves.values()), axis=0)
    assert tried == pytest.approx(result.evaluations, rel=0.05)
    assert tried > accepted > gains > 0
    temperatures = [reading.temperature for reading in result.log.readings]
    assert len(temperatures) == 12
    assert temperatures == sorted(temperatures, reverse=True)
    assert ms.explain(result).chosen == result.method


def test_tabu_search_counts_its_kinds_of_move():
    result = ms.solve(PLAIN, "tabu", iterations=5)
    assert result.log.moves.keys() == {"swap", "insertion"}
    tried, accepted, gains = np.sum(list(result.log.moves.values()), axis=0)
    assert result.evaluations > tried > accepted > gains > 0


def test_a_compiled_loop_reports_its_rules_temperature():
    readings = ms.solve(make("path", 30), ms.ALNS(accept="cooling"), iterations=20_000).log.readings
    assert readings[-1].temperature > 0
    assert 0 < readings[-1].accepted < 1
    always = ms.solve(make("path", 30), ms.ILS(accept="always"), iterations=50).log.readings
    assert all(np.isnan(reading.temperature) and reading.accepted == 1 for reading in always)


def test_a_long_run_keeps_few_readings():
    logbook = open_search(PLAIN).worker.logbook
    for temperature in range(100_000):
        logbook.read(temperature, 0.5)
    assert 500 <= len(logbook.readings) <= 1000
    assert logbook.readings[0].temperature < 1000 < 99_000 < logbook.readings[-1].temperature


def overload(sites, van, stops):
    return max(sites.demand[stops].sum() - 600, 0)


def test_advice_follows_from_trials_of_the_plain_function():
    order = list(range(SIZE))
    assert "sum over neighbours" in advice_on(PLAIN, order, is_cost=True)
    assert "declare States" in advice_on(ms.CustomProblem(by_position, SETUPS, SIZE), order, is_cost=True)
    assert "compile=False" in advice_on(ms.CustomProblem(path, SETUPS, SIZE, compile=False), order, is_cost=True)
    vans = ms.CustomSequences(routing.length, routing.generate(SIZE).data, SIZE, 5, violation=overload)
    routes = [order[van::5] for van in range(5)]
    assert "sum over neighbours" in advice_on(vans, routes, is_cost=True)
    assert "Sums, with limit=" in advice_on(vans, routes, is_cost=False)


def test_advice_is_given_where_a_plain_function_takes_the_time():
    result = ms.solve(PLAIN, "annealing", iterations=2)
    assert result.log.plain_seconds.keys() == {"cost"}
    result.log.plain_seconds["cost"] = 0.9 * result.seconds
    assert ms.explain(result).advice[0].startswith("About 90% of the time went to the plain cost. It seems")
    result.log.plain_seconds["cost"] = 0.1 * result.seconds
    assert not ms.explain(result).advice


@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("tool-switching", {"jobs": 30, "tools": 20, "capacity": 8}),
        ("parallel-tool-switching", {"jobs": 12, "tools": 20, "capacity": 8, "machines": 2}),
        ("open-stacks", {"patterns": 30, "pieces": 30}),
        ("cutting", {"kinds": 4}),
        ("qap", {"size": 12}),
    ],
)
def test_every_kind_of_problem_is_explained(kind, sizes):
    (problem,) = ms.generate(kind, **sizes)
    for method in "auto", "exact":
        explanation = ms.explain(ms.solve(problem, method, iterations=3))
        assert str(explanation).startswith(f"{method} on ")
        assert ms.solve(problem, ms.Method.from_dict(explanation.chosen.to_dict()), iterations=1).feasible
    assert explanation.figure().axes
