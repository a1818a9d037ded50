"""A user's problem and operator. Runs are slow on a host whose home has a file called slow."""

import time
from pathlib import Path

import numpy as np

import metaseq as ms


def travel(distances, order):
    total = 0
    for place in range(1, len(order)):
        total += distances[order[place - 1], order[place]]
    return total


def instances(count):
    distances = (np.random.default_rng(seed).integers(1, 100, (12, 12)) for seed in range(count))
    return [ms.CustomProblem(travel, one, 12, name=f"route-{seed}") for seed, one in enumerate(distances)]


class Flip(ms.Perturbation):
    length: int = ms.param(3, low=2, tune=(2, 8))

    def apply(self, search, order):
        start = search.rng.integers(len(order) - self.length)
        order[start : start + self.length] = order[start : start + self.length][::-1].copy()
        time.sleep(0.2 * (Path.home() / "slow").exists())
