"""Flow shops in Taillard's format, and drawn as his are."""

import itertools
from pathlib import Path

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Ints
from metaseq.model.declared.problem import CustomProblem
from metaseq.problems.flow_shop.model import flow_shop
from metaseq.tables.numeric_text import Count, narrowed, number_rows, write_numbers
from metaseq.tables.source import check_count


def read(path: Path) -> CustomProblem:
    """The numbers of jobs and machines, perhaps a seed and two bounds, and then each machine's times."""
    header, *rows = number_rows(path)
    times = list(itertools.chain.from_iterable(rows))
    if len(header) not in (2, 5) or min(header[:2]) < 1:
        raise InputError("the first line must hold the numbers of jobs and machines, and perhaps a seed and two bounds")
    jobs, machines = header[:2]
    check_count(max(jobs, machines), "jobs or machines")
    if len(times) != jobs * machines:
        raise InputError(f"{jobs} jobs on {machines} machines need {jobs * machines} times, but there are {len(times)}")
    if jobs != machines and {len(row) for row in rows} == {machines}:
        raise InputError("each line must hold one machine's times, but these look like one job's")
    if min(times) < 0:
        raise InputError(f"a time is negative: {min(times)}")
    return _shop(np.reshape(times, (machines, jobs)).T)


def generate(seed: int, jobs: Count, machines: Count) -> CustomProblem:
    """Times from 1 to 99, as Taillard (1993) draws them."""
    return _shop(np.random.default_rng(seed).integers(1, 100, (jobs, machines)))


def write(problem: CustomProblem) -> str:
    return write_numbers(problem.data.shape, *problem.data.T)


def _shop(times: Ints) -> CustomProblem:
    return flow_shop(narrowed(times, sum(map(int, times.ravel()))))
