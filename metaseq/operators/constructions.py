"""Constructions that need only a cost."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.bitsets import contains
from metaseq.compiler.jit import kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream
from metaseq.model.roles import Construction, Repair, fixed_first
from metaseq.model.routines import COST, ENERGY
from metaseq.model.scorer import score_appended, score_orders, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.operators.places import (
    TRIALS,
    Places,
    best_place,
    builds_partial_orders,
    move_back,
    places_of,
    try_inserting,
)


class RandomOrder(Repair):
    """Put each element at a random place."""

    name = "random"

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        is_new = search.rng.permutation(len(order)) >= placed
        kept = order[:placed].copy()
        shuffled = search.rng.permutation(order[placed:])
        order[~is_new] = kept
        order[is_new] = shuffled


class Greedy(Repair):
    """Append the element that adds the least cost, again and again. Chance breaks ties.

    Optional elements are put where they add the least instead, since they may be better left out.
    """

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        if search.problem.rules.has_optional:
            BestInsertion().complete(search, order, placed)
            return
        shuffle_waiting(search, order, placed)
        append_cheapest(search.scorer, places_of(search), order, placed, len(order))

    def build(self, search: OrderSearch) -> Order:
        order = super().build(search)
        return order if search.problem.rules.has_optional else search.problem.shared_out(order)


class BestInsertion(Repair):
    """Insert the elements one by one, each where it adds the least cost. Chance breaks ties."""

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        _insert_cheapest(search.scorer, search.stream, places_of(search), order, placed)


class LargestFirst(Construction):
    """Best insertion of the elements in the order of falling cost alone: for flow shops, Nawaz, Enscore and Ham's.

    Where one element alone has no cost, they come in random order.
    """

    def build(self, search: OrderSearch) -> Order:
        order = search.rng.permutation(search.problem.size)
        if search.problem.has_partial_costs:
            costs_alone = search.score_many(order[:, None])[:, COST]
            order = order[np.argsort(-np.abs(costs_alone), kind="stable")]
        order, placed = fixed_first(search, order)
        BestInsertion().complete(search, order, placed)
        return order


def shuffle_waiting(search: OrderSearch, order: Order, placed: int) -> None:
    """Shuffle the elements after the first `placed`, in place, as far as the precedences allow."""
    search.rng.shuffle(order[placed:])
    if search.problem.precedences:
        mended = order.copy()
        search.problem.precedences.mend(mended[None])
        order[placed:] = mended[np.isin(mended, order[placed:])]


@kernel
def append_cheapest(scorer: Scorer, places: Places, order: Order, placed: int, end: int) -> None:
    """Sort `order[placed:end]` greedily. Among equals the first wins."""
    scores = places.scores
    for position in range(placed, end - 1):
        if not score_next(scorer, places, order, position, end):
            return
        best = position
        for row in range(position, end):
            if (scores[row, COST], scores[row, ENERGY]) < (scores[best, COST], scores[best, ENERGY]):
                best = row
        move_back(order, best, position)


@kernel
def score_next(scorer: Scorer, places: Places, order: Order, position: int, end: int) -> bool:
    """Score each of `order[position:end]` as the next element, in the same rows of `places.scores`.

    Return False if the run is over. Where partial orders have no cost, the elements still to place stay at the end
    and are scored too.
    """
    scores = places.scores
    is_partial = builds_partial_orders(scorer)
    has_precedences = len(scorer.rules.later) > 0
    is_scored = is_partial and score_appended(scorer, order[:position], order[position:end], scores[position:])
    if not is_scored:
        length = position + 1 if is_partial else len(order)
        trials = places.trials[: TRIALS * length].reshape(TRIALS, length)
        for first in range(position, end, TRIALS):
            if stopped(scorer):
                return False
            count = min(TRIALS, end - first)
            for row in range(count):
                _write_trial(order, position, first + row, trials[row], has_precedences)
            score_orders(scorer, trials[:count], scores[first:])
    if has_precedences:
        _rule_out_those_that_wait(scorer, order, position, scores)
    return True


@kernel
def _write_trial(order: Order, position: int, candidate: int, trial: Ints, keeps_the_rest: bool) -> None:
    """Copy the start of the order to `trial`, with the element at `candidate` brought to `position`.

    With `keeps_the_rest` the elements between them shift along. Otherwise the two elements trade places.
    """
    for index in range(len(trial)):
        trial[index] = order[index]
    if candidate < len(trial) and keeps_the_rest:
        move_back(trial, candidate, position)
    elif candidate < len(trial):
        trial[candidate] = order[position]
    trial[position] = order[candidate]


@kernel
def _rule_out_those_that_wait(scorer: Scorer, order: Order, position: int, scores: Floats) -> None:
    """Give an infinite score to each waiting element that must follow another waiting element."""
    blocked = scorer.rules.seen
    for word in range(len(blocked)):
        blocked[word] = 0
        for index in range(position, len(order)):
            blocked[word] |= scorer.rules.later[order[index], word]
    for index in range(position, len(order)):
        if contains(pointer_to(blocked), order[index]):
            scores[index, COST] = scores[index, ENERGY] = np.inf


@kernel
def _insert_cheapest(scorer: Scorer, stream: Stream, places: Places, order: Order, placed: int) -> None:
    """Move each waiting element in turn to its best place among the elements before it."""
    for position in range(max(placed, 1), len(order)):
        if stopped(scorer):
            return
        source = try_inserting(scorer, places, order, position)
        move_back(order, source, best_place(stream, places, source, source))
