"""The travelling salesman problem: the shortest closed tour through all cities."""

import numpy as np

import metaseq as ms


def tour_length(distances: np.ndarray, order: np.ndarray) -> int:
    length = 0
    for step in range(len(order) if len(order) > 1 else 0):
        length += distances[order[step - 1], order[step]]
    return length


def distance(distances: np.ndarray, first: int, second: int) -> int:
    return distances[first, second]


def least_length(distances: np.ndarray, is_symmetric: bool) -> int:
    """A tour leaves each city once. If direction does not matter, it uses two different links of each."""
    if len(distances) < 3:
        return int(distances.sum())
    nearest = np.array([np.partition(np.delete(row, city), 1)[:2] for city, row in enumerate(distances)], np.int64)
    return -(-nearest.sum() // 2) if is_symmetric else nearest[:, 0].sum()


def tsp(distances: np.ndarray) -> ms.CustomProblem:
    """`distances[a, b]` is the way from a to b."""
    is_symmetric = np.array_equal(distances, distances.T)
    return ms.CustomProblem(
        tour_length,
        distances,
        len(distances),
        link=distance,
        closed=True,
        symmetric=is_symmetric,
        lower_bound=least_length(distances, is_symmetric),
        element="city",
        cost_name="length",
        check_indices=False,
    )
