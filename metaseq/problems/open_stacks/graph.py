"""The piece graph, in which two pieces are joined if a pattern holds both, and the bounds that it gives.

The least number of open stacks is the graph's pathwidth plus one. Neither deleting a piece nor contracting
an edge raises it, and the first piece to close needs all its neighbours open.
"""

import numpy as np

from metaseq.compiler.arrays import Ints, Pointer
from metaseq.compiler.bitsets import (
    add,
    contains,
    count_common,
    discard,
    is_subset,
    members,
    pack_rows,
    unpack_rows,
    unrolled,
    words_in,
)
from metaseq.compiler.jit import compiled, inlined
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.struct import Struct


@compiled
def components(graph: Ints) -> Ints:
    """For each piece, the lowest piece of its connected component."""
    labels, stack, around = (
        np.full(len(graph), -1),
        np.empty(len(graph), np.int64),
        np.empty(len(graph), np.int64),
    )
    for root in range(len(graph)):
        height = int(labels[root] < 0)
        stack[0], labels[root] = root, root if height else labels[root]
        while height:
            height -= 1
            for other in around[: members(pointer_to(graph[stack[height]]), graph.shape[1], around)]:
                if labels[other] < 0:
                    labels[other], stack[height] = root, other
                    height += 1
    return labels


@compiled
def shrink(graph: Ints, keep: int, contract: bool) -> tuple[int, Ints]:
    """Remove pieces of least degree from a graph of closed neighbourhoods, in place, until `keep` remain.

    Each is deleted, or if `contract` merged into the neighbour with which it shares the fewest others.
    Returns the greatest least degree on the way, plus one, and the degrees left: 0 for a removed piece.
    """
    size, words = graph.shape
    degrees, around, bound = np.zeros(size, np.int64), np.empty(size, np.int64), 0
    for piece in range(size):
        for word in range(words):
            degrees[piece] += popcount(graph[piece, word])
    for _ in range(size - keep):
        piece = -1
        for other in range(size):
            if degrees[other] and (piece < 0 or degrees[other] < degrees[piece]):
                piece = other
        bound, degrees[piece] = max(bound, degrees[piece]), 0
        own = pointer_to(graph[piece])
        discard(own, piece)
        neighbours, heir, heir_rank = around[: members(own, words, around)], -1, 1 << 62
        for other in neighbours:
            discard(pointer_to(graph[other]), piece)
            degrees[other] -= 1
            rank = count_common(own, pointer_to(graph[other]), words) * size + degrees[other] if contract else 1 << 62
            if rank < heir_rank:
                heir, heir_rank = other, rank
        for other in neighbours[: len(neighbours) * (heir >= 0)]:
            if not contains(pointer_to(graph[heir]), other):
                add(pointer_to(graph[heir]), other)
                add(pointer_to(graph[other]), heir)
                degrees[heir] += 1
                degrees[other] += 1
    return bound, degrees


def degeneracy_bound(graph: Ints) -> int:
    return shrink(graph.copy(), 0, False)[0]


def contraction_bound(graph: Ints) -> int:
    return shrink(graph.copy(), 0, True)[0]


def minor(graph: Ints, keep: int) -> Ints:
    """The graph contracted to `keep` pieces. Its optimum is a lower bound."""
    shrunk = graph.copy()
    kept = np.flatnonzero(shrink(shrunk, keep, True)[1])
    return pack_rows(unpack_rows(shrunk[kept], len(graph))[:, kept])


class Graph(Struct):
    """Closed neighbourhoods and components, as the searches over closing orders use them."""

    neighbourhoods: Ints
    component_sets: Ints
    unrolled: tuple[int, ...]


def make_graph(neighbourhoods: Ints) -> Graph:
    labels = components(neighbourhoods)
    roots, sizes = np.unique(labels, return_counts=True)
    largest_first = roots[np.argsort(-sizes, kind="stable")]
    return Graph(
        neighbourhoods=neighbourhoods,
        component_sets=pack_rows(largest_first[:, None] == labels),
        unrolled=unrolled(neighbourhoods),
    )


@inlined
def words_of(graph: Graph) -> int:
    return words_in(graph.neighbourhoods, graph.unrolled)


@inlined
def neighbourhood(graph: Graph, piece: int) -> Pointer:
    return advance(pointer_to(graph.neighbourhoods), piece * words_of(graph))


@inlined
def current_component(graph: Graph, closed: Pointer) -> Pointer:
    """The first component with a piece left to close. Finishing it before the next loses nothing."""
    component = pointer_to(graph.component_sets)
    while is_subset(component, closed, words_of(graph)):
        component = advance(component, words_of(graph))
    return component
