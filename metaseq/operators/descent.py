"""Local searches that take improving moves until none is left."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import compiled, inlined, kernel, outlined
from metaseq.compiler.stream import Stream, below, uniform
from metaseq.core.capabilities import FAST_MOVES, Capability
from metaseq.model.incidence import Lists
from metaseq.model.moves import MOVE_FIELDS, set_insertion
from metaseq.model.roles import LocalSearch
from metaseq.model.scorer import anchor, commit, copy_anchored, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.operators.neighbourhoods import (
    BLOCKS,
    INSERTION,
    MOST_MOVES_A_POSITION,
    REVERSAL,
    SWAP,
    TAILS,
    declared_neighbours,
    list_exchanges,
    list_moves,
    list_near_moves,
)
from metaseq.operators.places import Places, best_place, places_of, score_places

_COST_MARGIN = 1e-12
_ENERGY_MARGIN = 1e-9
"""A fall of the cost or of the energy by a smaller share than its margin is taken for rounding."""
_LESS_THAN_A_UNIT = 0.5
"""The margin is never wider, so that a gain of one counts in a whole-numbered cost of any size."""
_ROUNDS_A_CHECK = 8
"""A descent calls `has_advanced` after so many rounds. Few descents last so long, and any two rounds hold a gain."""


class _Descent(LocalSearch):
    """What the descents share.

    Attributes:
        sample: The share of the moves that a pass tries. The search ends with a pass that gains nothing.
        exhaustive: End with a pass that scores every move exactly, which guarantees a local optimum. The
            other passes let the problem pass over moves on an estimate, and try only those between neighbours
            if the problem declares which elements belong near each other.
    """

    sample: float = param(1.0, above=0, high=1, tune=(0.1, 1.0))
    exhaustive: bool = False

    def _descend(self, search: OrderSearch, order: Order, kind: int, block: int) -> None:
        settings = kind, block, self.sample, self.exhaustive
        moves_a_position = MOST_MOVES_A_POSITION
        if kind == BLOCKS:  # The other block can have any length too.
            moves_a_position = max(moves_a_position, block)
        most = len(order) * block * moves_a_position
        scratch = np.empty((most, MOVE_FIELDS), np.int64), np.empty(most)
        descend(search.scorer, search.stream, declared_neighbours(search), order, settings, scratch)


class Swap(_Descent):
    """Exchange two elements. Paiva and Carvalho call this 2-opt, and sample 26% of the pairs."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        self._descend(search, order, SWAP, 1)


class Reversal(_Descent):
    """Reverse a segment: the 2-opt of routing."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        self._descend(search, order, REVERSAL, 1)


class Insertion(_Descent):
    """Move a block of up to `block` elements elsewhere, either way round."""

    block: int = param(3, low=1, high=100, tune=(1, 4))

    def apply(self, search: OrderSearch, order: Order) -> None:
        self._descend(search, order, INSERTION, self.block)


class BlockExchange(_Descent):
    """Exchange blocks of up to `block` elements between two sequences: the cross-exchange of routing."""

    needs = (Capability.SEQUENCES,)

    block: int = param(2, low=1, high=20, tune=(1, 4))

    def apply(self, search: OrderSearch, order: Order) -> None:
        self._descend(search, order, BLOCKS, self.block)


class TailExchange(_Descent):
    """Cut two sequences, and exchange what follows the cuts: the 2-opt* of routing."""

    needs = (Capability.SEQUENCES,)

    def apply(self, search: OrderSearch, order: Order) -> None:
        self._descend(search, order, TAILS, 1)


class Reinsertion(LocalSearch):
    """Move each element in turn, in random order, to its best place, until a whole round gains nothing."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        reinsert(search.scorer, search.stream, places_of(search), order)


def quick_descents(capabilities: frozenset[str]) -> tuple[LocalSearch, ...]:
    """Return the descents for whose moves the problem declares a quick way of scoring."""
    descents = {
        "reversal": Reversal(),
        "insertion": Insertion() if Capability.NEAR in capabilities else Reinsertion(),
        "swap": Swap(),
    }
    return tuple(descent for kind, descent in descents.items() if FAST_MOVES[kind] in capabilities)


@inlined
def is_gain(cost: float, energy: float, cost_before: float, energy_before: float) -> bool:
    """Say whether a score beats an earlier one by more than rounding: in cost, or at an equal cost in energy."""
    if cost < cost_before - min(_COST_MARGIN * abs(cost_before), _LESS_THAN_A_UNIT):
        return True
    if cost > cost_before:
        return False
    return energy < energy_before - _ENERGY_MARGIN * abs(energy_before)


