"""How busy many workers are kept, and what a study loses by being wide."""

import statistics
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import metaseq as ms
from experiments.benchmark.stand_ins import Sleeper, numbered, slow_tour
from metaseq.campaign.instances import Instance
from metaseq.campaign.plan import PlannedRun, make_cells
from metaseq.tune.course import course_of
from metaseq.tune.evaluator import Observation
from metaseq.tune.race import Race, open_journal
from metaseq.tune.space import Space


def _busy(gate: Path, out: Path) -> tuple[float, float, float]:
    """The share of the workers' time that went into sleeping, from when all had started, and the two ends of that."""
    starts, runs = [file.stat().st_mtime for file in gate.iterdir()], ms.load_runs(out)
    assert set(runs["status"].to_pylist()) == {"ok"}
    end = runs["finished_at"].cast("int64").to_numpy().max() / 1000
    return (len(runs) - len(starts)) / len(starts) / (end - max(starts)), max(starts), end


def many_workers() -> Iterator[str]:
    used, is_over = [], threading.Event()

    def sample() -> None:
        while not is_over.wait(0.5):
            used.append((time.time(), time.process_time()))

    threading.Thread(target=sample, daemon=True).start()
    with tempfile.TemporaryDirectory() as gate, tempfile.TemporaryDirectory() as out:
        methods = [Sleeper(gate=gate, workers=64)]
        campaign = ms.Campaign(instances=numbered(0, 64), methods=methods, seeds=41, iterations=1)
        ms.run_campaign(campaign, out, workers=64)
        is_over.set()
        busy, start, end = _busy(Path(gate), Path(out))
    share = np.diff(np.interp([start, end], *np.transpose(used)))[0] / (end - start)
    yield f"64 workers, 2,560 runs of 1 s: {busy:.1%} busy; the driver takes {share:.1%} of a core"


def wide_study() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as gate, tempfile.TemporaryDirectory() as out:
        groups = {"train": {"instances": numbered(0, 30)}, "test": {"instances": numbered(100, 20)}}
        ms.run_study(ms.Study(method=Sleeper(gate=gate, workers=24), iterations=1, **groups), out, workers=24)
        runs, busy = len(ms.load_runs(out)), _busy(Path(gate), Path(out))[0]
    yield f"a study with its defaults on 24 workers, {runs} runs of 1 s: {busy:.1%} busy"


class _AtOnce:
    """An evaluator that works out what a sleeper would find."""

    def order(self, runs: Iterable[PlannedRun]) -> None:
        pass

    def wait(self, runs: Sequence[Any]) -> list[Observation]:
        return [Observation(1000 + cell.method.cost(cell.instance.problem.data, seed), [], None) for cell, seed in runs]


def _raced(seed: int, trials: int, **rules: Any) -> tuple[float, int]:
    """The true loss of the race's best trial, and the runs that it took."""
    problems = numbered(100 * seed, 30)
    instances = [Instance("train", one.name, one.name, one, None) for one in problems]
    study = ms.Study(method=Sleeper(), iterations=1, seed=seed, trials=trials, train={"instances": problems})

    def runs_of(label: str, method: ms.Method) -> list[PlannedRun]:
        return [PlannedRun(cell, 0) for cell in make_cells(instances, label, method, study)]

    with tempfile.TemporaryDirectory() as out:
        course = course_of(study, Path(out))._replace(**rules)
        space = Space(study.method, {}, problems[0].capabilities, course.parts)
        race = Race(open_journal(Path(out), study, course), space, _AtOnce(), runs_of, course)
        race.run(study, 0, [], lambda done, share: None)
    best = min((one for one in race.candidates if one.state == "complete"), key=lambda one: one.score)
    return best.method.loss, sum(len(one.scores) for one in race.candidates)


def winners() -> Iterator[str]:
    for title, rules in ("three at once, as in format 1", {"concurrent": 3, "is_wide": False}), ("by default", {}):
        losses, runs = zip(*(_raced(seed, 50, **rules) for seed in range(40)))
        error = statistics.stdev(losses) / len(losses) ** 0.5
        yield f"{title}: the winner's loss is {np.mean(losses):.2f} +- {error:.2f} after {np.mean(runs):.0f} runs"


def interpreted_islands() -> Iterator[str]:
    problem = ms.CustomProblem(slow_tour, np.random.default_rng(0).random((200, 200)).tolist(), 200, compile=False)
    ways = {"one thread": {}, "two threads": {"workers": 2}, "two processes": {"workers": 2, "address": "local"}}
    counts: dict[str, list[int]] = {title: [] for title in ways}
    for title in [*ways] * 3:
        counts[title].append(ms.solve(problem, "annealing", time_limit=2, **ways[title]).evaluations)
    for title, found in counts.items():
        yield f"{title}: {np.median(found):,.0f} evaluations, {np.median(found) / np.median(counts['one thread']):.2f}x"
