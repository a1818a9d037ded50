"""Total weighted tardiness: order jobs on one machine so that lateness, times each job's weight, is least."""

import numpy as np

import metaseq as ms

Jobs = tuple[np.ndarray, np.ndarray, np.ndarray]


def tardiness(jobs: Jobs, order: np.ndarray) -> int:
    times, weights, due = jobs
    clock = total = 0
    for job in order:
        clock += int(times[job])
        total += weights[job] * max(clock - due[job], 0)
    return total


def append(jobs: Jobs, clock: np.ndarray, job: int) -> int:
    """The state is only the time. It is the same again after any move, so nothing beyond the move is read."""
    times, weights, due = jobs
    clock[0] += times[job]
    return weights[job] * max(clock[0] - due[job], 0)


def remaining(jobs: Jobs, clock: np.ndarray, waiting: np.ndarray) -> int:
    """No job can start before now, and one of them must be the last."""
    times, weights, due = jobs
    end, total, least = clock[0], 0, 2**62
    for job in waiting:
        end += times[job]
    for job in waiting:
        if_next = weights[job] * max(clock[0] + times[job] - due[job], 0)
        total, least = total + if_next, min(least, weights[job] * max(end - due[job], 0) - if_next)
    return total + least


def weighted_tardiness(times: np.ndarray, weights: np.ndarray, due: np.ndarray) -> ms.CustomProblem:
    return ms.CustomProblem(
        tardiness,
        (times, weights, due),
        len(times),
        state=[0],
        append=append,
        remaining=remaining,
        monotone=True,
        element="job",
        cost_name="tardiness",
        check_indices=False,
    )
