"""Paiva and Carvalho's construction on the graph of tools."""

from collections import deque

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.core.capabilities import Capability
from metaseq.model.incidence import Incidence
from metaseq.model.places import move_back, places_of
from metaseq.model.roles import Construction
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import append_cheapest


class ToolGraph(Construction):
    """Order the tools by a breadth-first search, and let the jobs follow (Paiva and Carvalho 2016).

    Tools, the rows of the matrix, are joined by the number of jobs that use both. The search takes the
    heaviest edge first. The tools then become available one by one, and the jobs that this makes possible
    are appended cheapest first; the very first job is the one with the most tools. The slides leave the
    first tool open. It is tool 1 in their example, and here the first one not yet reached.
    """

    needs = (Capability.INCIDENCE,)

    def build(self, search: OrderSearch) -> Order:
        incidence = search.problem.incidence
        possible_from = np.zeros(incidence.size, np.int64)
        for step, row in enumerate(breadth_first_rows(incidence), start=1):
            possible_from[incidence.matrix[row]] = step
        order = np.argsort(possible_from, kind="stable")
        _, group_sizes = np.unique(possible_from, return_counts=True)
        ends = np.cumsum(group_sizes).tolist()
        tool_counts = np.diff(incidence.rows_of.starts)
        first_group = order[: ends[0]]
        move_back(order, int(tool_counts[first_group].argmax()), 0)
        for start, end in zip([1, *ends], ends):
            append_cheapest(search.scorer, places_of(search), order, start, end)
        return search.problem.shared_out(order)


def breadth_first_rows(incidence: Incidence) -> list[int]:
    """Return the rows in the order in which the breadth-first search reaches them."""
    row_starts, elements = incidence.elements_of
    element_starts, rows = incidence.rows_of
    reached = np.zeros(incidence.rows, bool)
    visited: list[int] = []
    for root in range(incidence.rows):
        if reached[root]:
            continue
        reached[root] = True
        queue = deque([root])
        while queue:
            row = queue.popleft()
            visited.append(row)
            users = elements[row_starts[row] : row_starts[row + 1]]
            if len(users) and not reached.all():
                together = np.concatenate([rows[element_starts[user] : element_starts[user + 1]] for user in users])
                fresh, weights = np.unique(together[~reached[together]], return_counts=True)
                reached[fresh] = True
                queue.extend(fresh[np.argsort(-weights, kind="stable")].tolist())
    return visited
