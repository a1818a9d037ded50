"""Heuristics composed from parts, beside the same ones written by hand. All but the scaling need METASEQ_DATA."""

import csv
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import metaseq as ms
from experiments.benchmark import by_hand, specialists
from experiments.benchmark.samples import SAMPLES, Case, cases, without_declarations
from experiments.gallery import routing
from metaseq import kernels
from metaseq.problems.tsp.model import tsp

_SECONDS = 3.0

STRINGS = ms.ALNS(destroy=["string-removal"], repair=[ms.BestInsertion(blink=0.01, order="mixed")], accept="cooling")
KICKS = ms.ILS(
    start="random", perturb=ms.RandomInsertions(count=20), improve=["reinsertion"], accept=ms.Threshold(margin=1e-4)
)
BRIDGES = ms.ILS(perturb="double-bridge", improve=["reversal", "insertion"])


def _gap(problem: ms.Problem, cost: float, best: float) -> float:
    return 100 * problem.sign * (cost - best) / best


def _side_by_side(title: str, rows: list[tuple[str, float, int, float, int]]) -> Iterator[str]:
    for name, gap, iterations, own_gap, own_iterations in rows:
        yield f"  {name}: {gap:.2f}% in {iterations:,} iterations; by hand {own_gap:.2f}% in {own_iterations:,}"
    _, gaps, iterations, own_gaps, own_iterations = zip(*rows)
    share = np.mean(np.divide(iterations, own_iterations))
    yield f"{title}: {np.mean(gaps):.2f}%, by hand {np.mean(own_gaps):.2f}%; {share:.2f}x its iterations"


def routing_by_strings() -> Iterator[str]:
    rows = []
    for path, problem, best in cases("cvrp"):
        legs, demand = np.roll(problem.data.legs, 1, (0, 1)).astype(np.int64), np.roll(problem.data.demand, 1)
        capacity = int(problem.declarations[1].limits[0])
        by_hand.string_removal(legs, demand, capacity, 0.01)
        routes, iterations = by_hand.string_removal(legs, demand, capacity, _SECONDS)
        length = sum(routing.length(problem.data, 0, np.array(stops) - 1) for stops in routes)
        result = ms.solve(problem, STRINGS, time_limit=_SECONDS)
        rows.append(
            (path.name, _gap(problem, result.cost, best), result.iterations, _gap(problem, length, best), iterations)
        )
    yield from _side_by_side("Removal and repair on capacitated routing", rows)


def ordering_by_kicks() -> Iterator[str]:
    rows = []
    for path, problem, best in cases("linear-ordering"):
        by_hand.ordering_ils(problem.data[0], 0.01)
        order, iterations = by_hand.ordering_ils(problem.data[0], _SECONDS)
        result, own_gap = ms.solve(problem, KICKS, time_limit=_SECONDS), _gap(problem, problem.evaluate(order), best)
        rows.append((path.name, _gap(problem, result.cost, best), result.iterations, own_gap, iterations))
    yield from _side_by_side("ILS on linear ordering", rows)


def _classic(stem: str, kind: str) -> tuple[ms.Problem, float]:
    root = Path(os.environ["METASEQ_DATA"], "classics")
    with open(root / "known.csv", encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if Path(row["instance"]).stem == stem)
    return ms.read(root / row["instance"], kind), float(row["value"])


def tour_by_bridges() -> Iterator[str]:
    problem, best = _classic("pr1002", "tsp")
    runs = [ms.solve(problem, BRIDGES, time_limit=_SECONDS, seed=seed) for seed in range(3)]
    gap, iterations = np.mean([(_gap(problem, run.cost, best), run.iterations) for run in runs], axis=0)
    yield f"ILS on pr1002, three seeds: {gap:.2f}% in {iterations:,.0f} iterations"


