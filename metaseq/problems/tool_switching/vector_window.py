"""Windows as vectors: an entry a lane, and no branch.

Nearly every window fits one vector. The exact functions here take the scalar path for one that does not.
The rough ones ignore its deepest entries, which only restrict, so they err on the hopeful side.
"""

from typing import Any

from metaseq.compiler.arrays import Pointer
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, popcount
from metaseq.compiler.vectors import compress, load, maximum, minimum, shift, smallest, store, union
from metaseq.problems.tool_switching.window import UNLIMITED, Needs, append, join, length_of, same

DEPTH = 8
_FAR = 1 << 62


@inlined
def pad(window: Pointer, stride: int, words: int) -> None:
    """Give the lanes past a window's end no limit and no tools, as the functions here expect."""
    for entry in range(length_of(window), DEPTH):
        window[entry] = UNLIMITED
        for word in range(words):
            window[(word + 1) * stride + entry] = 0


@inlined
def _is_long(window: Pointer) -> bool:
    return window[DEPTH - 1] != UNLIMITED


@inlined
def _advance(window: Pointer, job: Needs, stride: int, words: int) -> tuple[int, Any]:
    """The tools kept for a job, and the free slots of the entries after it."""
    tools, free_slots = job
    free = present = load(window, 0, DEPTH)
    for word in range(words):
        present = present + popcount(load(window, (word + 1) * stride, DEPTH) & tools[word])
    kept = smallest(present)
    return kept, shift(minimum(free, present - kept), 1, free_slots)


@inlined
def _following_tools(window: Pointer, tools: Pointer, stride: int, word: int) -> Any:
    return shift(load(window, (word + 1) * stride, DEPTH), 1, 0) | tools[word]


@inlined
def append_roughly(window: Pointer, job: Needs, following: Pointer, stride: int, words: int) -> int:
    """`append` without dropping idle entries. `following` may be `window`."""
    kept, free = _advance(window, job, stride, words)
    store(following, 0, free)
    for word in range(words):
        store(following, (word + 1) * stride, _following_tools(window, job.tools, stride, word))
    return kept


@inlined
def append_exactly(window: Pointer, job: Needs, following: Pointer, scratch: Pointer, stride: int, words: int) -> int:
    """`append` with every tool wanted. `scratch` holds a set of all tools, and then room for a plane."""
    if _is_long(window):
        return _append_long(window, job, following, scratch, stride, words)
    kept, free = _advance(window, job, stride, words)
    reach = free
    for word in range(words):
        reach = reach + popcount(_following_tools(window, job.tools, stride, word))
    # An entry stays if all before it have more free slots, and none after it has less reach.
    rank = (reach << 20) + free
    before = shift(free, 1, _FAR)
    before = minimum(before, shift(before, 1, _FAR))
    before = minimum(before, shift(before, 2, _FAR))
    before = minimum(before, shift(before, 4, _FAR))
    after = minimum(rank, shift(rank, -1, _FAR))
    after = minimum(after, shift(after, -2, _FAR))
    after = minimum(after, shift(after, -4, _FAR))
    stays = maximum(free - before, rank - after - 1)
    store(following, 0, compress(free, stays, UNLIMITED))
    for word in range(words):
        store(following, (word + 1) * stride, compress(_following_tools(window, job.tools, stride, word), stays, 0))
    return kept


@kernel
def _append_long(window: Pointer, job: Needs, following: Pointer, scratch: Pointer, stride: int, words: int) -> int:
    kept = append(window, job, scratch, following, advance(scratch, words), stride, words)
    pad(following, stride, words)
    return kept


@inlined
def same_windows(first: Pointer, second: Pointer, stride: int, words: int) -> bool:
    difference = load(first, 0, DEPTH) ^ load(second, 0, DEPTH)
    for word in range(words):
        plane = (word + 1) * stride
        difference = difference | (load(first, plane, DEPTH) ^ load(second, plane, DEPTH))
    return union(difference) == 0 and (not _is_long(first) or same(first, second, stride, words))


@inlined
def join_roughly(before: Pointer, after: Pointer, stride: int, words: int, depth: int) -> int:
    """`join` over the first `depth` entries of `after`."""
    free = load(before, 0, DEPTH)
    least = free + UNLIMITED
    for entry in range(depth):
        saved = free + after[entry]
        for word in range(words):
            plane = (word + 1) * stride
            saved = saved + popcount(load(before, plane, DEPTH) & after[plane + entry])
        least = minimum(least, saved)
    return smallest(least)


@inlined
def join_exactly(before: Pointer, after: Pointer, stride: int, words: int) -> int:
    if _is_long(before) or _is_long(after):
        return join(before, after, stride, words)
    return join_roughly(before, after, stride, words, DEPTH - 1)
