"""`auto` on problems that are not built in, beside our other methods and other programs. Most need METASEQ_DATA."""

import functools
import importlib.util
from collections.abc import Callable, Iterator

import numpy as np

import metaseq as ms
from experiments.benchmark import held_out, rivals
from experiments.benchmark.samples import SAMPLES, Case, cases, known_values, without_declarations

_SECONDS = 3.0
_SEEDS = range(3)
_OTHERS = "adaptive-annealing", "ils", "iterated-greedy", "alns", "memetic"
_WITH_A_PLAIN_FORM = (
    "setups-tardiness",
    "linear-ordering",
    "car-sequencing",
    "sequential-ordering",
    "unrelated-setups",
    "cvrp",
)
_ANNEALING_HEAT = {
    "setups-tardiness": 300,
    "linear-ordering": 1000,
    "car-sequencing": 0.3,
    "job-shop": 10,
    "order-acceptance": 2,
}
"""The temperatures at which plain annealing starts. Each was the best of four in shorter runs on the same instances."""


def _rivals_on(folder: str) -> dict[str, Callable[[ms.Problem, float], float]]:
    found: dict[str, Callable[[ms.Problem, float], float]] = {}
    if folder in _ANNEALING_HEAT:
        found["plain annealing"] = functools.partial(rivals.plain_annealing, hot=_ANNEALING_HEAT[folder])
    if folder == "job-shop" and importlib.util.find_spec("ortools"):
        found["CP-SAT"] = rivals.cp_sat
    if folder in ("orienteering", "tsptw", "cvrp", "vrptw") and importlib.util.find_spec("pyvrp"):
        found["PyVRP"] = rivals.pyvrp
    return found


def _gap(case: Case, method: str, seconds: float, **options: int) -> float:
    """It is NaN where nothing feasible is found."""
    result = ms.solve(case.problem, method, time_limit=seconds, **options)
    return case.gap(result.cost) if result.feasible else np.nan


def _beside(folder: str, sample: list[Case], seconds: float) -> Iterator[str]:
    for name, rival in _rivals_on(folder).items():
        yield f"{name} {np.mean([case.gap(rival(case.problem, seconds)) for case in sample]):.1f}"


def gallery() -> Iterator[str]:
    """`auto` has three seeds, and each other program one."""
    for folder in SAMPLES:
        sample = list(cases(folder))
        gaps = np.array([[_gap(case, "auto", _SECONDS, seed=seed) for case in sample] for seed in _SEEDS])
        by_seed = " ".join(f"{gap:.2f}" for gap in gaps.mean(axis=1))
        yield ", ".join([f"{folder}: auto {gaps.mean():.2f} ({by_seed})", *_beside(folder, sample, _SECONDS)])


def at_a_budget(seconds: float) -> Iterator[str]:
    """One seed of `auto`, of each of our other methods and of each other program."""
    for folder in SAMPLES:
        sample = list(cases(folder))
        ours = (f"{name} {np.mean([_gap(case, name, seconds) for case in sample]):.1f}" for name in ("auto", *_OTHERS))
        yield f"{folder}: {', '.join([*ours, *_beside(folder, sample, seconds)])}"


def declarations() -> Iterator[str]:
    """The mean gap in 1 s, with a problem's declarations and without."""
    for folder in _WITH_A_PLAIN_FORM:
        sample = list(cases(folder))
        declared = np.mean([_gap(case, "auto", 1) for case in sample])
        plain = np.mean([_gap(without_declarations(case), "auto", 1) for case in sample])
        yield f"{folder}: {declared:.1f} declared, {plain:.1f} plain"


def optima() -> Iterator[str]:
    """Set-ups with tardiness in 10 s."""
    folder = "setups-tardiness"
    every = list(cases(folder, list(known_values(folder))))
    met = [ms.solve(case.problem, time_limit=10, target=case.best).cost <= case.best for case in every]
    yield f"the optimum on {sum(met)} of {len(met)} instances"


def more_workers() -> Iterator[str]:
    """The mean gap in 1 s, with one worker and with two."""
    for folder in SAMPLES:
        sample = list(cases(folder))
        one, two = (np.mean([_gap(case, "auto", 1, workers=workers) for case in sample]) for workers in (1, 2))
        yield f"{folder}: {one:.2f} with one, {two:.2f} with two"


def on_held_out() -> Iterator[str]:
    """Per cent from the best that any of them finds, as the mean of two instances."""
    for instances in zip(held_out.problems(1), held_out.problems(2)):
        gaps = []
        for _, problem, hot in instances:
            costs = {name: ms.solve(problem, name, time_limit=_SECONDS).cost for name in ("auto", *_OTHERS)}
            if hot is not None:
                costs["plain annealing"] = rivals.plain_annealing(problem, _SECONDS, hot)
            best = min(costs.values(), key=lambda cost, sign=problem.sign: sign * cost)
            gaps.append([100 * abs(cost - best) / best for cost in costs.values()])
        yield f"{instances[0][0]}: " + ", ".join(f"{name} {gap:.2f}" for name, gap in zip(costs, np.mean(gaps, axis=0)))
