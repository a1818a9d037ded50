"""What `auto` does on a problem that recommends nothing itself."""

from collections.abc import Iterator

from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.methods.adaptive import AdaptiveAnnealing, Annealer
from metaseq.methods.memetic import Memetic
from metaseq.methods.rebuilding import IteratedGreedy
from metaseq.methods.recombination import Recombination
from metaseq.methods.vns import VNS
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import LargestFirst
from metaseq.operators.crossovers import OrderCrossover, PartiallyMappedCrossover
from metaseq.operators.descent import BlockExchange, Insertion, Reversal, Swap, TailExchange, quick_descents
from metaseq.operators.neighbourhoods import BLOCKS, INSERTION, REVERSAL, SWAP, TAILS

_AMPLE_EFFORT = 300
"""A budget is ample if each move that matters can be tried so many times."""
_ANNEALING_SHARE = 0.7
"""Annealing gets this share of an ample budget, and the population gets the rest."""
_CUBES_A_SECOND = 6e7
"""A second pays for a construction and descents if the cube of the size is at most this."""
_POOLED_BEST = 35
"""Up to this size, recombination is chosen for a problem whose sequences can be pooled."""


class _Generalist(Method):
    """Adaptive annealing. A budget that is ample for the size ends with a population, on the moves that have paid."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        annealer = Annealer(AdaptiveAnnealing().adapted(search.problem.capabilities), search)
        yield
        yield from annealer.prepare()
        while annealer.effort < _AMPLE_EFFORT:
            yield from annealer.cool(share=1.0)
        yield from annealer.cool(share=_ANNEALING_SHARE)
        descents = {
            REVERSAL: Reversal(),
            INSERTION: Insertion(block=3 if search.problem.symmetric else 1),
            SWAP: Swap(),
            BLOCKS: BlockExchange(),
            TAILS: TailExchange(),
        }
        kinds = [SWAP]
        # Where exchanges lead, it is the positions that matter, and this crossover keeps them.
        crossover = PartiallyMappedCrossover() if kinds == [SWAP] else OrderCrossover()
        improve = quick_descents(search.problem.capabilities) or tuple(descents[kind] for kind in kinds)
        yield from search.phase(Memetic(population=10, offspring=10, crossover=crossover, improve=improve))


def engine_for(problem: Problem, budget: Budget) -> Method:
    """Choose the heuristic for a problem and a budget.

    With states, a move costs its range, but all places for one element cost little more than one far move.
    """
    capabilities = problem.capabilities
    if Capability.POOLABLE in capabilities and problem.size <= _POOLED_BEST:
        return Recombination().adapted(capabilities)
    if Capability.STATES not in capabilities or Capability.FAST_SWAP in capabilities or Capability.NEAR in capabilities:
        return _Generalist()
    if Capability.FAST_INSERTION in capabilities:
        return IteratedGreedy()
    # With states from the front alone, a construction or a descent takes about size**3 steps.
    is_affordable = problem.size**3 <= _CUBES_A_SECOND * (budget.time_limit or 1)
    if is_affordable:
        return VNS(start=LargestFirst())
    return _Generalist()
