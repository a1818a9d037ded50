"""The classic problems, beside plain specialists and pymoo. They need METASEQ_DATA."""

import copy
import csv
import functools
import importlib.util
import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import metaseq as ms
from experiments.benchmark import specialists
from experiments.benchmark.processes import measure
from experiments.benchmark.samples import Case
from metaseq.problems.tsp.model import tsp

_SECONDS = 3.0
_SEVEN = "Ta051", "Ta081", "Ta111", "tai50a", "sko100a", "kroA200", "pr1002"
_OTHERS = "annealing", "tempering", "ils", "memetic", "iterated-greedy", "alns", "tabu", "vns"


@functools.cache
def _folder() -> Path:
    return Path(os.environ["METASEQ_DATA"], "classics")


@functools.cache
def _known() -> dict[str, float]:
    with open(_folder() / "known.csv", encoding="utf-8") as file:
        return {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}


def _gap(name: str, cost: float) -> float:
    return 100 * (cost / _known()[name] - 1)


def _read(name: str) -> ms.CustomProblem:
    return ms.read(_folder() / name, name.partition("/")[0])


def _named(stem: str) -> str:
    return next(name for name in _known() if Path(name).stem == stem)


def case(stem: str) -> Case:
    """The instance whose file has this name."""
    name = _named(stem)
    return Case(_folder() / name, _read(name), _known()[name])


def index_checks() -> Iterator[str]:
    """Annealing's moves a second with each index checked, against none. The two take turns."""
    for stem in "Ta051", "kroA200", "sko100a":
        unchecked = _read(_named(stem))
        checked = copy.copy(unchecked)
        checked.check_indices = True
        cost, data, size = unchecked.declared.cost, unchecked.data, unchecked.size
        plain = [ms.CustomProblem(cost, data, size, check_indices=is_on) for is_on in (False, True)]
        for title, pair in ("fast moves", [unchecked, checked]), ("only a cost", plain):
            rounds = [[ms.solve(problem, "adaptive-annealing", time_limit=0.2) for problem in pair] for _ in range(9)]
            without, with_checks = (max(run.evaluations / run.seconds for run in runs) for runs in zip(*rounds))
            yield f"{stem}, {title}: {with_checks / without:.2f}x the moves a second"


def beside_specialists() -> Iterator[str]:
    """On the instances that the specialists are written for: symmetric QAPs, and tours in the plane."""
    for kind, (cost, solve) in specialists.SPECIALISTS.items():
        gaps = []
        for name in (name for name in _known() if name.startswith(kind)):
            problem = _read(name)
            suits = (
                problem.size >= 50
                if kind == "flow-shop"
                else problem.data[2]
                if kind == "qap"
                else "EUC_2D" in (_folder() / name).read_text()
            )
            if suits:
                data = specialists.read(kind, _folder() / name)
                if kind == "tsp":  # Some files list their cities in the best order, and both start from that.
                    shuffled = np.random.default_rng(0).permutation(problem.size)
                    data, problem = data[shuffled][:, shuffled].copy(), tsp(problem.data[shuffled][:, shuffled])
                solve(data, 0.01)
                gaps.append(
                    (
                        _gap(name, ms.solve(problem, time_limit=_SECONDS).cost),
                        _gap(name, cost(data, solve(data, _SECONDS))),
                    )
                )
                yield f"  {name}: auto {gaps[-1][0]:.2f}, specialist {gaps[-1][1]:.2f}"
        ours, theirs = np.mean(gaps, axis=0)
        yield f"{kind}, {len(gaps)} instances, mean gap in %: auto {ours:.2f}, specialist {theirs:.2f}"


def tardiness() -> Iterator[str]:
    name = "weighted-tardiness/wt100.txt"
    problems = ms.read_all(_folder() / name, "weighted-tardiness")
    values = [_known()[f"{name}#{number}"] for number in range(1, len(problems) + 1)]
    # The target only saves the time that is left once the value is reached.
    met = sum(ms.solve(problem, time_limit=1, target=value).cost <= value for problem, value in zip(problems, values))
    yield f"wt100, auto for 1 s: the best known value on {met} of {len(problems)}"


def only_a_cost(seeds: int = 2) -> Iterator[str]:
    for name in map(_named, _SEVEN):
        declared = _read(name)
        plain = ms.CustomProblem(declared.declared.cost, declared.data, declared.size)
        gaps = {
            method: np.mean(
                [_gap(name, ms.solve(plain, method, time_limit=_SECONDS, seed=seed).cost) for seed in range(seeds)]
            )
            for method in ("auto", *_OTHERS)
        }
        best = min(_OTHERS, key=gaps.__getitem__)
        peer = f", pymoo's GA {_gap(name, _pymoo(plain)):.1f}" if importlib.util.find_spec("pymoo") else ""
        yield f"{name}: auto {gaps['auto']:.2f}, the best other ({best}) {gaps[best]:.2f}{peer}"


def _pymoo(problem: ms.CustomProblem) -> float:
    """Its genetic algorithm for permutations, with our compiled cost."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    class Wrapped(Problem):
        def _evaluate(self, orders, out, *arguments, **options):
            out["F"] = problem.evaluate_many(orders.astype(int))

    method = GA(
        pop_size=20, sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    wrapped = Wrapped(n_var=problem.size, n_obj=1, xl=0, xu=problem.size - 1, vtype=int)
    return float(minimize(wrapped, method, TimeBasedTermination(_SECONDS), seed=0).F[0])


def large_tour() -> Iterator[str]:
    command = "-m", "metaseq", "solve", _folder() / _named("pr2392"), "--problem", "tsp", "--json", "--time-limit"
    measure(*command, 0.5)  # So that the compiler's memory is not counted.
    run = measure(*command, _SECONDS)
    yield f"pr2392, auto for {_SECONDS:g} s: {json.loads(run.out)['seconds']:.3f} s, {run.megabytes:.0f} MB"
