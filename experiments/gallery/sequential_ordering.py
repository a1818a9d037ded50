"""Sequential ordering: the shortest open path through all stops, of which some must come before others."""

from pathlib import Path

import numpy as np

import metaseq as ms

MUST_FOLLOW = -1


def length(legs, order):
    total = 0
    for step in range(1, len(order)):
        total += legs[order[step - 1], order[step]]
    return total


def leg(legs, first, second):
    return legs[first, second]


def model(matrix):
    """Where the matrix has `MUST_FOLLOW`, the stop of the row comes after that of the column."""
    is_backwards = matrix == MUST_FOLLOW
    legs = np.where(is_backwards, matrix.max(), matrix)
    pairs = np.argwhere(is_backwards.T)
    return ms.CustomProblem(length, legs, len(legs), declarations=ms.Links(leg), precedences=pairs, element="stop")


def read(path):
    """Read a file of TSPLIB or of SOPLIB."""
    size, *numbers = map(int, Path(path).read_text().split("EDGE_WEIGHT_SECTION")[-1].replace("EOF", "").split())
    return model(np.reshape(numbers, (size, size)))


def generate(stops, seed=0, pairs_a_stop=2.0):
    rng = np.random.default_rng(seed)
    ranks = rng.permutation(stops)
    is_pair = (ranks[:, None] > ranks) & (rng.random((stops, stops)) < 2 * pairs_a_stop / stops)
    return model(np.where(is_pair, MUST_FOLLOW, rng.integers(0, 500, (stops, stops))))
