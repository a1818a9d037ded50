"""What `auto` does on a problem that recommends nothing itself: it races engines, and goes on with the winner."""

import itertools
from collections.abc import Iterator

from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.methods.race import RACE
from metaseq.methods.recombination import Recombination
from metaseq.model.search import OrderSearch
from metaseq.operators.walk import sweep_length

_POOLED_BEST = 35
"""Up to this size, recombination is chosen for a problem whose sequences can be pooled."""


def engine_for(problem: Problem) -> Method:
    """Return the heuristic for a problem that has no strategy of its own."""
    if Capability.POOLABLE in problem.capabilities and problem.size <= _POOLED_BEST:
        return Recombination().adapted(problem.capabilities)
    return _Generalist()


class _Generalist(Method):
    """The race, with iterations that are of one size whichever engine runs: each scores 250 moves an element."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        budget, sweep, logbook = search.budget, sweep_length(search.problem.size), search.worker.logbook
        counts_iterations = budget.iterations is not None or budget.patience is not None
        iterations = 0
        while True:
            yield
            iterations += 1
            chosen_before, cost_before = logbook.chosen, search.upper_bound
            # The last step of a race ends without a yield, so one more is added, at which the count catches up.
            for _ in itertools.chain(search.aside(_in_evaluations(search, sweep)).steps(RACE), [None]):
                if search.upper_bound == cost_before and chosen_before is not None:
                    logbook.chosen = chosen_before  # The answer is still an earlier race's.
                if not counts_iterations:
                    yield
                while counts_iterations and search.evaluations >= iterations * sweep:
                    yield
                    iterations += 1


def _in_evaluations(search: OrderSearch, sweep: int) -> Budget:
    """What is left of the budget, with evaluations for iterations. Patience alone gives rounds of its length."""
    budget = search.budget
    limits = []
    if budget.iterations is not None:
        limits.append((budget.iterations - search.iteration + 1) * sweep)
    if budget.evaluations is not None:
        limits.append(budget.evaluations - search.evaluations)
    if not limits and budget.time_limit is None:
        limits.append((budget.patience or 1) * sweep)
    left = search.part_of_budget(1.0)
    return left.model_copy(update={"iterations": None, "patience": None, "evaluations": min(limits, default=None)})
