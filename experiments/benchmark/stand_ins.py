"""Methods and costs with which two cores can stand for a cluster."""

import itertools
import math
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

import metaseq as ms

_RUNS = itertools.count()


class Sleeper(ms.Method):
    """Sleeps for a second, and ends with a noisy cost that depends on its parameters.

    On two cores, many workers take a minute to start and to load their code. So a worker's first run does not sleep,
    and its second waits until all the `workers` have come that far.
    """

    gate: str = ""
    workers: int = 0
    a: float = ms.param(0.9, tune=(0.0, 1.0))
    b: float = ms.param(0.1, tune=(0.0, 1.0))
    c: float = ms.param(0.5, tune=(0.0, 1.0))
    kind: int = ms.param(0, tune=[0, 1, 2])

    @property
    def loss(self) -> float:
        """What it costs above the best setting, in the mean."""
        return 100 * (math.dist((self.a, self.b, self.c), (0.3, 0.6, 0.8)) ** 2 + 0.1 * (self.kind != 2))

    def cost(self, instance: int, seed: int) -> int:
        noise = np.random.default_rng([instance, seed, int(1e9 * self.loss)]).normal(0, 15)
        return round(min(max(100 + self.loss + noise, 0), 399))

    def run(self, search: Any) -> None:
        if (made := next(_RUNS)) == 1:
            Path(self.gate, str(os.getpid())).touch()
            while len(os.listdir(self.gate)) < self.workers:
                time.sleep(0.05)
        time.sleep(min(made, 1))
        search.offer(np.roll(np.arange(400), -self.cost(search.problem.data, int(search.rng.integers(2**31)))))


def first_element(number: int, order: Any) -> int:
    return 1000 + int(order[0])


def numbered(first: int, count: int) -> list[ms.Problem]:
    numbers = range(first, first + count)
    return [ms.CustomProblem(first_element, number, 400, compile=False, name=str(number)) for number in numbers]


def slow_tour(distances: list[list[float]], order: Any) -> float:
    cities = order.tolist()
    return sum(distances[first][second] for first, second in zip(cities, cities[1:] + cities[:1]))
