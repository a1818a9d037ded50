"""What `auto` and `exact` do on several machines."""

from metaseq.core.budget import Budget
from metaseq.core.problem import Strategy
from metaseq.methods.annealing import Annealing, Tempering
from metaseq.methods.beam import Beam
from metaseq.methods.recombination import Recombination
from metaseq.operators.mix import MOVES_OF_SEQUENCES, Moves
from metaseq.problems.parallel_tool_switching.shop import Shop

_PROVED_AT_ONCE, _PROVABLE, _SMALL = 11, 18, 30
_MOVES_IF_SMALL = Moves(reversal=0.15, swap=0.5, block=4, guided=0.3)


def recommend(shop: Shop, budget: Budget, memory_mb: float, proving: bool, is_poolable: bool) -> Strategy:
    jobs, provers = shop.needs.shape[1], (Beam(growth=4, memory_mb=memory_mb),)
    hot, cold = _heats(shop)
    if jobs > _SMALL and not proving:
        return Strategy(Annealing(hot=hot, cold=cold, moves=MOVES_OF_SEQUENCES), provers, 0.0)
    moves = _MOVES_IF_SMALL if jobs <= _SMALL else MOVES_OF_SEQUENCES
    engine = Recombination(moves=moves) if is_poolable else Tempering(hot=max(hot, 1), cold=cold, moves=moves)
    opening = Annealing(hot=hot, cold=cold, moves=moves, sweeps=10)
    if proving or jobs <= _PROVED_AT_ONCE:
        return Strategy(engine, provers, 0.85, opening)
    if jobs <= _PROVABLE and (budget.time_limit or 0) > 1:
        return Strategy(engine, provers, 0.4)
    return Strategy(engine, provers, 0.0)


def _heats(shop: Shop) -> tuple[float, float]:
    """Where many moves change the cost by far less than a switch, it takes more heat to undo one."""
    if shop.objective == "flow-time":
        return 6.0, 0.1
    return (3.0, 0.03) if shop.objective == "makespan" and shop.kinds().any() else (0.2, 0.005)
