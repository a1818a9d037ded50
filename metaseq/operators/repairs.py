"""Repairs that look further than the cheapest step, or less far."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Order
from metaseq.compiler.jit import kernel
from metaseq.compiler.stream import Stream, below
from metaseq.model.draft import Draft
from metaseq.model.insertions import ENERGY_RISE, EXCESS_RISE, NO_PLACE, Insertions
from metaseq.model.places import Places, move_back, places_of, try_inserting
from metaseq.model.placing import find_places, put_in
from metaseq.model.roles import Kernel, Repair
from metaseq.model.routines import ENERGY
from metaseq.model.scorer import stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import score_next, shuffle_waiting


class RegretInsertion(Repair):
    """Insert first the element that would lose most by not getting its best place (Ropke and Pisinger 2006).

    Attributes:
        places: The regret is the summed lead of the best place over the others among so many.
        lookahead: How many of the waiting elements are compared in each step.
    """

    places: int = param(2, low=2, tune=(2, 4))
    lookahead: int = param(20, low=1)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _insert_by_regret, (self.lookahead, np.zeros(self.places))


class RandomizedGreedy(Repair):
    """GRASP's construction: each step is drawn from those within `alpha` of the way from the best to the worst.

    Attributes:
        insert: A step puts the next element at a place. Otherwise it appends one of the waiting elements,
            unless some are optional.
    """

    alpha: float = param(0.05, low=0, high=1, tune=(0.0, 0.5))
    insert: bool = param(True, tune=[False, True])

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        shuffle_waiting(search, order, placed)
        inserts = self.insert or search.problem.rules.has_optional
        _build_by_chance(search.scorer, search.stream, places_of(search), order, placed, (self.alpha, inserts))


@kernel
def _insert_by_regret(draft: Draft, settings: tuple[int, Floats]) -> None:
    """Insert the waiting elements one by one, each time the one with the greatest regret, at its best place."""
    lookahead, least = settings
    while draft.waiting_count:
        chosen, cut = draft.waiting[0], NO_PLACE
        greatest_regret = -np.inf
        for entry in draft.waiting[: min(lookahead, draft.waiting_count)]:
            if stopped(draft.scorer):
                break
            found = find_places(draft, entry, 0.0, False)
            if found.best == NO_PLACE:
                continue
            regret = _regret(found, least)
            if regret > greatest_regret:
                chosen, cut, greatest_regret = entry, found.cuts[found.best], regret
        put_in(draft, chosen, cut)


@kernel
def _regret(found: Insertions, least: Floats) -> float:
    """Sum the lead of the best place over the next best. The regret is infinite for an element with too few places.

    `least` is scratch space that keeps the lowest energies in rising order. Its length says how many places count.
    """
    for rank in range(len(least)):
        least[rank] = np.inf
    for row in range(found.count):
        energy = found.scores[row, ENERGY_RISE]
        if found.scores[row, EXCESS_RISE] > found.scores[found.best, EXCESS_RISE]:
            continue
        for rank in range(len(least)):
            least[rank], energy = min(least[rank], energy), max(least[rank], energy)
    regret = 0.0
    for rank in range(1, len(least)):
        if least[rank] < np.inf:
            regret += least[rank] - least[0]
        else:
            regret += np.inf
    return regret


@kernel
def _build_by_chance(
    scorer: Scorer, stream: Stream, places: Places, order: Order, placed: int, settings: tuple[float, bool]
) -> None:
    """Complete the order by steps that are each drawn from the good ones: insertions, or else appended elements."""
    alpha, inserts = settings
    for position in range(placed, len(order)):
        if stopped(scorer):
            return
        if inserts:
            source = try_inserting(scorer, places, order, position, False)
            target = _draw_good(stream, places.scores[: source + 1], alpha, source)
            move_back(order, source, target)
        elif score_next(scorer, places, order, position, len(order)):
            source = position + _draw_good(stream, places.scores[position : len(order)], alpha, 0)
            move_back(order, source, position)


@kernel
def _draw_good(stream: Stream, scores: Floats, alpha: float, otherwise: int) -> int:
    """Draw a row within `alpha` of the way from the lowest energy to the highest, or `otherwise` if none is finite."""
    low, high = np.inf, -np.inf
    for row in range(len(scores)):
        if scores[row, ENERGY] < np.inf:
            low = min(low, scores[row, ENERGY])
            high = max(high, scores[row, ENERGY])
    if low == np.inf:
        return otherwise
    threshold = low + alpha * (high - low)
    drawn = otherwise
    good_rows = 0
    for row in range(len(scores)):
        if scores[row, ENERGY] <= threshold:
            good_rows += 1
            if below(stream, good_rows) == 0:  # This gives each good row the same chance.
                drawn = row
    return drawn