def flow_shop_greedily() -> Iterator[str]:
    rows = []
    for stem in "Ta051", "Ta081", "Ta111":
        problem, best = _classic(stem, "flow-shop")
        times = problem.data.astype(np.int64)
        specialists.greedy_rounds(times, 0.01)
        order, iterations = specialists.greedy_rounds(times, _SECONDS)
        result = ms.solve(problem, "iterated-greedy", time_limit=_SECONDS)
        own_gap = _gap(problem, problem.evaluate(order), best)
        rows.append((stem, _gap(problem, result.cost, best), result.iterations, own_gap, iterations))
    yield from _side_by_side("Iterated greedy on flow shops", rows)


def beside_by_hand() -> Iterator[str]:
    for part in routing_by_strings, ordering_by_kicks, tour_by_bridges, flow_shop_greedily:
        yield from part()


def _families(title: str, sample: list[Case]) -> str:
    cells = []
    for method in "alns", "ils", "iterated-greedy", "memetic":
        runs = [ms.solve(case.problem, method, time_limit=_SECONDS) for case in sample]
        gap = np.mean([case.gap(run.cost) for case, run in zip(sample, runs)])
        mark = "" if all(run.feasible for run in runs) else "*"
        cells.append(f"{method} {gap:.1f}{mark}")
    return f"{title}: {', '.join(cells)}"


def defaults() -> Iterator[str]:
    """The mean gap of each family with no settings. A star marks one that found nothing feasible on some instance."""
    for folder in SAMPLES:
        yield _families(folder, list(cases(folder)))
    for folder in "cvrp", "unrelated-setups":
        plain = [without_declarations(case) for case in cases(folder)]
        yield _families(f"{folder}, with only a plain cost", plain)


def _microseconds_an_iteration(problem: ms.Problem, method: ms.Method) -> float:
    """The difference of two runs from one start leaves out what a run does once."""
    start = ms.solve(problem, method, iterations=min(20 * problem.size, 200_000), time_limit=20)
    shorter, longer = (
        min(ms.solve(problem, method, start=start, iterations=count).seconds for _ in range(3))
        for count in (2000, 22_000)
    )
    return (longer - shorter) / 20_000 * 1e6


def _tour(size: int) -> ms.Problem:
    x, y = np.random.default_rng(0).random((2, size)) * 10_000
    return tsp(np.array([np.hypot(x - east, y - north) + 0.5 for east, north in zip(x, y)], np.int32))


def scaling() -> Iterator[str]:
    for title, generate, method in (
        ("routing by strings", routing.generate, STRINGS),
        ("tour by bridges", _tour, BRIDGES),
        ("tour by strings", _tour, STRINGS),
    ):
        times = {size: _microseconds_an_iteration(generate(size), method) for size in (100, 1000, 10_000)}
        yield f"{title}: " + ", ".join(f"{taken:.0f} us with {size:,} elements" for size, taken in times.items())


def _take_at_random(draft, count):
    while draft.waiting_count < count:
        kernels.take_out(draft, kernels.random_entry(draft))


def _put_back(draft, settings):
    while draft.waiting_count:
        entry = draft.waiting[0]
        kernels.put_in(draft, entry, kernels.best_place(draft, entry))


def _is_not_worse(draft, settings):
    return kernels.score_of(draft)[0] <= draft.current_cost


class OwnRemoval(ms.Destroy):
    def as_kernel(self, search):
        return _take_at_random, 4


class OwnRepair(ms.Repair):
    def as_kernel(self, search):
        return _put_back, None


class OwnRule(ms.Acceptance):
    def as_kernel(self, search):
        return _is_not_worse, None


def own_parts() -> Iterator[str]:
    problem = routing.generate(200)
    built_in = ms.ALNS(destroy=["random-removal"], repair=["best-insertion"], accept="not-worse")
    own = ms.ALNS(destroy=[OwnRemoval()], repair=[OwnRepair()], accept=OwnRule())
    rounds = [[ms.solve(problem, method, iterations=30_000).seconds for method in (built_in, own)] for _ in range(5)]
    ours, theirs = np.min(rounds, axis=0)
    yield f"A user's removal, repair and acceptance rule take {theirs / ours:.2f}x the time of the built-in ones"
