"""Constructions that need only a cost."""

from typing import Literal, get_args

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.bitsets import contains
from metaseq.compiler.jit import kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import below, shuffle
from metaseq.model.draft import Draft
from metaseq.model.insertions import NO_PLACE
from metaseq.model.places import (
    TRIALS,
    Places,
    builds_partial_orders,
    move_back,
    places_of,
)
from metaseq.model.placing import find_places, put_in, values_alone
from metaseq.model.roles import Construction, Kernel, Repair, fixed_first
from metaseq.model.routines import COST, ENERGY
from metaseq.model.scorer import score_appended, score_orders, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch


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


Sorting = Literal["given", "random", "largest", "costliest", "cheapest", "mixed"]

_GIVEN, _RANDOM, _LARGEST, _COSTLIEST, _CHEAPEST, _MIXED = range(len(get_args(Sorting)))
_MIX = (_RANDOM,) * 4 + (_LARGEST,) * 4 + (_COSTLIEST,) * 2 + (_CHEAPEST,)
"""The odds of Christiaens and Vanden Berghe (2020)."""
_LONGEST_SORTED = 200
"""More waiting elements come in random order, since sorting them by insertion would take too long."""


class BestInsertion(Repair):
    """Insert the elements one by one, each where it adds the least violation, and then the least cost.

    Chance breaks ties. Among several sequences, it first tries the places beside an element's declared neighbours.

    Attributes:
        blink: The chance that a place is passed over.
        order: The order in which up to 200 elements are put back: as they are "given", or at "random"; the "largest"
            first, by what each adds to a limit; the "costliest" or the "cheapest" first, by each one's cost alone; or
            "mixed", which draws one of the last four each time.
    """

    blink: float = param(0.0, low=0, high=0.9)
    order: Sorting = "given"

    def as_kernel(self, search: OrderSearch) -> Kernel:
        keys = np.full((search.problem.size, 2), np.nan)
        return _insert_cheapest, (float(self.blink), get_args(Sorting).index(self.order), keys)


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
def _insert_cheapest(draft: Draft, settings: tuple[float, int, Floats]) -> None:
    blink, sorting, keys = settings
    _sort_waiting(draft, _MIX[below(draft.stream, len(_MIX))] if sorting == _MIXED else sorting, keys)
    while draft.waiting_count:
        entry, cut = draft.waiting[0], NO_PLACE
        if not stopped(draft.scorer):
            found = find_places(draft, entry, blink, True)
            if found.best != NO_PLACE:
                cut = found.cuts[found.best]
        put_in(draft, entry, cut)


@outlined
def _sort_waiting(draft: Draft, sorting: int, keys: Floats) -> None:
    """`keys` has each entry's cost alone and what it adds to a limit, once they have been needed."""
    waiting = draft.waiting[: draft.waiting_count]
    if sorting == _GIVEN:
        return
    shuffle(draft.stream, waiting)
    if sorting == _RANDOM or len(waiting) > _LONGEST_SORTED:
        return
    column, sign = 1 if sorting == _LARGEST else 0, 1 if sorting == _CHEAPEST else -1
    for index in range(len(waiting)):
        entry, rank = waiting[index], index
        if np.isnan(keys[entry, 0]):
            keys[entry, 0], keys[entry, 1] = values_alone(draft, entry)
        while rank and sign * keys[waiting[rank - 1], column] > sign * keys[entry, column]:
            waiting[rank] = waiting[rank - 1]
            rank -= 1
        waiting[rank] = entry
