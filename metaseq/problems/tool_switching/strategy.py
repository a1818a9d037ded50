"""What `auto` and `exact` do on tool switching."""

import math

from metaseq.core.budget import Budget
from metaseq.core.problem import Strategy
from metaseq.core.roles import Method
from metaseq.methods.annealing import QUICK_ANNEALING, Annealing, Tempering
from metaseq.methods.beam import Beam
from metaseq.methods.memetic import Memetic
from metaseq.methods.partial_order.methods import PartialOrder, SubsetBound
from metaseq.methods.partial_order.next_element import FewestBranches
from metaseq.operators.combinators import Subsearch

_MOVES_A_SECOND = 12e6
_PROVABLE_JOBS = 26


def recommend(jobs: int, budget: Budget, memory_mb: float, proving: bool) -> Strategy:
    """Partial ordering proves tight magazines and the search over states loose ones, so both run."""
    provers = (
        PartialOrder(next_element=FewestBranches(), memory_mb=memory_mb * 0.2),
        Beam(growth=4, memory_mb=memory_mb * 0.8),
    )
    if proving or jobs <= _PROVABLE_JOBS:
        return Strategy(Tempering(), provers, 0.94 if proving else 0.7, QUICK_ANNEALING)
    engine = _engine(jobs, budget)
    # A budget that is short for the size would go on the subset bound's set-up.
    return Strategy(engine, (SubsetBound(),), 0.0 if isinstance(engine, Annealing) else 0.02)


def _engine(jobs: int, budget: Budget) -> Method:
    """One slow cooling if the budget is short for the size, then tempering, and then a population."""
    moves = min((budget.time_limit or math.inf) * _MOVES_A_SECOND, (budget.iterations or math.inf) * 250 * jobs)
    effort = min(moves, budget.evaluations or math.inf) / jobs**2
    if effort < 1000:
        return Annealing()
    if effort < 5000 or budget.iterations or not budget.time_limit:
        return Tempering()
    population = min(round(math.sqrt(effort) / 9), 80)
    reheat = Subsearch(engine=Annealing(hot=0.12, cold=0.012), iterations=5)
    return Memetic(population=population, offspring=max(population // 3, 1), improve=(reheat,), restart=15)
