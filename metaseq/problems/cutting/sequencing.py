"""Putting a plan's patterns in an order with few open stacks, by the open stacks solver."""

from collections.abc import Sequence

import numpy as np

from metaseq.core.budget import Budget
from metaseq.core.order_search import OrderSearch
from metaseq.core.roles import Method
from metaseq.core.search import Worker
from metaseq.methods.beam import Beam
from metaseq.problems.cutting.order import Pattern
from metaseq.problems.open_stacks.problem import OpenStacks

_WORK = 500_000


def sequence(patterns: Sequence[Pattern], worker: Worker, method: Method, budget: Budget) -> OrderSearch:
    """A finished search for the best order of these patterns, which starts from the order given."""
    pieces = sorted({piece for pattern in patterns for piece, _ in pattern.pieces})
    matrix = np.zeros((len(pieces), len(patterns)), bool)
    for column, pattern in enumerate(patterns):
        matrix[np.searchsorted(pieces, [piece for piece, _ in pattern.pieces]), column] = True
    problem = OpenStacks(matrix)
    search = problem.open_search(budget, Worker(worker.clock, seed=0, stop=worker.stop), None)
    search.offer(np.arange(len(patterns)))
    search.prove(problem.lower_bound())
    for _ in search.steps(method):
        if budget.target is not None and search.lower_bound > budget.target:
            break
    return search


def quick_order(patterns: Sequence[Pattern], pieces: int, worker: Worker) -> list[int]:
    """The order from one pass of a beam that is as wide as a few milliseconds allow."""
    beam = Beam(width=max(min(_WORK // pieces**2, 500), 1), passes=1)
    best = sequence(patterns, worker, beam, Budget()).best
    assert best is not None
    return best.order.tolist()
