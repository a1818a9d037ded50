"""What `auto` and `exact` do on open stacks. All of it works on closing orders."""

from metaseq.core.problem import Strategy
from metaseq.methods.annealing import Annealing, Tempering
from metaseq.methods.beam import Beam
from metaseq.methods.portfolio import Portfolio
from metaseq.operators.walk import Moves
from metaseq.problems.open_stacks.closing import ByClosing, CloseBelowBest, MinorBound

_PROVABLE_PIECES = 200
_MOVES = Moves(reversal=0.1, swap=0, block=8, guided=0.9)


def recommend(space: ByClosing, memory_mb: float, proving: bool) -> Strategy:
    """Beam search is best on dense graphs and annealing on sparse ones, so both run."""
    size, beam = space.problem.size, Beam(width=16, growth=4, memory_mb=memory_mb * 0.2)
    below, minors = CloseBelowBest(memory_mb=memory_mb * 0.5), MinorBound(memory_mb=memory_mb * 0.2)
    if proving or size <= _PROVABLE_PIECES:
        engine = Portfolio(methods=(beam, Tempering(hot=3, cold=0.1, moves=_MOVES)))
        prover = Portfolio(methods=(below, minors), shares=(5, 1))
        return Strategy(engine, (prover,), 0.9 if proving else 0.3, Beam(growth=4, passes=2), space)
    is_dense = space.problem.incidence.matrix.sum() > 35 * size
    engine = Portfolio(methods=(beam, Annealing(hot=3, cold=0.1, moves=_MOVES)), shares=(4, 1) if is_dense else (1, 7))
    return Strategy(engine, (minors,), 0.02, Beam(growth=8, passes=3 if size <= 2000 else 1), space)
