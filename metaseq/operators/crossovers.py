"""Ways to breed one order from two, and the distance between orders."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import compiled
from metaseq.compiler.stream import Stream, below
from metaseq.model.roles import Crossover
from metaseq.model.routines import COST, ENERGY
from metaseq.model.search import OrderSearch

_SUCCESSORS, _PREDECESSORS = range(2)
"""These are the two rows of `links`."""
_PATH_POINTS = 32
"""A path between two orders is sampled at no more than so many points."""
_WAY_ON_RANK = 64
_SHARED_PAIR_RANK = 1024
"""In an option's rank, a shared pair outweighs all ways on, and one way on outweighs the draw that breaks ties."""
_WORST_RANK = 1 << 30


def aligned(search: OrderSearch, first: Order, second: Order) -> Order:
    """Return `second`, or on a symmetric problem its reverse if that runs more like `first`."""
    if not search.problem.symmetric:
        return second
    centred = np.arange(len(first)) - (len(first) - 1) / 2
    positions_in_first = np.argsort(first)[second]
    correlation = centred[positions_in_first] @ centred
    return second if correlation >= 0 else second[::-1].copy()


def _random_segment(search: OrderSearch, size: int) -> slice:
    start, last = sorted(search.rng.integers(size, size=2).tolist())
    return slice(start, last + 1)


class OrderCrossover(Crossover):
    """Keep a segment of the first parent in place, and fill in the rest in the second's order (linear OX)."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        kept = _random_segment(search, len(first))
        second = aligned(search, first, second)
        is_free = np.ones(len(first), bool)
        is_free[first[kept]] = False
        others = second[is_free[second]]
        return np.concatenate([others[: kept.start], first[kept], others[kept.start :]])


class PartiallyMappedCrossover(Crossover):
    """Bring a segment of the first parent into the second by exchanges (PMX)."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        kept = _random_segment(search, len(first))
        child = aligned(search, first, second)
        return _exchange_towards(child, first, np.arange(kept.start, kept.stop))[-1]


class PathRelinking(Crossover):
    """Walk from the first parent to the second by exchanges, and take the best order on the way."""

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        second = aligned(search, first, second)
        path = _exchange_towards(first, second, search.rng.permutation(np.flatnonzero(first != second)))
        scores = search.score_many(path)
        best_first = np.lexsort((scores[:, ENERGY], scores[:, COST]))
        return path[best_first[0]]


class EdgeCrossover(Crossover):
    """Follow the parents' pairs of neighbours, shared ones first (edge recombination).

    On a problem that is not symmetric, pairs are only followed forwards.
    """

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        sides = [_SUCCESSORS, _PREDECESSORS] if search.problem.symmetric else [_SUCCESSORS]
        choices = np.concatenate([links(first)[sides], links(second)[sides]])
        return _follow_edges(search.stream, choices.T.copy(), first)


def links(order: Order) -> Ints:
    """Return each element's successor and predecessor, as two rows. Beyond an end of the order stands -1."""
    linked = np.full((2, len(order)), -1)
    linked[_SUCCESSORS, order[:-1]] = order[1:]
    linked[_PREDECESSORS, order[1:]] = order[:-1]
    return linked


def broken_pairs(linked: Ints, others: Ints, symmetric: bool) -> Ints:
    """Count how many of one order's pairs of neighbours each other order lacks. All are given by their `links`."""
    successors = linked[_SUCCESSORS]
    is_broken = (others[:, _SUCCESSORS] != successors) & (successors >= 0)
    if symmetric:
        is_broken &= others[:, _PREDECESSORS] != successors
    return is_broken.sum(axis=1)


@compiled
def _exchange_towards(order: Order, target: Order, positions: Ints) -> Ints:
    """Make `order` agree with `target` at these positions. Return evenly spaced orders on the way."""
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
    """Build a child in which each element is followed by one of its `choices`.

    At a dead end, the child goes on with the first parent's earliest unused element.
    """
    size = len(first)
    child = np.empty(size, np.int64)
    is_used = np.zeros(size, np.bool_)
    element = first[0]
    fallback = 0
    for position in range(size):
        while is_used[first[fallback]]:
            fallback += 1
        if element < 0:
            element = first[fallback]
        child[position] = element
        is_used[element] = True
        best, best_rank = -1, _WORST_RANK
        for option in choices[element]:
            if option >= 0 and not is_used[option]:
                # Shared pairs come first, then the element with the fewest ways on, then chance.
                rank = below(stream, _WAY_ON_RANK)
                for index in range(choices.shape[1]):
                    onward = choices[option, index]
                    is_way_on = onward >= 0 and not is_used[onward]
                    is_same_pair = choices[element, index] == option
                    rank += _WAY_ON_RANK * is_way_on - _SHARED_PAIR_RANK * is_same_pair  # No branch, for speed.
                if rank < best_rank:
                    best, best_rank = option, rank
        element = best
    return child
