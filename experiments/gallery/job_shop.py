"""The job shop, by a decoder: an order lists each job once for each of its operations, which start as they come."""

from pathlib import Path

import numpy as np

import metaseq as ms


def makespan(shop, order):
    machines, times = shop
    steps, job_ends = np.zeros((2, len(times)), np.int64)
    machine_ends = np.zeros(times.shape[1], np.int64)
    for job in order:
        machine = machines[job, steps[job]]
        job_ends[job] = machine_ends[machine] = max(job_ends[job], machine_ends[machine]) + times[job, steps[job]]
        steps[job] += 1
    return job_ends.max()


def model(machines, times):
    """Both have a row for each job, and a column for each of its steps."""
    jobs, steps = times.shape
    return ms.CustomProblem(makespan, (machines, times), jobs, copies=steps, element="job", cost_name="makespan")


def read(path):
    """Read the numbers of jobs and of machines, and then each job's pairs of a machine and a time."""
    jobs, machines, *numbers = map(int, Path(path).read_text().split())
    return model(*np.moveaxis(np.reshape(numbers, (jobs, machines, 2)), 2, 0))


def generate(jobs, seed=0, machines=10):
    rng = np.random.default_rng(seed)
    return model(rng.permuted(np.tile(np.arange(machines), (jobs, 1)), axis=1), rng.integers(1, 100, (jobs, machines)))
