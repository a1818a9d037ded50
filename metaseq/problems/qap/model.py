"""Quadratic assignment: put a facility at each position, so that flow times distance is least in sum."""

import numpy as np

import metaseq as ms

Matrices = tuple[np.ndarray, np.ndarray, bool]


def assignment_cost(data: Matrices, order: np.ndarray) -> int:
    flow, distance, _ = data
    total = 0
    for a in range(len(order)):
        for b in range(len(order)):
            total += flow[a, b] * distance[order[a], order[b]]
    return total


def swap_change(data: Matrices, order: np.ndarray, a: int, b: int) -> int:
    """Only two rows and two columns of the sum change."""
    flow, distance, is_symmetric = data
    x, y, rows, columns = order[a], order[b], 0, 0
    for k in range(len(order)):
        rows += (flow[a, k] - flow[b, k]) * (distance[y, order[k]] - distance[x, order[k]])
    if is_symmetric:
        columns = rows
    else:
        for k in range(len(order)):
            columns += (flow[k, a] - flow[k, b]) * (distance[order[k], y] - distance[order[k], x])
    # The four terms where those rows and columns cross have been counted with only one of their ends moved.
    crossing = flow[a, a] + flow[b, b] - flow[a, b] - flow[b, a]
    return rows + columns + crossing * (distance[x, x] + distance[y, y] - distance[x, y] - distance[y, x])


def least_cost(flow: np.ndarray, distance: np.ndarray) -> int:
    """No assignment beats the largest flows over the shortest distances, on the diagonal and off it."""
    is_own = np.eye(len(flow), dtype=bool)
    return sum(np.sort(flow[part].astype(np.int64)) @ np.sort(distance[part])[::-1] for part in (is_own, ~is_own))


def qap(flow: np.ndarray, distance: np.ndarray) -> ms.CustomProblem:
    data = flow, distance, np.array_equal(flow, flow.T) and np.array_equal(distance, distance.T)
    bound = least_cost(flow, distance)
    return ms.CustomProblem(
        assignment_cost,
        data,
        len(flow),
        swap_change=swap_change,
        lower_bound=bound,
        element="facility",
        check_indices=False,
    )
