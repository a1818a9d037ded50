"""How busy many workers are kept."""

import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import metaseq as ms
from experiments.benchmark.stand_ins import Sleeper, numbered, slow_tour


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


def interpreted_islands() -> Iterator[str]:
    problem = ms.CustomProblem(slow_tour, np.random.default_rng(0).random((200, 200)).tolist(), 200, compile=False)
    ways = {"one thread": {}, "two threads": {"workers": 2}, "two processes": {"workers": 2, "address": "local"}}
    counts: dict[str, list[int]] = {title: [] for title in ways}
    for title in [*ways] * 3:
        counts[title].append(ms.solve(problem, "annealing", time_limit=2, **ways[title]).evaluations)
    for title, found in counts.items():
        yield f"{title}: {np.median(found):,.0f} evaluations, {np.median(found) / np.median(counts['one thread']):.2f}x"
