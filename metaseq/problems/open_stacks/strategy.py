"""What `auto` and `exact` do on open stacks."""

from collections.abc import Iterator
from typing import Any

from metaseq.core.problem import Strategy
from metaseq.core.roles import Method
from metaseq.core.search import Search
from metaseq.methods.annealing import Annealing, Tempering
from metaseq.methods.beam import Beam
from metaseq.methods.memetic import Memetic
from metaseq.methods.portfolio import Portfolio
from metaseq.operators.mix import Moves
from metaseq.problems.open_stacks.closing import CloseBelowBest, CloseCheapest, ClosingOrder, MinorBound

_PROVABLE_PIECES = 200
_MOST_PIECES_TO_OPEN_BY_BEAM = 2000
_MOVES = Moves(reversal=0.05, swap=0, block=4, guided=0.9)


class _ByClosing(Method):
    """Run a method on closing orders."""

    inner: Method

    def run(self, search: Search[Any]) -> Iterator[None]:
        return search.phase(self.inner, reduction=search.problem.by_closing)


def recommend(patterns: int, closing: ClosingOrder, memory_mb: float, proving: bool) -> Strategy:
    """Beam search is best on dense graphs and annealing on sparse ones, so both run."""
    pieces, beam = closing.size, Beam(width=16, growth=4, memory_mb=memory_mb * 0.2)
    below, minors = CloseBelowBest(memory_mb=memory_mb * 0.5), MinorBound(memory_mb=memory_mb * 0.2)
    cheapest = _ByClosing(inner=CloseCheapest()) if pieces > _MOST_PIECES_TO_OPEN_BY_BEAM else None
    if proving or pieces <= _PROVABLE_PIECES:
        # Where patterns are few, their orders are the smaller space to search.
        local = Memetic() if 2 * patterns < pieces else _ByClosing(inner=Tempering(hot=3, cold=0.1, moves=_MOVES))
        engine = Portfolio(methods=(beam, local), shares=(1, 2))
        prover = _ByClosing(inner=Portfolio(methods=(below, minors), shares=(5, 1)))
        return Strategy(engine, (prover,), 0.9 if proving else 0.3, cheapest or Beam(growth=4, passes=2))
    # Moves near the two ends hardly change the energy, so the peak only melts when most uphill moves pass.
    annealing = _ByClosing(inner=Annealing(hot=pieces / 2, cold=pieces / 25, moves=_MOVES))
    is_dense = closing.incidence.matrix.sum() > 35 * pieces
    engine = Portfolio(methods=(beam, annealing), shares=(4, 1) if is_dense else (1, 7))
    return Strategy(engine, (_ByClosing(inner=minors),), 0.02, cheapest or Beam(growth=8, passes=3))
