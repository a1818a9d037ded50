"""Prefix states of closing orders: the closed pieces, and the opened ones, which follow from them."""

import numpy as np

from metaseq.core.arrays import Floats, Ints
from metaseq.core.bitsets import add, count_outside
from metaseq.core.jit import kernel
from metaseq.core.llvm import advance, lowest_bit, pointer_to
from metaseq.core.prefixes import Prefixes
from metaseq.problems.open_stacks.graph import Graph, current_component, neighbourhood, words_of


def make_prefixes(graph: Graph) -> Prefixes:
    return Prefixes(graph, np.zeros(2 * graph.neighbourhoods.shape[1], np.int64), _branch, _append)


@kernel
def _branch(graph: Graph, state: Ints, cost: float, cutoff: float, branches: Floats) -> int:
    """A piece that opens at most one stack is the only branch: `closing_search` says why that is sound."""
    words, closed = words_of(graph), pointer_to(state)
    opened, component = advance(closed, words), current_component(graph, closed)
    standing, count, least = count_outside(opened, closed, words), 0, 2
    for word in range(words):
        waiting = component[word] & ~closed[word]
        while waiting and least:
            piece = 64 * word + lowest_bit(waiting)
            waiting &= ~(1 << lowest_bit(waiting))
            new_stacks = count_outside(neighbourhood(graph, piece), opened, words)
            if new_stacks < least:
                count, least = 0, new_stacks
            elif least < 2:
                continue
            peak = max(cost, standing + new_stacks)
            branches[count, 0], branches[count, 1], branches[count, 2] = piece, peak, peak
            branches[count, 3] = standing + new_stacks + peak / (len(branches) + 1)
            count += peak < cutoff
    return count


@kernel
def _append(graph: Graph, state: Ints, piece: int, child: Ints) -> None:
    words = words_of(graph)
    for word in range(words):
        child[word], child[words + word] = (
            state[word],
            state[words + word] | neighbourhood(graph, piece)[word],
        )
    add(pointer_to(child), piece)
