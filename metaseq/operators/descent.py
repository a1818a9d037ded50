"""Local searches that take improving moves until none is left."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import compiled, kernel
from metaseq.compiler.stream import Stream, below, uniform
from metaseq.orders.moves import MOVE_FIELDS, set_insertion, set_reversal, set_swap
from metaseq.orders.roles import LocalSearch
from metaseq.orders.scorer import Scorer, anchor, commit, copy_anchored, seek, stopped
from metaseq.orders.search import OrderSearch

_SWAP, _REVERSAL, _INSERTION = range(3)


class _Descent(LocalSearch):
    """What the descents share.

    Attributes:
        sample: The share of the moves that a pass tries. The search ends with a pass that gains nothing.
        exhaustive: End with a pass that scores every move exactly, which guarantees a local optimum. The
            other passes let the problem pass over moves on an estimate.
    """

    sample: float = param(1.0, above=0, high=1, tune=(0.1, 1.0))
    exhaustive: bool = False


class Swap(_Descent):
    """Exchange two elements. Paiva and Carvalho call this 2-opt, and sample 26% of the pairs."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        descend(search.scorer, search.stream, order, (_SWAP, 1, self.sample, self.exhaustive))


class Reversal(_Descent):
    """Reverse a segment: the 2-opt of routing."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        descend(search.scorer, search.stream, order, (_REVERSAL, 1, self.sample, self.exhaustive))


class Insertion(_Descent):
    """Move a block of up to `block` elements elsewhere, either way round."""

    block: int = param(3, low=1, high=100, tune=(1, 4))

    def apply(self, search: OrderSearch, order: Order) -> None:
        descend(search.scorer, search.stream, order, (_INSERTION, self.block, self.sample, self.exhaustive))


@compiled
def descend(scorer: Scorer, stream: Stream, order: Order, settings: tuple[int, int, float, bool]) -> None:
    """Go round the positions, trying the moves that start at each, until a whole round gains nothing."""
    kind, block, sample, exhaustive = settings
    size = len(order)
    moves, limits = np.empty((2 * size * block, MOVE_FIELDS), np.int64), np.empty(2 * size * block)
    anchor(scorer, order)
    position, idle = below(stream, size), 0
    while idle < size * (1 + exhaustive) and not stopped(scorer):
        position = (position + 1) % size
        count = _list_moves(moves, kind, block, position, size)
        if sample < 1:
            count = _thin_out(stream, moves[:count], sample)
        idle = 0 if take_improving(scorer, moves[:count], limits, idle >= size) else idle + 1
    copy_anchored(scorer, order)


@kernel
def take_improving(scorer: Scorer, moves: Ints, limits: Floats, exactly: bool) -> bool:
    """Commit, in turn, each move that improves the anchored order. `limits` is scratch space."""
    first, improved, stale = 0, False, True
    while first < len(moves):
        if stale:
            for index in range(first, len(moves)):
                limits[index] = np.inf if exactly else scorer.energy
        first += seek(scorer, moves[first:], limits[first:])
        # The margin keeps rounding in a float energy from passing for a gain.
        gains = scorer.found_energy < scorer.energy - 1e-9 * abs(scorer.energy)
        stale = first < len(moves) and (scorer.found_cost, not gains) < (scorer.cost, True)
        if stale:
            commit(scorer, moves[first])
            improved = True
        first += 1
    return improved


@kernel
def _list_moves(moves: Ints, kind: int, block: int, start: int, size: int) -> int:
    count = 0
    if kind != _INSERTION:
        for other in range(start + 1, size):
            if kind == _SWAP:
                set_swap(moves[count], start, other)
            else:
                set_reversal(moves[count], start, other + 1)
            count += 1
        return count
    for end in range(start + 1, min(start + block, size) + 1):
        for flip in range(1 + (end - start > 1)):
            for gap in range(size + 1):
                if gap < start or gap > end:
                    set_insertion(moves[count], start, end, gap, flip == 1)
                    count += 1
    return count


@kernel
def _thin_out(stream: Stream, moves: Ints, share: float) -> int:
    count = 0
    for index in range(len(moves)):
        for field in range(MOVE_FIELDS):
            moves[count, field] = moves[index, field]
        count += uniform(stream) < share
    return count
