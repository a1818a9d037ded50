"""Order acceptance: choose orders for one machine with set-ups, for the most revenue less weighted tardiness.

An order that is taken must meet its deadline, and its set-up cannot start before its release.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

IDLE = -1
CLOCK, LAST, OVERDUE = range(3)


class Orders(NamedTuple):
    """`steps[last, job]` is the set-up and the job's own time. Its last row is for the first job."""

    release: np.ndarray
    steps: np.ndarray
    due: np.ndarray
    deadline: np.ndarray
    revenue: np.ndarray
    weight: np.ndarray


def profit(orders, taken):
    clock, last, total = 0, IDLE, 0.0
    for job in taken:
        clock = max(clock, orders.release[job]) + orders.steps[last, job]
        total += orders.revenue[job] - orders.weight[job] * max(clock - orders.due[job], 0)
        last = job
    return total


def append(orders, state, job):
    state[CLOCK] = max(state[CLOCK], orders.release[job]) + orders.steps[state[LAST], job]
    state[LAST] = job
    state[OVERDUE] += max(state[CLOCK] - orders.deadline[job], 0)
    return orders.revenue[job] - orders.weight[job] * max(state[CLOCK] - orders.due[job], 0)


def overdue(orders, state):
    return state[OVERDUE]


def model(orders):
    states = ms.States([0, IDLE, 0], append, violation=overdue)
    return ms.CustomProblem(profit, orders, len(orders.due), maximize=True, optional=True, declarations=states)


def read(path):
    """Read a file in the format of Cesaret, Oğuz and Salman, which has a dummy order at each end."""
    table = np.loadtxt(Path(path), delimiter=",")[:-1, 1:-1]
    release, times, due, deadline = table[:4].astype(np.int64)
    revenue, weight = table[4:6]
    setups = np.roll(table[6:], -1, axis=0).astype(np.int64)
    return model(Orders(release, setups + times, due, deadline, revenue, weight))


def generate(orders, seed=0, lateness=0.5, spread=0.5):
    """Orders are released within the share `lateness` of all work. An order at its deadline earns nothing."""
    rng = np.random.default_rng(seed)
    times, revenue = rng.integers(1, 21, (2, orders))
    release = rng.integers(0, int(lateness * times.sum()) + 1, orders)
    slack = times.sum() * (1 - lateness + spread * rng.uniform(-0.5, 0.5, orders))
    due = release + 10 + np.maximum(slack.astype(np.int64), times)
    grace = np.ceil(spread * times).astype(np.int64)
    steps = rng.integers(1, 11, (orders + 1, orders)) + times
    return model(Orders(release, steps, due, due + grace, revenue.astype(float), revenue / grace))
