"""Linear ordering: arrange the rows and columns of a matrix alike, for the greatest sum above its diagonal."""

from pathlib import Path

import numpy as np

import metaseq as ms


def above_diagonal(matrices, order):
    weights, _ = matrices
    total = 0
    for first in range(len(order)):
        for second in range(first + 1, len(order)):
            total += weights[order[first], order[second]]
    return total


def insertion_change(matrices, order, source, target):
    """`lead[a, b]` is what it gains that a comes before b, and not after it."""
    _, lead = matrices
    change = 0
    for position in range(source + 1, target + 1):
        change -= lead[order[source], order[position]]
    for position in range(target, source):
        change += lead[order[source], order[position]]
    return change


def model(weights):
    matrices = weights, weights - weights.T
    changes = ms.Changes(insertion=insertion_change)
    return ms.CustomProblem(above_diagonal, matrices, len(weights), maximize=True, declarations=changes)


def read(path):
    """Read the size, and then the matrix."""
    size, *weights = map(int, Path(path).read_text().split())
    return model(np.reshape(weights, (size, size)))


def generate(size, seed=0):
    """A few weights are far larger than the rest, as in the tables of an economy."""
    rng = np.random.default_rng(seed)
    return model((rng.lognormal(2, 2, (size, size)) * (rng.random((size, size)) < 0.6)).astype(np.int64))
