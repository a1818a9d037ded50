"""Is there a closing order within a limit? A depth-first search after Chu and Stuckey (2009).

Let f(S) be the stacks that stand open once the pieces S are closed. Closing a piece c next needs
f(S + c) + 1 stacks. f is submodular, and every rule here follows from that:

- Commitment (Kobayashi, Komuro and Tamaki 2014). If X contains S, can be reached from it, and no set
  between them has a lower f, then going to X loses nothing. So a piece that opens at most one stack closes
  at once. So does one whose new stacks can be matched to different pieces that then close for free: by
  Hall's theorem no set in between is lower. Chu and Stuckey's "definite move" only counts those pieces,
  which is unsound.
- A piece is dead at S if S plus that piece is known to fail. It stays dead below S as long as it could
  have been closed first. A piece is dead too if, after it, a dead one would close by commitment.
- When a set with no open stack fails, all fail.
"""

import numpy as np

from metaseq.compiler.arrays import Ints, Order, Pointer
from metaseq.compiler.bitsets import add, contains, count_outside, discard
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, lowest_bit, members_in, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.problems.open_stacks.decisions import FAILED, OPEN, SOLVED, Tree
from metaseq.problems.open_stacks.failures import Failures, has_failed, remember
from metaseq.problems.open_stacks.graph import Graph, current_component, neighbourhood, words_of

_CLOSED, _OPENED, _DEAD = range(3)
_COUNT, _NEXT, _LENGTH = range(3)
_LARGEST_COMMITMENT = 5
_SLICE = 200_000
"""The work of an iteration, in words of neighbourhoods looked at."""


class _Stack(Struct):
    """For each depth: three sets, the candidates by rising number of new stacks, and three counters."""

    sets: Ints
    candidates: Ints
    counters: Ints
    order: Order
    new_stacks: Ints
    unmatched: Ints
    depth: int
    limit: int


