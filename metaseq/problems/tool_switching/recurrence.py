"""Tool loads of whole orders by a recurrence that looks back, one order or 32 at a time.

It gives the same count as KTNS. Each job leaves `free` slots, in which tools can wait for a later job. If
`missing[d]` of a new job's tools were not used by the last d + 1 jobs, those that are not loaded must
have waited through the job d steps back. So the job loads max over d of `missing[d] - free[d]` tools, and
the others use up slots. No tool waits through a job without free slots, which keeps the look short.

This is the pipe construction of Cherniavskii and Goldengorin (arXiv 2205.06042), restated as counts.
Step 0 of every order is the magazine as it stands at the start, with no free slot to wait in.
"""

import numpy as np

from metaseq.compiler.arrays import Bools, Floats, Ints, Order, Pointer
from metaseq.compiler.bitsets import pack_rows, unrolled, words_in
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.struct import Struct, aligned_zeros
from metaseq.compiler.vectors import load, maximum, minimum, narrow, store, union, widen, without
from metaseq.model.routines import COST, ENERGY

LANES = 32
MOST_SLOTS = 2**15 - 1
"""Free slots are counted in 16 bits."""


class Jobs(Struct):
    """An instance as bitsets. The row after the last job holds the tools that are loaded at the start."""

    tools: Ints
    tool_counts: Ints
    capacity: int
    unrolled: tuple[int, ...]


def make_jobs(needs: Bools, loaded: Bools, capacity: int) -> Jobs:
    """`needs` has a row for each tool and a column for each job."""
    rows = np.vstack([needs.T, loaded])
    tools = pack_rows(rows)
    return Jobs(
        tools=tools,
        tool_counts=rows.sum(axis=1),
        capacity=min(capacity, len(needs)),  # More changes nothing, and would not fit the 16-bit counts.
        unrolled=unrolled(tools),
    )


def longest_window(jobs: Jobs, tools: int) -> int:
    """Along a window the free slots fall and the reach rises, and each entry stems from another job."""
    most_free = jobs.capacity - int(jobs.tool_counts[:-1].min())
    return min(most_free, tools, len(jobs.tools)) + 1


@inlined
def words_of(jobs: Jobs) -> int:
    return words_in(jobs.tools, jobs.unrolled)


class History(Struct):
    """Scratch space: for each step of an order, its tools and counts, a lane an order."""

    tools: Ints
    free: Ints
    missing: Ints
    loads: Ints


def make_history(jobs: Jobs) -> History:
    steps, words = jobs.tools.shape
    return History(
        tools=aligned_zeros((words, steps, LANES)),
        free=aligned_zeros((steps, LANES), np.int16),
        missing=aligned_zeros((steps, LANES), np.int16),
        loads=aligned_zeros((LANES,)),
    )


@inlined
def switches_for(jobs: Jobs, loads: int) -> float:
    """Every load beyond the first filling of the magazine is a switch."""
    return float(max(loads - jobs.capacity, 0))


@inlined
def count_loads(jobs: Jobs, history: History, order: Order) -> int:
    """The scalar recurrence."""
    tools, tool_counts = pointer_to(jobs.tools), pointer_to(jobs.tool_counts)
    past, free, missing = pointer_to(history.tools), pointer_to(history.free), pointer_to(history.missing)
    start, steps, words = len(jobs.tools) - 1, len(jobs.tools), words_of(jobs)
    for word in range(words):
        past[word * steps] = tools[start * words + word]
    free[0], oldest, loads = 0, 0, tool_counts[start]
    for step in range(1, len(order) + 1):
        job, loaded = order[step - 1], 0
        for word in range(words):
            unseen = past[word * steps + step] = tools[job * words + word]
            for back in range(step - 1, oldest - 1, -1):
                unseen &= ~past[word * steps + back]
                count = missing[back] = popcount(unseen) + (missing[back] if word else 0)
                loaded = max(loaded, count - free[back])
        for back in range(oldest, step):
            free[back] -= max(missing[back] - loaded, 0)
            oldest = back if free[back] == 0 else oldest
        free[step] = jobs.capacity - tool_counts[job]
        loads += loaded
    return loads


@inlined
def score_in_lanes(jobs: Jobs, history: History, orders: Ints, scores: Floats) -> None:
    """The vector recurrence: the cost of each row of `orders`."""
    for first in range(0, len(orders), LANES):
        count = min(LANES, len(orders) - first)
        _fill_lanes(jobs, history, orders[first : first + count])
        _count_lanes(jobs, history, orders.shape[1])
        for lane in range(count):
            scores[first + lane, COST] = scores[first + lane, ENERGY] = switches_for(jobs, history.loads[lane])


@inlined
def _fill_lanes(jobs: Jobs, history: History, orders: Ints) -> None:
    tools, start, length = pointer_to(jobs.tools), len(jobs.tools) - 1, orders.shape[1]
    words = words_of(jobs)
    for word in range(words):
        past = pointer_to(history.tools[word])
        for lane in range(LANES):
            order = pointer_to(orders[min(lane, len(orders) - 1)])
            past[lane] = tools[start * words + word]
            for position in range(length):
                past[(position + 1) * LANES + lane] = tools[order[position] * words + word]


@inlined
def _count_lanes(jobs: Jobs, history: History, length: int) -> None:
    past, free, missing = pointer_to(history.tools), pointer_to(history.free), pointer_to(history.missing)
    plane, words = len(jobs.tools) * LANES, words_of(jobs)
    zeros = load(free, 0, LANES) & 0
    store(free, 0, zeros)
    oldest, loads = 0, widen(zeros) + jobs.tool_counts[-1]
    for step in range(1, length + 1):
        loaded = needed = zeros
        for word in range(words):
            tools: Pointer = advance(past, word * plane)
            unseen = load(tools, step * LANES, LANES)
            needed = needed + narrow(popcount(unseen))
            for back in range((step - 1) * LANES, (oldest - 1) * LANES, -LANES):
                unseen = without(unseen, load(tools, back, LANES))
                count = narrow(popcount(unseen))
                if word:
                    count = count + load(missing, back, LANES)
                store(missing, back, count)
                loaded = maximum(loaded, count - load(free, back, LANES))
        # The look back ends where the last of the lanes has met a job without free slots.
        least_free = zeros + jobs.capacity - needed
        store(free, step * LANES, least_free)
        for back in range(step - 1, oldest - 1, -1):
            left = load(free, back * LANES, LANES) - maximum(load(missing, back * LANES, LANES) - loaded, 0)
            store(free, back * LANES, left)
            least_free = minimum(least_free, left)
            if union(least_free) == 0:
                oldest = back
                break
        loads = loads + widen(loaded)
    store(pointer_to(history.loads), 0, loads)
