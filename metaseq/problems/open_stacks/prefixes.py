"""Prefix states of closing orders: the closed pieces, and the opened ones, which follow from them."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.bitsets import add, count_outside
from metaseq.compiler.jit import kernel
from metaseq.compiler.llvm import advance, members_in, pointer_to
from metaseq.model.prefixes import Prefixes, set_branch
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
        for piece in members_in(component[word] & ~closed[word], word):
            new_stacks = count_outside(neighbourhood(graph, piece), opened, words)
            if new_stacks < least:
                count, least = 0, new_stacks
            elif least < 2:
                continue
            peak = max(cost, standing + new_stacks)
            set_branch(branches, count, piece, peak, peak, standing + new_stacks + peak / (len(branches) + 1))
            count += peak < cutoff
            if least == 0:
                return count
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
