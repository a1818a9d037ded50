"""Windows as vectors: an entry a lane of 32 bits, so that eight fill a register of AVX2.

An entry is kept as its set and its reach. A job then loads the most by which its union with a set exceeds that set's
reach, and every reach rises by those loads.

A block is a vector of reaches, and one for each of the sets' `planes` of 32 tools. Most windows are one block.
The functions that leave out entries err on the hopeful side, since an entry only restricts.
"""

from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Pointer
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.vectors import (
    largest,
    load,
    maximum,
    minimum,
    negative_lanes,
    permute,
    popcount_of_bytes,
    shift,
    smallest,
    store,
    union,
    with_last,
    without,
)

LANES = 8
HEADER = LANES
"""The room before a window's first block."""
_LENGTH, _TELLING = -1, -2
"""In the header: the number of entries, and the place of the one that is likeliest to decide a join."""
_UNLIMITED = 1 << 22
"""The reach of the lanes past a window's end, which hold no tools."""
_PLANE = 2**32 - 1
_PLANES_AT_ONCE = 6
"""Their counts add up to less than 256."""
DISCOUNTS = 16


def _survivors(mask: int) -> list[int]:
    lanes = [lane for lane in (LANES - 1, *range(LANES - 1)) if mask >> lane & 1]
    return lanes + [-1] * (LANES - len(lanes))


_SURVIVORS = np.array([_survivors(mask) for mask in range(1 << LANES)], np.int32)
"""By the bits of the entries that stay: their lanes in their new order. The new entry waits in the last lane."""
_LANE_NUMBERS = np.arange(LANES, dtype=np.int32)


class Entry(NamedTuple):
    """The entry that a job brings."""

    tools: Pointer
    size: int
    reach: int


@inlined
def _place(entry: int, planes: int) -> int:
    return (entry & -LANES) * (planes + 1) + (entry & (LANES - 1))


@inlined
def _union_sizes(block: Pointer, tools: Pointer, step: int, planes: int) -> Any:
    """Of each of a block's sets with another, whose planes lie `step` apart."""
    sizes = zeros = load(block, 0, LANES) & 0
    for first in range(0, planes, _PLANES_AT_ONCE):
        counts = zeros
        for plane in range(first, min(first + _PLANES_AT_ONCE, planes)):
            counts = counts + popcount_of_bytes(load(block, (plane + 1) * LANES, LANES) | tools[plane * step])
        sizes = sizes + ((counts * 0x01010101 >> 24) & 255)
    return sizes


@outlined
def close_window(window: Pointer, length: int, telling: int, planes: int) -> None:
    """Write the header and the lanes past the end. A first entry of zeros is the window of an empty magazine."""
    window[_LENGTH], window[_TELLING] = length, _place(telling, planes)
    for entry in range(length, (length + LANES - 1) & -LANES):
        for plane in range(planes + 1):
            window[_place(entry, planes) + plane * LANES] = 0 if plane else _UNLIMITED


@inlined
def start_window(window: Pointer, loaded: Entry, planes: int) -> None:
    """Write the window of a magazine that holds these tools."""
    window[0] = loaded.size
    for plane in range(planes):
        window[(plane + 1) * LANES] = loaded.tools[plane]
    close_window(window, 1, 0, planes)


@inlined
def append_roughly(window: Pointer, job: Entry, following: Pointer, planes: int) -> int:
    """`append_exactly`, but idle entries are kept, and may push out the deepest."""
    if window[_LENGTH] > LANES:
        return _append_to_long(window, job, following, 0, planes)
    following[_LENGTH] = LANES
    reaches = load(window, 0, LANES)
    loads = largest(_union_sizes(window, job.tools, 1, planes) - reaches)
    store(following, 0, shift(reaches + loads, 1, job.reach))
    for plane in range(1, planes + 1):
        store(following, plane * LANES, shift(load(window, plane * LANES, LANES), 1, 0) | job.tools[plane - 1])
    return loads


@inlined
def append_exactly(window: Pointer, job: Entry, following: Pointer, discount: int, planes: int) -> int:
    """Write the window that follows a job, and return its loads.

    The telling entry is the one with the least reach, less `discount / DISCOUNTS` for each of its tools. Without a
    discount none is chosen.
    """
    if window[_LENGTH] >= LANES:
        return _append_to_long(window, job, following, discount, planes)
    reaches, sizes = load(window, 0, LANES), _union_sizes(window, job.tools, 1, planes)
    excess = sizes - reaches
    loads = largest(excess)
    # An old entry stays if it has fewer free slots than all before it. The new one stays if its reach is the least.
    is_new_kept = window[0] + loads > job.reach
    before = shift(excess, 1, -_UNLIMITED)
    before = maximum(before, shift(before, 1, -_UNLIMITED))
    before = maximum(before, shift(before, 2, -_UNLIMITED))
    before = maximum(before, shift(before, 4, -_UNLIMITED))
    before = maximum(before, loads + job.size - job.reach - _UNLIMITED * (not is_new_kept))
    kept = negative_lanes(before - excess) | is_new_kept << (LANES - 1)
    sources = load(pointer_to(_SURVIVORS), kept * LANES, LANES)
    is_unused = sources >> 31
    reaches = maximum(permute(with_last(reaches + loads, job.reach), sources), is_unused & _UNLIMITED)
    store(following, 0, reaches)
    for plane in range(1, planes + 1):
        tools = load(window, plane * LANES, LANES) | job.tools[plane - 1]
        store(following, plane * LANES, without(permute(tools, sources), is_unused))
    following[_LENGTH] = popcount(kept)
    if discount:
        ranks = reaches * DISCOUNTS - permute(sizes, sources) * discount
        following[_TELLING] = smallest(ranks * LANES + load(pointer_to(_LANE_NUMBERS), 0, LANES)) & (LANES - 1)
    return loads


