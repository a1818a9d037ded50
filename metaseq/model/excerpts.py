"""A part of an order as a problem of its own, so that a compiled part can be called from Python on a slice."""

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.core.budget import Budget
from metaseq.model.declared.problem import CustomProblem
from metaseq.model.search import OrderSearch


class Excerpt:
    """Some entries of a search's problem. Its own `search` orders their positions, at the cost of those entries."""

    def __init__(self, outer: OrderSearch, entries: Order) -> None:
        self.entries = entries.copy()
        self._outer = outer
        problem = CustomProblem(Excerpt._cost, self, len(entries), compile=False, monotone=True)
        self.search = OrderSearch(problem, Budget(), outer.worker)

    def _cost(self, positions: Order) -> float:
        """Where only whole orders have a cost, all that an excerpt can serve are the parts that need none."""
        if not self._outer.problem.has_partial_costs:
            return 0.0
        return self._outer.score(self.entries[positions]).cost


def excerpt_of(search: OrderSearch, entries: Order) -> tuple[Excerpt, Order]:
    """The excerpt of these entries, and their positions as they stand. There is one excerpt for each length."""
    key = Excerpt, len(entries)
    if key not in search.memory:
        search.memory[key] = Excerpt(search, entries)
    excerpt = search.memory[key]
    excerpt.entries[:] = entries
    return excerpt, np.arange(len(entries))
