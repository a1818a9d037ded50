"""Unrelated machines with set-ups: each job's time and each set-up depend on the machine, and all should end early."""

from pathlib import Path

import numpy as np

import metaseq as ms

IDLE = -1


def busy_time(steps, machine, jobs):
    total, last = 0, IDLE
    for job in jobs:
        total += steps[machine, last, job]
        last = job
    return total


def step(steps, machine, last, job):
    return steps[machine, last, job]


def model(times, setups):
    """`times[machine, job]`, and `setups[machine, last, job]`. There is no set-up before a machine's first job."""
    machines, jobs = times.shape
    steps = np.pad(setups, ((0, 0), (0, 1), (0, 0))) + times[:, None]
    return ms.CustomSequences(
        busy_time,
        steps.astype(np.int32),
        jobs,
        machines,
        combine="max",
        declarations=ms.Links(step, start=IDLE),
        element="job",
        sequence="machine",
        cost_name="makespan",
    )


def read(path):
    """Read a file in Vallada and Ruiz's format."""
    head, tail = Path(path).read_text().split("SSD")
    first, _, *rows = head.splitlines()
    jobs, machines = map(int, first.split()[:2])
    times = np.loadtxt(rows, np.int64)[:, 1::2].T
    setups = np.loadtxt(tail.splitlines(), np.int64, comments="M")
    return model(times, setups.reshape(machines, jobs, jobs))


def generate(jobs, seed=0, machines=10, longest_setup=99):
    rng = np.random.default_rng(seed)
    return model(rng.integers(1, 100, (machines, jobs)), rng.integers(1, longest_setup + 1, (machines, jobs, jobs)))
