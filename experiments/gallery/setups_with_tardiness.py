"""One machine with a set-up between any two jobs, and the least weighted tardiness."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

IDLE = -1
CLOCK, LAST = range(2)


class Jobs(NamedTuple):
    """`steps[last, job]` is the set-up and the job's own time. Its last row is for the first job."""

    steps: np.ndarray
    weights: np.ndarray
    due: np.ndarray


def tardiness(jobs, order):
    clock, last, total = 0, IDLE, 0
    for job in order:
        clock += jobs.steps[last, job]
        total += jobs.weights[job] * max(clock - jobs.due[job], 0)
        last = job
    return total


def append(jobs, state, job):
    state[CLOCK] += jobs.steps[state[LAST], job]
    state[LAST] = job
    return jobs.weights[job] * max(state[CLOCK] - jobs.due[job], 0)


def model(times, weights, due, setups):
    jobs = Jobs(setups + times, weights, due)
    states = ms.States([0, IDLE], append)
    return ms.CustomProblem(tardiness, jobs, len(times), declarations=states, lower_bound=0, element="job")


def read(path):
    """Read a file in Cicirello's format."""
    _, *lists, triples, _ = re.split(
        r"Process Times:|Weights:|Duedates:|Setup Times:|End Problem", Path(path).read_text()
    )
    times, weights, due = (np.array(text.split(), np.int64) for text in lists)
    before, after, taken = np.array(triples.split(), np.int64).reshape(-1, 3).T
    setups = np.zeros((len(times) + 1, len(times)), np.int64)
    setups[before, after] = taken
    return model(times, weights, due, setups)


def generate(jobs, seed=0, tightness=0.6, mean_setup=50):
    """The greater the `tightness`, from 0 to 1, the earlier the due dates."""
    rng = np.random.default_rng(seed)
    times = rng.integers(50, 151, jobs)
    mean_due = (1 - tightness) * (times.sum() + 0.3 * mean_setup * jobs)
    due = (mean_due * rng.uniform(0.7, 1.3, jobs)).astype(np.int64)
    return model(times, rng.integers(0, 10, jobs), due, rng.integers(0, 2 * mean_setup + 1, (jobs + 1, jobs)))
