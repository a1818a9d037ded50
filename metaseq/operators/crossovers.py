"""Ways to breed one order from two, and the distance between orders."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import compiled
from metaseq.compiler.stream import Stream, below
from metaseq.model.roles import Crossover
from metaseq.model.search import OrderSearch


def aligned(search: OrderSearch, first: Order, second: Order) -> Order:
    """`second`, or on a symmetric problem its reverse if that runs more like `first`."""
    if not search.problem.symmetric:
        return second
    centred = np.arange(len(first)) - (len(first) - 1) / 2
    return second if centred[np.argsort(first)[second]] @ centred >= 0 else second[::-1].copy()


def _random_segment(search: OrderSearch, size: int) -> slice:
    start, last = sorted(search.rng.integers(size, size=2).tolist())
    return slice(start, last + 1)


class OrderCrossover(Crossover):
    """Keep a segment of the first parent in place, and fill in the rest in the second's order (linear OX)."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        kept, second = _random_segment(search, len(first)), aligned(search, first, second)
        is_free = np.ones(len(first), bool)
        is_free[first[kept]] = False
        others = second[is_free[second]]
        return np.concatenate([others[: kept.start], first[kept], others[kept.start :]])


class PartiallyMappedCrossover(Crossover):
    """Bring a segment of the first parent into the second by exchanges (PMX)."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        kept, child = _random_segment(search, len(first)), aligned(search, first, second)
        return _exchange_towards(child, first, np.arange(kept.start, kept.stop))[-1]


class PathRelinking(Crossover):
    """Walk from the first parent to the second by exchanges, and take the best order on the way."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        second = aligned(search, first, second)
        path = _exchange_towards(first, second, search.rng.permutation(np.flatnonzero(first != second)))
        return path[np.lexsort(search.score_many(path).T[::-1])[0]]


class EdgeCrossover(Crossover):
    """Follow the parents' pairs of neighbours, shared ones first (edge recombination).

    On a problem that is not symmetric, pairs are only followed forwards.
    """

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        sides = [0, 1] if search.problem.symmetric else [0]
        choices = np.concatenate([links(first)[sides], links(second)[sides]])
        return _follow_edges(search.stream, choices.T.copy(), first)


def links(order: Order) -> Ints:
    """Each element's successor and predecessor, as two rows; -1 at the ends."""
    linked = np.full((2, len(order)), -1)
    linked[0, order[:-1]], linked[1, order[1:]] = order[1:], order[:-1]
    return linked


def broken_pairs(linked: Ints, others: Ints, symmetric: bool) -> Ints:
    """For the `links` of one order and a stack of others', how many of its pairs each of those lacks."""
    is_broken = (others[:, 0] != linked[0]) & (linked[0] >= 0)
    if symmetric:
        is_broken &= others[:, 1] != linked[0]
    return is_broken.sum(axis=1)


_PATH_POINTS = 32


@compiled
def _exchange_towards(order: Order, target: Order, positions: Ints) -> Ints:
    """Make `order` agree with `target` at these positions. Returns evenly spaced orders on the way."""
    path = np.empty((max(min(len(positions), _PATH_POINTS), 1), len(order)), np.int64)
    position_of = np.empty_like(order)
    for position in range(len(order)):
        position_of[order[position]] = position
    done = 0
    for point in range(len(path)):
        while done < (point + 1) * len(positions) // len(path):
            here = positions[done]
            there = position_of[target[here]]
            order[here], order[there] = order[there], order[here]
            position_of[order[here]], position_of[order[there]] = here, there
            done += 1
        for position in range(len(order)):
            path[point, position] = order[position]
    return path


@compiled
def _follow_edges(stream: Stream, choices: Ints, first: Order) -> Order:
    size = len(first)
    child, is_used = np.empty(size, np.int64), np.zeros(size, np.bool_)
    element, fallback = first[0], 0
    for position in range(size):
        while is_used[first[fallback]]:
            fallback += 1
        child[position] = element = first[fallback] if element < 0 else element
        is_used[element] = True
        best, best_rank = -1, 1 << 30
        for option in choices[element]:
            if option >= 0 and not is_used[option]:
                # Shared pairs come first, then the element with the fewest ways on, then chance.
                rank = below(stream, 64)
                for index in range(choices.shape[1]):
                    onward = choices[option, index]
                    rank += 64 * (onward >= 0 and not is_used[onward]) - 1024 * (choices[element, index] == option)
                if rank < best_rank:
                    best, best_rank = option, rank
        element = best
    return child
