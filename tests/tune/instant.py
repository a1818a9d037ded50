"""Studies whose runs are worked out at once, with no cluster."""

import contextlib
import json
import zlib

import numpy as np
import pyarrow.parquet as pq

import metaseq as ms


def first_element(number, order):
    return int(order[0])


def numbered(first, count, size=5, **options):
    numbers = range(first, first + count)
    return [ms.CustomProblem(first_element, one, size, compile=False, name=str(one), **options) for one in numbers]


class Knobs(ms.Method):
    a: float = ms.param(0.9, tune=(0.0, 1.0))
    b: float = ms.param(0.1, low=0, tune=(0.0, 1.0))
    depth: int = ms.param(2, low=1, tune=(1, 64), log=True)
    kind: str = ms.param("x", tune=["x", "y", "z"])

    def run(self, search):
        raise NotImplementedError


def loss(method):
    return (method.a - 0.3) ** 2 + (method.b - 0.6) ** 2 + 0.1 * (method.kind != "z")


def luck(method, problem, seed):
    return np.random.default_rng([zlib.crc32(repr(method).encode()), problem.data, seed])


def noisy_cost(method, problem, seed):
    return (100 + 10 * problem.data) * (1 + loss(method) + 0.05 * luck(method, problem, seed).normal())


class Pool:
    """A cost that is text stands for a failure. The runs come back in the order given, or in its reverse."""

    size = 1

    def __init__(self, cost, reverse, columns):
        self._cost, self._reverse, self._columns = cost, reverse, columns
        self._waiting = []

    def submit(self, runs):
        self._waiting += runs

    def collect(self):
        run = self._waiting.pop(-1 if self._reverse else 0)
        method, problem = run.cell.method, run.cell.instance.problem
        if isinstance(method, ms.ByClass):
            method = method.methods[int(np.searchsorted(method.limits, problem.size))]
        cost = self._cost(method, problem, run.seed)
        outcome = {"status": "error", "error": cost} if isinstance(cost, str) else {"status": "ok", "cost": cost}
        return [(run, ({"seconds": 1.0, "finished_at": 0} | self._columns | outcome, []))]


def conduct(monkeypatch, out, cost=noisy_cost, reverse=False, columns=None, **settings):
    """Run a study of `Knobs`, without drawing its report."""
    pool = Pool(cost, reverse, columns or {})
    monkeypatch.setattr("metaseq.tune.evaluator.open_pool", lambda *_: contextlib.nullcontext(pool))
    monkeypatch.setattr("metaseq.tune.study.write_study_report", lambda *_: None)
    groups = {"train": {"instances": numbered(0, 10)}, "test": {"instances": numbered(100, 8)}}
    return ms.run_study(ms.Study(**{"method": Knobs(), "iterations": 1, "ablation": 0, **groups, **settings}), out)


def trials_in(out):
    rows = pq.read_table(out / "trials.parquet").to_pylist()
    return [
        row | {"parameters": json.loads(row["parameters"]), "settings": json.loads(row["settings"])} for row in rows
    ]


def training_runs(out):
    return ms.load_runs(out)["group"].to_pylist().count("train")
