"""All places for one element of an order: what repairs and reinsertion are made of."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.bitsets import contains
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, below
from metaseq.compiler.struct import Struct
from metaseq.core.feasibility import INFEASIBLE
from metaseq.model.moves import MOVE_FIELDS, set_insertion
from metaseq.model.routines import COST, ENERGY, SCORE_PLACES
from metaseq.model.scorer import anchor, evaluations_left, seek
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch

_call_score_places = SCORE_PLACES.call

TRIALS = 32
"""So many trial orders are scored at once."""


class Places(Struct):
    """This is scratch space. `score_places` leaves its result in `scores`, with a row for each place."""

    moves: Ints
    limits: Floats
    scores: Floats
    trials: Ints


def places_of(search: OrderSearch) -> Places:
    """Return the search's scratch space, which is made at its first use."""
    if Places not in search.memory:
        gaps = search.problem.size + 1
        search.memory[Places] = Places(
            moves=np.zeros((gaps, MOVE_FIELDS), np.int64),
            limits=np.zeros(gaps),
            scores=np.zeros((gaps, 2)),
            trials=np.empty(TRIALS * gaps, np.int64),
        )
    return search.memory[Places]


@kernel
def move_back(order: Order, source: int, target: int) -> None:
    """Move the element at `source` to the earlier position `target`."""
    element = order[source]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = element


@inlined
def builds_partial_orders(scorer: Scorer) -> bool:
    """Say whether a construction scores only the elements that it has placed.

    Otherwise the elements still to place stay at the end and are scored too, as a violation needs.
    """
    return scorer.partial and not scorer.violation_address


@kernel
def score_places(scorer: Scorer, places: Places, source: int, last: int, limit: float, only_best: bool) -> None:
    """Score the anchored order with its element at `source` moved to each position up to `last`.

    A position whose energy is above the limit, or that breaks a precedence, may get an infinite score. With
    `only_best`, so may one that is worse than an earlier one.
    """
    moves, limits, scores = places.moves, places.limits, places.scores
    scores[source, COST], scores[source, ENERGY] = scorer.cost, scorer.energy
    if _may_sweep(scorer, last):
        _call_score_places(scorer.score_places_address, (scorer.data, scorer.order, source, last, scores))
        scorer.meter.evaluations += last
        return
    # The rows skip the position `source`, and a gap after it lies one further on. Neither has a branch, for speed.
    for row in range(last):
        target = row + (row >= source)
        gap = target + (target > source)
        set_insertion(moves[row], source, source + 1, gap, False)
        limits[row] = limit
        scores[target, COST] = scores[target, ENERGY] = np.inf
    row = 0
    while row < last:
        row += seek(scorer, moves[row:last], limits[row:last])
        if row < last:
            target = row + (row >= source)
            scores[target, COST], scores[target, ENERGY] = scorer.found_cost, scorer.found_energy
            row += 1
            if only_best and scorer.found_energy < limit and scorer.found_cost < INFEASIBLE:
                limit = scorer.found_energy
                for later in range(row, last):
                    limits[later] = limit


@inlined
def _may_sweep(scorer: Scorer, places: int) -> bool:
    """A sum of changes is of no use beside an infinite cost."""
    is_free = scorer.length == scorer.size and not scorer.rules.restricts_orders
    return scorer.score_places_address != 0 and is_free and scorer.cost < np.inf and evaluations_left(scorer) >= places


@kernel
def best_position(stream: Stream, places: Places, source: int, last: int) -> int:
    """Return the position up to `last` with the best score in `places`. Chance breaks ties."""
    scores = places.scores
    best = source
    best_rank = scores[source, COST], scores[source, ENERGY]
    ties = 1
    for target in range(last + 1):
        if scores[target, COST] > best_rank[COST]:
            continue
        rank = scores[target, COST], scores[target, ENERGY]
        if rank <= best_rank and target != source and rank[ENERGY] < np.inf:
            if rank == best_rank:
                ties += 1
            else:
                ties = 1
            if below(stream, ties) == 0:  # This gives each of the tied places the same chance.
                best, best_rank = target, rank
    return best


@kernel
def try_inserting(scorer: Scorer, places: Places, order: Order, position: int, only_best: bool) -> int:
    """Score the element at `position` at every place among those before it. Return where it stands now."""
    source = anchor_for_inserting(scorer, order, position)
    score_earlier_places(scorer, places, source, only_best)
    return source


@outlined
def anchor_for_inserting(scorer: Scorer, order: Order, position: int) -> int:
    """Anchor an order whose element at `position` is to be placed among those before it. Return where it stands now.

    The element first moves in front of all elements of its sequence that must follow it.
    """
    source = position
    later = scorer.rules.later
    if len(later) and order[position] < len(later):
        for earlier in range(position - 1, -1, -1):
            if order[earlier] >= len(later):  # A marker.
                break
            if contains(pointer_to(later[order[position]]), order[earlier]):
                source = earlier
    move_back(order, position, source)
    anchor(scorer, order[: position + 1] if builds_partial_orders(scorer) else order)
    return source


@inlined
def score_earlier_places(scorer: Scorer, places: Places, source: int, only_best: bool) -> None:
    limit = scorer.energy if only_best and scorer.cost < INFEASIBLE else np.inf
    score_places(scorer, places, source, source, limit, only_best)
