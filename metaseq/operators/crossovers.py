"""Ways to breed one order from two."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.stream import Stream, below, shuffle
from metaseq.compiler.struct import Struct
from metaseq.model.draft import Draft
from metaseq.model.handing import copy_order, mend_orders
from metaseq.model.places import TRIALS
from metaseq.model.roles import Crossover, Kernel
from metaseq.model.routines import COST, ENERGY
from metaseq.model.scorer import score_sound_orders
from metaseq.model.search import OrderSearch
from metaseq.operators.distances import NO_NEIGHBOUR, PREDECESSORS, SIDES, SUCCESSORS, write_links

_WAY_ON_RANK = 64
_SHARED_PAIR_RANK = 1024
"""In an option's rank, a shared pair outweighs all ways on, and one way on outweighs the draw that breaks ties."""
_WORST_RANK = 1 << 30


class _Scratch(Struct):
    """Whether the problem is symmetric, and room for a crossover's work."""

    symmetric: bool
    mate: Order  # the second parent, perhaps turned round
    position_of: Ints
    positions: Ints
    links: Ints  # of both parents


def _scratch(search: OrderSearch) -> _Scratch:
    size = search.problem.size
    mate, position_of, positions = np.zeros((3, size), np.int64)
    return _Scratch(
        symmetric=bool(search.problem.symmetric),
        mate=mate,
        position_of=position_of,
        positions=positions,
        links=np.zeros((2, SIDES, size), np.int64),
    )


@inlined
def _locate(order: Order, position_of: Ints) -> None:
    for position in range(len(order)):
        position_of[order[position]] = position


@outlined
def _align(draft: Draft, scratch: _Scratch) -> None:
    """Write the mate, and the positions in the first parent.

    The mate is the second parent, or on a symmetric problem its reverse if that runs more like the first.
    """
    second = draft.second_parent
    last = len(second) - 1
    _locate(draft.first_parent, scratch.position_of)
    correlation = 0.0
    if scratch.symmetric:
        for position in range(len(second)):
            correlation += (position - last / 2) * scratch.position_of[second[position]]
    for position in range(len(second)):
        scratch.mate[position] = second[position if correlation >= 0 else last - position]


@inlined
def _random_segment(stream: Stream, size: int) -> tuple[int, int]:
    one, other = below(stream, size), below(stream, size)
    return min(one, other), max(one, other) + 1


@inlined
def _bring(order: Order, position_of: Ints, element: int, here: int) -> None:
    """Exchange an element with the one that stands here."""
    there = position_of[element]
    order[there] = order[here]
    position_of[order[there]] = there
    order[here] = element
    position_of[element] = here


class OrderCrossover(Crossover):
    """Keep a segment of the first parent in place, and fill in the rest in the second's order (linear OX)."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _keep_segment, _scratch(search)


@kernel
def _keep_segment(draft: Draft, scratch: _Scratch) -> None:
    start, end = _random_segment(draft.stream, len(draft.child))
    _align(draft, scratch)
    copy_order(draft.first_parent, draft.child)
    position = 0
    for element in scratch.mate:
        if not start <= scratch.position_of[element] < end:
            if position == start:
                position = end
            draft.child[position] = element
            position += 1


class PartiallyMappedCrossover(Crossover):
    """Bring a segment of the first parent into the second by exchanges (PMX)."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _map_segment, _scratch(search)


@kernel
def _map_segment(draft: Draft, scratch: _Scratch) -> None:
    start, end = _random_segment(draft.stream, len(draft.child))
    _align(draft, scratch)
    copy_order(scratch.mate, draft.child)
    _locate(draft.child, scratch.position_of)
    for position in range(start, end):
        _bring(draft.child, scratch.position_of, draft.first_parent[position], position)


class PathRelinking(Crossover):
    """Walk from the first parent to the second by exchanges, and take the best of up to 32 orders on the way."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _relink, (_scratch(search), np.zeros((TRIALS, 2)))


@kernel
def _relink(draft: Draft, settings: tuple[_Scratch, Floats]) -> None:
    scratch, scores = settings
    order, size = draft.child, len(draft.child)
    _align(draft, scratch)
    copy_order(draft.first_parent, order)
    differences = 0
    for position in range(size):
        if order[position] != scratch.mate[position]:
            scratch.positions[differences] = position
            differences += 1
    shuffle(draft.stream, scratch.positions[:differences])
    points = min(differences, TRIALS)
    path = draft.places.trials[: points * size].reshape(points, size)
    for point in range(points):
        for step in range(point * differences // points, (point + 1) * differences // points):
            here = scratch.positions[step]
            _bring(order, scratch.position_of, scratch.mate[here], here)
        copy_order(order, path[point])
    if not points:
        return
    mend_orders(draft, path)
    score_sound_orders(draft.scorer, path, scores)
    best = 0
    for point in range(1, points):
        if (scores[point, COST], scores[point, ENERGY]) < (scores[best, COST], scores[best, ENERGY]):
            best = point
    copy_order(path[best], order)


class EdgeCrossover(Crossover):
    """Follow the parents' pairs of neighbours, shared ones first (edge recombination).

    On a problem that is not symmetric, pairs are only followed forwards.
    """

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _follow_edges, _scratch(search)


@kernel
def _follow_edges(draft: Draft, scratch: _Scratch) -> None:
    """At a dead end, the child goes on with the first parent's earliest unused element."""
    first, is_used = draft.first_parent, scratch.positions
    write_links(first, scratch.links[0])
    write_links(draft.second_parent, scratch.links[1])
    for element in range(len(first)):
        is_used[element] = 0
    element = first[0]
    fallback = 0
    for position in range(len(first)):
        while is_used[first[fallback]]:
            fallback += 1
        if element == NO_NEIGHBOUR:
            element = first[fallback]
        draft.child[position] = element
        is_used[element] = 1
        element = _next_by_edges(draft.stream, scratch, element)


@inlined
def _neighbour(scratch: _Scratch, element: int, choice: int) -> int:
    """One of an element's neighbours in the parents. The two successors come before the two predecessors."""
    return scratch.links[choice % 2, SUCCESSORS if choice < 2 else PREDECESSORS, element]


@inlined
def _next_by_edges(stream: Stream, scratch: _Scratch, element: int) -> int:
    """Shared pairs come first, then the unused neighbour with the fewest ways on, then chance."""
    is_used = scratch.positions
    choices = 2 * SIDES if scratch.symmetric else 2
    best, best_rank = NO_NEIGHBOUR, _WORST_RANK
    for choice in range(choices):
        option = _neighbour(scratch, element, choice)
        if option == NO_NEIGHBOUR or is_used[option]:
            continue
        rank = below(stream, _WAY_ON_RANK)
        for other in range(choices):
            onward = _neighbour(scratch, option, other)
            if onward != NO_NEIGHBOUR and not is_used[onward]:
                rank += _WAY_ON_RANK
            if _neighbour(scratch, element, other) == option:
                rank -= _SHARED_PAIR_RANK
        if rank < best_rank:
            best, best_rank = option, rank
    return best
