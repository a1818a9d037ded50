"""What `auto` and `exact` do on tool switching."""

import math
from collections.abc import Iterator

from metaseq.core.budget import Budget
from metaseq.core.problem import Strategy
from metaseq.core.roles import Method
from metaseq.methods.annealing import QUICK_ANNEALING, Annealing, Tempering
from metaseq.methods.beam import Beam
from metaseq.methods.memetic import Memetic
from metaseq.methods.partial_order.methods import PartialOrder, SubsetBound
from metaseq.methods.partial_order.next_element import FewestBranches
from metaseq.model.search import OrderSearch
from metaseq.operators.combinators import Subsearch
from metaseq.operators.mix import Moves
from metaseq.operators.walk import Walker

_PROVABLE_JOBS = 26
_MOVES = Moves(reversal=0.6, swap=0.15, guided=0.7)
_COOLING = Annealing(hot=0.18, cold=0.018, moves=_MOVES)
_TEMPERING = Tempering(hot=0.16, cold=0.022, replicas=4, moves=_MOVES)
_REHEATING = Subsearch(engine=Annealing(hot=0.12, cold=0.02, moves=_MOVES), iterations=4)
_FOR_TEMPERING, _FOR_A_POPULATION = 1000, 10_000
"""The moves that each needs at least, over the square of the jobs."""
_BOUNDING_SECONDS = 1e-4
"""Over the square of the jobs: a shorter run would spend too much on the subset bound's set-up."""


def recommend(jobs: int, budget: Budget, memory_mb: float, proving: bool) -> Strategy:
    """Partial ordering proves tight magazines and the search over states loose ones, so both run."""
    provers = (
        PartialOrder(next_element=FewestBranches(), memory_mb=memory_mb * 0.2),
        Beam(growth=4, memory_mb=memory_mb * 0.8),
    )
    if proving or jobs <= _PROVABLE_JOBS:
        return Strategy(_TEMPERING, provers, 0.94 if proving else 0.7, QUICK_ANNEALING)
    is_short = _effort(jobs, budget) < _FOR_TEMPERING or (budget.time_limit or math.inf) < _BOUNDING_SECONDS * jobs**2
    return Strategy(_Paced(), (SubsetBound(),), 0.0 if is_short else 0.02)


def _effort(jobs: int, budget: Budget, moves_in_time: float = math.inf) -> float:
    return min(moves_in_time, (budget.iterations or math.inf) * 250 * jobs, budget.evaluations or math.inf) / jobs**2


class _Paced(Method):
    """One slow cooling if the budget is short for the size, then tempering, and then a population.

    What a time limit is worth depends on the CPU and on the instance, so one sweep is timed.
    """

    def run(self, search: OrderSearch) -> Iterator[None]:
        budget, jobs, logbook = search.budget, search.problem.size, search.worker.logbook
        logbook.chosen = _COOLING if _effort(jobs, budget) < _FOR_TEMPERING else _TEMPERING
        if budget.time_limit and not budget.iterations:
            walker = Walker.of(search, _MOVES, start := search.begin(_COOLING.start))
            yield
            order, began = (search.best or start).order.copy(), search.seconds
            walker.walk(search, order, walker.temperature(0.06), walker.sweep)
            effort = _effort(jobs, budget, search.seconds_left * walker.sweep / max(search.seconds - began, 1e-6))
            logbook.chosen = _engine_for(effort)
            if logbook.chosen is _TEMPERING:
                walker.sweep *= 4  # Each replica's turn must outweigh its cost in Python.
        yield from search.phase(logbook.chosen)


def _engine_for(effort: float) -> Method:
    if effort < _FOR_TEMPERING:
        return _COOLING
    if effort < _FOR_A_POPULATION:
        return _TEMPERING
    size = min(round(math.sqrt(effort) / 4.5), 80)
    return Memetic(population=size, offspring=size // 3, improve=(_REHEATING,), restart=15)
