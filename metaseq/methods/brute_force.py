"""Trying every order."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.model.routines import COST
from metaseq.model.search import OrderSearch

_TAIL = 7
"""An iteration scores every arrangement of so many last elements, behind one arrangement of the others."""
_LARGE_SIZE = 50
_TAIL_IF_LARGE = 3


class BruteForce(Method):
    """Score every order. It needs only a cost, and ends in reasonable time up to about 12 elements."""

    default_budget = Budget()

    def run(self, search: OrderSearch) -> Iterator[None]:
        size = search.problem.size
        tail = min(size, _TAIL if size < _LARGE_SIZE else _TAIL_IF_LARGE)
        endings = np.array(list(itertools.permutations(range(tail))))
        orders = np.empty((math.factorial(tail), size), np.int64)
        for head in itertools.permutations(range(size), size - tail):
            yield
            orders[:, : size - tail] = head
            orders[:, size - tail :] = np.setdiff1d(np.arange(size), head)[endings]
            costs = search.score_many(orders)[:, COST]
            search.offer(orders[costs.argmin()])
        if not search.stopped:
            search.prove(search.upper_bound)