@outlined
def has_advanced(scorer: Scorer, checked: tuple[float, float]) -> bool:
    """Score the anchored order afresh, and say whether it beats the score of the last such check.

    No margin suits every cost: where large terms cancel, rounding can pass for a gain for ever. A fresh score has no
    such drift, so a descent that asks now and then must end.
    """
    anchor(scorer, scorer.order[: scorer.length])
    return (scorer.cost, scorer.energy) < checked


@compiled
def reinsert(scorer: Scorer, stream: Stream, places: Places, order: Order) -> None:
    """Move each element in turn, in random order, to its best place, until a whole round gains nothing."""
    last = len(order) - 1
    elements = order.copy()
    for position in range(1, len(order)):
        other = below(stream, position + 1)
        elements[position], elements[other] = elements[other], elements[position]
    anchor(scorer, order)
    checked = scorer.cost, scorer.energy
    turn = 0
    idle = 0  # So many elements in a row are known to be at their best place.
    while idle < len(order) and not stopped(scorer):
        source = scorer.position[elements[turn % len(order)]]
        cost, energy = scorer.cost, scorer.energy
        score_places(scorer, places, source, last, energy)
        target = best_place(stream, places, source, last)
        if target != source:
            gap = target + 1 if target > source else target
            set_insertion(places.moves[0], source, source + 1, gap, False)
            places.limits[0] = np.inf
            if seek(scorer, places.moves[:1], places.limits) == 0:
                commit(scorer, places.moves[0])
        if is_gain(scorer.cost, scorer.energy, cost, energy):
            idle = 1
        else:
            idle += 1
        turn += 1
        if turn % (_ROUNDS_A_CHECK * len(order)) == 0:
            if not has_advanced(scorer, checked):
                break
            checked = scorer.cost, scorer.energy
    copy_anchored(scorer, order)


@kernel
def descend(
    scorer: Scorer,
    stream: Stream,
    near: Lists,
    order: Order,
    settings: tuple[int, int, float, bool],
    scratch: tuple[Ints, Floats],
) -> None:
    """Go round the positions, trying the moves that start at each, until a whole round gains nothing."""
    kind, block, sample, exhaustive = settings
    moves, limits = scratch
    size = len(order)
    anchor(scorer, order)
    checked = scorer.cost, scorer.energy
    position = below(stream, size)
    turn = 0
    idle = 0  # So many positions in a row have given no gain.
    idle_rounds = 2 if exhaustive else 1  # The second round without a gain scores every move exactly.
    while idle < idle_rounds * size and not stopped(scorer):
        position = (position + 1) % size
        is_exact_round = idle >= size
        if kind in (BLOCKS, TAILS):
            count = list_exchanges(scorer, moves, kind, block, position)
        elif len(near.starts) and not is_exact_round:
            count = list_near_moves(scorer, near, moves, (kind, block), position)
        else:
            count = list_moves(moves, kind, block, position, size)
        if sample < 1:
            count = _thin_out(stream, moves[:count], sample)
        if take_improving(scorer, moves[:count], limits, is_exact_round):
            idle = 0
        else:
            idle += 1
        turn += 1
        if turn % (_ROUNDS_A_CHECK * size) == 0:
            if not has_advanced(scorer, checked):
                break
            checked = scorer.cost, scorer.energy
    copy_anchored(scorer, order)


@kernel
def take_improving(scorer: Scorer, moves: Ints, limits: Floats, exactly: bool) -> bool:
    """Commit, in turn, each move that improves the anchored order. `limits` is scratch space."""
    first = 0
    improved = False
    are_limits_stale = True
    while first < len(moves):
        if are_limits_stale:
            for index in range(first, len(moves)):
                limits[index] = np.inf if exactly else scorer.energy
            are_limits_stale = False
        first += seek(scorer, moves[first:], limits[first:])
        if first < len(moves) and is_gain(scorer.found_cost, scorer.found_energy, scorer.cost, scorer.energy):
            commit(scorer, moves[first])
            improved = True
            are_limits_stale = True
        first += 1
    return improved


@kernel
def _thin_out(stream: Stream, moves: Ints, share: float) -> int:
    """Keep each move with the chance `share`, gather the kept moves at the front, and return their number."""
    count = 0
    for index in range(len(moves)):
        for field in range(MOVE_FIELDS):
            moves[count, field] = moves[index, field]
        count += uniform(stream) < share  # This has no branch, for speed.
    return count