class ClosingSearch(Tree):
    def __init__(self, graph: Graph, memory_mb: float) -> None:
        size, words = graph.neighbourhoods.shape
        super().__init__(size, words, memory_mb)
        self._graph = graph
        self._stack = _Stack(
            sets=np.zeros((size + 1, 3, words), np.int64),
            candidates=np.zeros((size + 1, size), np.int32),
            counters=np.zeros((size + 1, 3), np.int64),
            order=self.order,
            new_stacks=np.zeros(size, np.int64),
            unmatched=np.zeros(words, np.int64),
            depth=0,
            limit=0,
        )

    def start(self) -> int:
        stack = self._stack
        stack.sets[0], stack.counters[0], stack.depth, stack.limit = 0, 0, 0, self.limit
        return _settle(self._graph, stack, self.failures, 0)

    def explore(self) -> tuple[int, int]:
        return _explore(self._graph, self._stack, self.failures, 1 + _SLICE // self._graph.neighbourhoods.size)


@inlined
def _set(graph: Graph, stack: _Stack, depth: int, which: int) -> Pointer:
    return advance(pointer_to(stack.sets), (3 * depth + which) * words_of(graph))


@kernel
def _explore(graph: Graph, stack: _Stack, failures: Failures, most_nodes: int) -> tuple[int, int]:
    words, nodes = words_of(graph), 0
    while nodes < most_nodes:
        depth = stack.depth
        closed, opened = _set(graph, stack, depth, _CLOSED), _set(graph, stack, depth, _OPENED)
        dead, counters = _set(graph, stack, depth, _DEAD), stack.counters[depth]
        if counters[_NEXT]:
            add(dead, stack.candidates[depth, counters[_NEXT] - 1])
        if counters[_NEXT] == counters[_COUNT]:
            if depth == 0 or count_outside(opened, closed, words) == 0:
                return FAILED, nodes
            remember(failures, closed, words)
            stack.depth -= 1
            continue
        piece = stack.candidates[depth, counters[_NEXT]]
        counters[_NEXT] += 1
        for word in range(3 * words):
            closed[3 * words + word] = closed[word]
        stack.counters[depth + 1, _LENGTH] = counters[_LENGTH]
        if _close(graph, stack, depth + 1, piece):
            nodes += 1
            outcome = _settle(graph, stack, failures, depth + 1)
            if outcome == SOLVED:
                return outcome, nodes
            stack.depth += outcome == OPEN
    return OPEN, nodes


@inlined
def _close(graph: Graph, stack: _Stack, depth: int, piece: int) -> bool:
    """Close a piece, which must fit the limit. Returns False if it turns out to be dead."""
    words, closed = words_of(graph), _set(graph, stack, depth, _CLOSED)
    opened, dead = _set(graph, stack, depth, _OPENED), _set(graph, stack, depth, _DEAD)
    if contains(dead, piece):
        return False
    for word in range(words):
        opened[word] |= neighbourhood(graph, piece)[word]
    add(closed, piece)
    stack.order[stack.counters[depth, _LENGTH]] = piece
    stack.counters[depth, _LENGTH] += 1
    room = stack.limit - count_outside(opened, closed, words)
    for word in range(words):
        for other in members_in(dead[word], word):
            new_stacks = count_outside(neighbourhood(graph, other), opened, words)
            if new_stacks <= 1:
                return False
            if new_stacks > room:
                discard(dead, other)
    return True


@kernel
def _settle(graph: Graph, stack: _Stack, failures: Failures, depth: int) -> int:
    """Make all commitments at a depth, and list its candidates."""
    counters = stack.counters[depth]
    while counters[_LENGTH] < len(stack.order):
        piece = _list_candidates(graph, stack, depth)
        if piece >= 0:
            if not _close(graph, stack, depth, piece):
                return FAILED
        elif counters[_COUNT] and not (
            depth and has_failed(failures, _set(graph, stack, depth, _CLOSED), words_of(graph))
        ):
            return OPEN
        else:
            return FAILED
    return SOLVED


@inlined
def _list_candidates(graph: Graph, stack: _Stack, depth: int) -> int:
    """Return a piece to commit to, or else -1 with the candidates listed."""
    words, closed, opened = (
        words_of(graph),
        _set(graph, stack, depth, _CLOSED),
        _set(graph, stack, depth, _OPENED),
    )
    candidates, new_stacks = pointer_to(stack.candidates[depth]), pointer_to(stack.new_stacks)
    component, room = current_component(graph, closed), stack.limit - count_outside(opened, closed, words)
    count = 0
    for word in range(words):
        for piece in members_in(component[word] & ~closed[word], word):
            opens = count_outside(neighbourhood(graph, piece), opened, words)
            if opens <= 1:
                return piece
            candidates[count], new_stacks[count] = piece, opens
            count += opens <= room
    for index in range(1, count):
        piece, opens = candidates[index], new_stacks[index]
        while index and new_stacks[index - 1] > opens:
            candidates[index], new_stacks[index] = candidates[index - 1], new_stacks[index - 1]
            index -= 1
        candidates[index], new_stacks[index] = piece, opens
    stack.counters[depth, _COUNT], stack.counters[depth, _NEXT] = count, 0
    for index in range(count):
        if new_stacks[index] <= min(count, _LARGEST_COMMITMENT) and _pays_for_itself(graph, stack, depth, index):
            return candidates[index]
    return -1


@inlined
def _pays_for_itself(graph: Graph, stack: _Stack, depth: int, index: int) -> bool:
    """Whether a greedy matching gives each of a candidate's new stacks a piece that it alone frees."""
    words, opened, unmatched = (
        words_of(graph),
        _set(graph, stack, depth, _OPENED),
        pointer_to(stack.unmatched),
    )
    candidates, new_stacks = pointer_to(stack.candidates[depth]), pointer_to(stack.new_stacks)
    own, missing = neighbourhood(graph, candidates[index]), new_stacks[index]
    for word in range(words):
        unmatched[word] = own[word] & ~opened[word]
    for rival in range(stack.counters[depth, _COUNT]):
        if new_stacks[rival] > new_stacks[index]:
            break
        other, outside = neighbourhood(graph, candidates[rival]), 0
        for word in range(words):
            outside |= other[word] & ~(opened[word] | own[word])
        for word in range(words if outside == 0 else 0):
            if other[word] & unmatched[word]:
                unmatched[word] &= ~(1 << lowest_bit(other[word] & unmatched[word]))
                missing -= 1
                break
    return missing == 0
