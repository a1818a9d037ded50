"""The permutation flow shop: every job passes all machines in turn, and the last should end early."""

import numpy as np

import metaseq as ms


def makespan(times: np.ndarray, order: np.ndarray) -> int:
    ends = np.zeros(times.shape[1], times.dtype)
    for job in order:
        append(times, ends, job)
    return ends[-1]


def append(times: np.ndarray, ends: np.ndarray, job: int) -> int:
    """The state is the time at which each machine is free."""
    before, ready = ends[-1], 0
    for machine in range(len(ends)):
        ready = ends[machine] = max(ready, ends[machine]) + times[job, machine]
    return ready - before


def prepend(times: np.ndarray, tails: np.ndarray, job: int) -> None:
    """From the back, it is how long the rest takes once each machine is free (Taillard 1990)."""
    ready = 0
    for machine in range(len(tails) - 1, -1, -1):
        ready = tails[machine] = max(ready, tails[machine]) + times[job, machine]


def meet(times: np.ndarray, ends: np.ndarray, tails: np.ndarray) -> int:
    longest = 0
    for machine in range(len(ends)):
        longest = max(longest, ends[machine] + tails[machine])
    return longest - ends[-1]


def remaining(times: np.ndarray, ends: np.ndarray, waiting: np.ndarray) -> int:
    """Each machine still has all its work to do, and the last job then has the later machines to pass."""
    longest, after = 0, np.zeros(len(waiting), np.int64)
    for machine in range(len(ends) - 1, -1, -1):
        work, shortest = 0, after[0]
        for index, job in enumerate(waiting):
            work, shortest = work + times[job, machine], min(shortest, after[index])
            after[index] += times[job, machine]
        longest = max(longest, ends[machine] + work + shortest)
    return longest - ends[-1]


def flow_shop(times: np.ndarray) -> ms.CustomProblem:
    """`times` has a row for each job and a column for each machine."""
    idle = np.zeros(times.shape[1], times.dtype)
    return ms.CustomProblem(
        makespan, times, len(times), state=idle, append=append, prepend=prepend, meet=meet, remaining=remaining,
        monotone=True, element="job", cost_name="makespan", check_indices=False,
    )  # fmt: skip
