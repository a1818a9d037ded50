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


class RandomRemoval(Destroy):
    """Take out elements at random."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        return search.rng.permutation(len(order))[:count]


class BlockRemoval(Destroy):
    """Take out one stretch of the order."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        return search.rng.integers(len(order) - count + 1) + search.rng.permutation(count)


class WorstRemoval(Destroy):
    """Take out the elements whose going saves most, of a sample of 100. The greater `greed`, the more surely.

    Where partial orders have no cost, an element's going is its move to the end.
    """

    greed: float = param(3.0, low=1, tune=(1.0, 10.0))

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        positions = search.rng.permutation(len(order))[: max(_MOST_COMPARED, count)]
        kept = np.arange(len(order) - 1)
        without = order[kept + (kept >= positions[:, None])]
        if not search.problem.has_partial_costs:
            without = np.column_stack([without, order[positions]])
        ranking = positions[np.argsort(search.score_many(without)[:, ENERGY], kind="stable")].tolist()
        return np.array([ranking.pop(int(chance**self.greed * len(ranking))) for chance in search.rng.random(count)])


class RelatedRemoval(Destroy):
    """Take out elements that belong near each other. Where the problem names none, those that stand close."""

    def choose(self, search: OrderSearch, order: Order, count: int) -> Ints:
        rng, size, (starts, neighbours) = search.rng, len(order), search.problem.neighbours
        position_of, taken = np.argsort(order), {int(rng.integers(size)): None}
        while len(taken) < count:
            position = list(taken)[rng.integers(len(taken))]
            near = position_of[neighbours[starts[order[position]] : starts[order[position] + 1]]].tolist()
            options = [other for other in near if other not in taken]
            reach = range(max(position - 2 * count, 0), min(position + 2 * count + 1, size))
            options = options or [other for other in reach if other not in taken]
            taken[options[rng.integers(len(options))]] = None
        return rng.permutation(list(taken))


def destroy_and_repair(search: OrderSearch, destroy: Destroy, repair: Repair, current: Solution) -> Solution:
    """Each of the two gets its own row of statistics, and both the credit for a gain."""
    order, best, count = current.order, search.best, destroy.amount(len(current.order))
    with search.counting(destroy) as destroyed:
        rebuilt, placed = with_last(search, order, destroy.choose(search, order.copy(), count), count)
    with search.counting(repair) as repaired:
        repair.complete(search, rebuilt, placed)
        search.offer(result := search.score(rebuilt))
    for counts in destroyed, repaired:
        counts.improvements += result.rank < current.rank
        counts.new_bests += best is None or result.cost < best.cost
    return result


def with_last(search: OrderSearch, order: Order, positions: ArrayLike, count: int) -> tuple[Order, int]:
    """The order with the elements at these positions at its end, and how many entries stay. Markers do."""
    taken, stays = np.asarray(positions), np.ones(len(order), bool)
    if taken.shape == (count,) and taken.dtype.kind in "iu" and 0 <= taken.min() <= taken.max() < len(order):
        stays[taken] = False
    if np.count_nonzero(stays) != len(order) - count:
        raise ContractError(f"it must choose {count} different positions of the order")
    if markers := search.problem.markers:
        stays |= order >= len(order) - markers
        taken = taken[~stays[taken]]
    return np.concatenate([order[stays], order[taken]]), len(order) - len(taken)
