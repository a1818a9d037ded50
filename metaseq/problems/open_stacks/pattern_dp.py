"""Garcia de la Banda and Stuckey's (2007) exact search over sets of patterns."""

from collections.abc import Iterator

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.bitsets import add, contains, count_outside, discard, words_for
from metaseq.compiler.jit import kernel
from metaseq.compiler.llvm import pointer_to, popcount
from metaseq.compiler.struct import Struct
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.model.search import OrderSearch
from metaseq.problems.open_stacks.decisions import FAILED, OPEN, SOLVED, Tree, press_down
from metaseq.problems.open_stacks.failures import Failures, has_failed, remember
from metaseq.problems.open_stacks.greedy import DLB5

_SLICE = 100_000


class PatternDP(Method):
    """Dynamic programming over the set of patterns cut, on which alone the open stacks depend.

    Carvalho and Soma only sketch it. This is its stepwise form: start from DLB5, ask for one stack less
    at a time, try the pattern that opens the fewest stacks first, cut at once a pattern that opens none,
    and remember the sets that failed.
    """

    name = "pattern-dp"
    needs = ("open-stacks",)
    default_budget = Budget()

    memory_mb: float = param(1024.0, above=0)

    def run(self, search: OrderSearch) -> Iterator[None]:
        search.apply(DLB5())
        return press_down(search, _PatternSearch(search.problem.incidence.row_sets, self.memory_mb))


class _Stack(Struct):
    pieces: Ints
    cut: Ints
    open_pieces: Ints
    order: Order
    tried: Ints  # for each depth, the rank of the last pattern tried
    depth: int
    limit: int


class _PatternSearch(Tree):
    def __init__(self, pieces: Ints, memory_mb: float) -> None:
        super().__init__(len(pieces), words_for(len(pieces)), memory_mb)
        self._stack = _Stack(
            pieces=pieces,
            cut=np.zeros(self.words, np.int64),
            open_pieces=np.zeros(pieces.shape[1], np.int64),
            order=self.order,
            tried=np.zeros(len(pieces) + 1, np.int64),
            depth=0,
            limit=0,
        )

    def start(self) -> int:
        stack = self._stack
        stack.cut[:], stack.tried[0], stack.depth, stack.limit = 0, -1, 0, self.limit
        return OPEN

    def explore(self) -> tuple[int, int]:
        return _explore(self._stack, self.failures, 1 + _SLICE // self._stack.pieces.size)


@kernel
def _next_rank(stack: _Stack) -> int:
    """The rank, by new stacks and then by index, of the next pattern to try; -1 if none is left."""
    pieces, cut, (size, words) = stack.pieces, pointer_to(stack.cut), stack.pieces.shape
    tried, standing, best = stack.tried[stack.depth], 0, -1
    if 0 <= tried < size:  # That one opened nothing, so no other can do better.
        return best
    for word in range(words):
        started = unfinished = 0
        for pattern in range(size):
            started |= pieces[pattern, word] & -contains(cut, pattern)
            unfinished |= pieces[pattern, word] & (contains(cut, pattern) - 1)
        stack.open_pieces[word] = started & unfinished
        standing += popcount(started & unfinished)
    for pattern in range(size):
        if not contains(cut, pattern):
            opens = count_outside(pointer_to(pieces[pattern]), pointer_to(stack.open_pieces), words)
            rank = opens * size + pattern
            if standing + opens <= stack.limit and tried < rank and (best < 0 or rank < best):
                best = rank
    return best


@kernel
def _explore(stack: _Stack, failures: Failures, most_nodes: int) -> tuple[int, int]:
    cut, size, nodes = pointer_to(stack.cut), len(stack.order), 0
    while nodes < most_nodes:
        rank = stack.tried[stack.depth] = _next_rank(stack)
        if rank >= 0:
            nodes += 1
            add(cut, rank % size)
            stack.order[stack.depth] = rank % size
            stack.depth += 1
            stack.tried[stack.depth] = -1
            if stack.depth == size:
                return SOLVED, nodes
            if not has_failed(failures, cut, len(stack.cut)):
                continue
        elif stack.depth == 0:
            return FAILED, nodes
        else:
            remember(failures, cut, len(stack.cut))
        stack.depth -= 1
        discard(cut, stack.order[stack.depth])
    return OPEN, nodes
