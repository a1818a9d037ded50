"""The race of engines that `auto` holds on users' problems, and what `explain` says of a search."""

import tomllib

import numpy as np
import pytest

import metaseq as ms
from experiments.gallery import job_shop, linear_ordering, orienteering, routing, setups_with_tardiness
from metaseq.api.contract.problems import open_search
from metaseq.methods.adaptive import Annealer
from metaseq.methods.memetic import hand_down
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
def test_the_best_of_the_heats_meets_annealing_and_the_choice_gets_most(problem):
    result = ms.solve(problem, evaluations=600_000)
    probes = [stage for stage in result.log.stages if stage.is_probe]
    names = [stage.method.name for stage in probes]
    heats, met = probes[: names.index("adaptive-annealing")], probes[names.index("adaptive-annealing") + 1]
    assert {stage.method.name for stage in heats} == {"ils", "iterated-greedy", "alns", "vns"}
    assert met.method == min(heats, key=lambda stage: problem.sign * stage.cost).method
    longest = max(result.log.stages, key=lambda stage: stage.evaluations)
    assert (longest.method, longest.is_probe) == (result.log.chosen, False)
    assert longest.evaluations > result.evaluations / 3
    assert sum(stage.evaluations for stage in result.log.stages) == pytest.approx(result.evaluations, abs=20)


def test_the_race_ends_with_the_probe_that_meets_the_target():
    first = next(stage for stage in ms.solve(PLAIN, evaluations=600_000).log.stages if stage.is_probe)
    log = ms.solve(PLAIN, evaluations=600_000, target=first.cost).log
    assert [stage.method for stage in log.stages if stage.is_probe] == [log.chosen] == [first.method]


def test_no_private_engine_is_offered_for_a_campaign():
    result = ms.solve(PLAIN, start=range(SIZE), target=PLAIN.evaluate(range(SIZE)))
    assert ms.explain(result).chosen == result.method


@pytest.mark.parametrize("budget", [{"iterations": 400}, {"patience": 60}], ids=str)
def test_the_choice_is_that_of_the_race_which_found_the_answer(budget):
    log = ms.solve(linear_ordering.generate(SIZE), **budget).log
    first_to_the_end = next(stage for stage in log.stages if not stage.is_probe and stage.method == log.chosen)
    assert first_to_the_end.evaluations > 10_000


def test_a_probe_leaves_the_penalty_and_the_price_of_room_as_it_found_them():
    class Outer(ms.Method):
        def run(self, search):
            totals = search.scorer.totals
            totals.penalty, totals.room_price = 3.0, 0.01
            yield from search.probe(ms.AdaptiveAnnealing(), 0.5, None)
            search.statistics.update(penalty=totals.penalty, room_price=totals.room_price)

    statistics = ms.solve(orienteering.generate(SIZE), Outer(), iterations=20).statistics
    assert statistics == {"penalty": 3.0, "room_price": 0.01}


def test_a_price_of_room_that_keeps_every_element_out_falls():
    class Dear(ms.Method):
        def run(self, search):
            search.scorer.totals.room_price = 1000.0
            yield from search.phase(ms.ALNS(start="best-insertion").completed(search.problem.capabilities))

    problem = orienteering.generate(SIZE)
    assert ms.solve(problem, Dear(), iterations=3000).cost > 0.8 * ms.solve(problem, "alns", iterations=3000).cost


def test_a_population_is_founded_with_what_is_handed_down():
    class Outer(ms.Method):
        def run(self, search):
            hand_down(search, [search.score(np.roll(np.arange(SIZE), shift)) for shift in range(4)])
            yield from search.phase(ms.Memetic(population=4, improve=()))

    result = ms.solve(PLAIN, Outer(), iterations=4)
    assert "random" not in result.operators
    assert result.cost == min(PLAIN.evaluate(np.roll(np.arange(SIZE), shift)) for shift in range(4))


@pytest.mark.parametrize(("problem", "expected"), [(PLAIN, False), (job_shop.generate(8), True)], ids=str)
def test_plateaus_are_measured(problem, expected):
    annealer = Annealer(ms.AdaptiveAnnealing(), open_search(problem))
    annealer.begin()
    assert annealer.has_plateaus == expected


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


def starts_badly(setups, order):
    return int(order[0] != 0)


def test_advice_is_not_misled_by_a_rule_that_all_trials_break_or_by_an_energy():
    order = list(range(SIZE))
    assert "blind" not in advice_on(ms.CustomProblem(path, SETUPS, SIZE, violation=starts_badly), order, is_cost=False)
    assert "energy=" in advice_on(ms.CustomProblem(path, SETUPS, SIZE, energy=by_position), order, is_cost=True)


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
