"""Ways to choose what to take out of an order, after Ropke and Pisinger (2006), and the step that uses them."""

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError
from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints, Order
from metaseq.model.roles import Destroy, Repair
from metaseq.model.routines import ENERGY
from metaseq.model.search import OrderSearch, Solution

_MOST_COMPARED = 100
"""Worst removal compares a sample of so many elements, unless it must take out more."""
_REACH_A_REMOVAL = 2
"""Elements stand close if they are within so many positions of each other, for each element to take out."""


class RandomRemoval(Destroy):
    """Take out elements at random."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        return search.rng.permutation(len(order))[:count]


class BlockRemoval(Destroy):
    """Take out one stretch of the order."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        start = search.rng.integers(len(order) - count + 1)
        return start + search.rng.permutation(count)


class WorstRemoval(Destroy):
    """Take out the elements whose going saves most, of a sample of 100. The greater `greed`, the more surely.

    Where partial orders have no cost, an element's going is its move to the end.
    """

    greed: float = param(3.0, low=1, tune=(1.0, 10.0))

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        positions = search.rng.permutation(len(order))[: max(_MOST_COMPARED, count)]
        # Each row of `without` is the order less the element at one of the positions.
        columns = np.arange(len(order) - 1)
        without = order[np.where(columns < positions[:, None], columns, columns + 1)]
        if not search.problem.has_partial_costs:
            without = np.column_stack([without, order[positions]])
        energies = search.score_many(without)[:, ENERGY]
        ranking = positions[np.argsort(energies, kind="stable")].tolist()
        taken = []
        for chance in search.rng.random(count):
            rank = int(chance**self.greed * len(ranking))
            taken.append(ranking.pop(rank))
        return np.array(taken)


class RelatedRemoval(Destroy):
    """Take out elements that belong near each other. Where the problem names none, those that stand close."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        rng = search.rng
        size = len(order)
        starts, neighbours = search.problem.neighbours
        position_of = np.argsort(order)
        reach = _REACH_A_REMOVAL * count
        taken = {int(rng.integers(size)): None}  # A dict serves as a set that keeps its order.
        while len(taken) < count:
            position = list(taken)[rng.integers(len(taken))]
            element = order[position]
            related = position_of[neighbours[starts[element] : starts[element + 1]]].tolist()
            options = [other for other in related if other not in taken]
            if not options:
                close = range(max(position - reach, 0), min(position + reach + 1, size))
                options = [other for other in close if other not in taken]
            chosen = options[rng.integers(len(options))]
            taken[chosen] = None
        return rng.permutation(list(taken))


def destroy_and_repair(search: OrderSearch, destroy: Destroy, repair: Repair, current: Solution) -> Solution:
    """Take elements out of the current order, put them back, and offer the result.

    Each of the two operators gets its own row of statistics, and both get the credit for a gain.
    """
    best_before = search.best
    count = destroy.amount(len(current.order))
    with search.counting(destroy) as destroy_counts:
        positions = destroy.choose(search, current.order.copy(), count)
        rebuilt, placed = with_last(search, current.order, positions, count)
    with search.counting(repair) as repair_counts:
        repair.complete(search, rebuilt, placed)
        result = search.score(rebuilt)
        search.offer(result)
    for counts in destroy_counts, repair_counts:
        if result.rank < current.rank:
            counts.improvements += 1
        if best_before is None or result.cost < best_before.cost:
            counts.new_bests += 1
    return result


def with_last(search: OrderSearch, order: Order, positions: ArrayLike, count: int) -> tuple[Order, int]:
    """Return the order with the elements at these positions moved to its end, and the number of entries that stay.

    The markers between sequences and the frozen elements always stay.
    """
    taken = np.asarray(positions)
    stays = np.ones(len(order), bool)
    are_integers = taken.shape == (count,) and taken.dtype.kind in "iu"
    if are_integers and 0 <= taken.min() <= taken.max() < len(order):
        stays[taken] = False
    if np.count_nonzero(stays) != len(order) - count:
        raise ContractError(f"it must choose {count} different positions of the order")
    rules = search.problem.rules
    if rules.markers or rules.terms.frozen:
        stays |= rules.is_fixed[order]
        taken = taken[~stays[taken]]
    return np.concatenate([order[stays], order[taken]]), len(order) - len(taken)