@outlined
def _append_to_long(window: Pointer, job: Entry, following: Pointer, discount: int, planes: int) -> int:
    """The sizes wait in the vectors of reaches of `following`, one block further on than their entries."""
    loads, sizes = 0, advance(following, _place(LANES, planes))
    for first in range(0, window[_LENGTH], LANES):
        place = _place(first, planes)
        counted = _union_sizes(advance(window, place), job.tools, 1, planes)
        store(sizes, place, counted)
        loads = max(loads, largest(counted - load(window, place, LANES)))
    length, free, least_rank = 0, _UNLIMITED, DISCOUNTS * _UNLIMITED**2
    for entry in range(-1 if window[0] + loads > job.reach else 0, window[_LENGTH]):
        source, target = _place(max(entry, 0), planes), _place(length, planes)
        size, reach = (job.size, job.reach) if entry < 0 else (sizes[source], window[source] + loads)
        if reach - size < free:
            following[target], free = reach, reach - size
            for plane in range(1, planes + 1):
                following[target + plane * LANES] = (
                    window[source + plane * LANES] & -(entry >= 0) | job.tools[plane - 1]
                )
            least_rank = min(least_rank, (reach * DISCOUNTS - size * discount) * _UNLIMITED + length)
            length += 1
    close_window(following, length, least_rank % _UNLIMITED, planes)
    return loads


@inlined
def same_windows(first: Pointer, second: Pointer, planes: int) -> bool:
    entry = 0
    while True:
        place = _place(entry, planes)
        difference = load(first, place, LANES) ^ load(second, place, LANES)
        for plane in range(1, planes + 1):
            at = place + plane * LANES
            difference = difference | (load(first, at, LANES) ^ load(second, at, LANES))
        entry += LANES
        if union(difference) or entry >= first[_LENGTH]:
            return union(difference) == 0


@inlined
def _savings(window: Pointer, entry: Pointer, planes: int) -> Any:
    """By lane, the least that the window's entries allow together with another window's entry."""
    tools = advance(entry, LANES)
    least = load(window, 0, LANES) - _union_sizes(window, tools, LANES, planes)
    if window[_LENGTH] > LANES:
        least = minimum(least, _deeper_savings(window, tools, planes))
    return least + entry[0]


@outlined
def _deeper_savings(window: Pointer, tools: Pointer, planes: int) -> int:
    least = load(window, 0, LANES) | _UNLIMITED
    for first in range(LANES, window[_LENGTH], LANES):
        block = advance(window, _place(first, planes))
        least = minimum(least, load(block, 0, LANES) - _union_sizes(block, tools, LANES, planes))
    return smallest(least)


@inlined
def join_at_a_glance(before: Pointer, after: Pointer, planes: int) -> int:
    """`join_exactly` over only the telling entry of `after`."""
    return smallest(_savings(before, _telling_entry(after), planes))


@inlined
def join_exactly(before: Pointer, after: Pointer, planes: int) -> int:
    """The loads saved where a prefix meets a suffix whose window looks forward.

    The tools that wait across the cut must fit both windows. Each window is a matroid, so by the matroid intersection
    theorem their number is the least, over pairs of entries, of the two free counts plus the tools that both sets hold.
    """
    least = load(before, 0, LANES) | _UNLIMITED
    for entry in range(after[_LENGTH]):
        least = minimum(least, _savings(before, advance(after, _place(entry, planes)), planes))
    return smallest(least)


@inlined
def _telling_entry(window: Pointer) -> Pointer:
    return advance(window, window[_TELLING])


@inlined
def join_by_one_pair(before: Pointer, after: Pointer, planes: int) -> int:
    """`join_exactly` over only the two telling entries, which takes no vectors."""
    first, second = _telling_entry(before), _telling_entry(after)
    saved = first[0] + second[0]
    for plane in range(1, planes + 1):
        saved -= popcount((first[plane * LANES] | second[plane * LANES]) & _PLANE)
    return saved
