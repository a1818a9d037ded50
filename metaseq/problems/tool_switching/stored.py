"""The windows that the anchored order keeps at every cut, and keeping them up to date.

There are two: one looks back over the prefix, one forward over the suffix. A reversed block simply uses them the
other way round.
"""

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Ints, Order, Pointer
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import advance, pointer_to
from metaseq.compiler.struct import Struct, aligned_zeros
from metaseq.model.moves import END, LEFT_END, RIGHT_START, START, segment
from metaseq.problems.tool_switching.recurrence import Jobs, longest_window, switches_for, words_of
from metaseq.problems.tool_switching.vector_window import (
    DISCOUNTS,
    HEADER,
    LANES,
    Entry,
    append_exactly,
    close_window,
    same_windows,
    start_window,
)

FORWARD, BACKWARD = 0, 1
_CACHE_LINE = 16


class Windows(Struct):
    """The windows of the anchored order. A window is named by its offset in `memory`."""

    memory: NDArray[np.int32]
    planes: NDArray[np.int32]  # the jobs' tools
    discount: int
    job_window: Ints  # [direction, job]: the window just past the job
    job_loads: Ints  # [direction, job]: the tools that the job loads
    cut_window: Ints  # [direction, cut]: the window of the prefix, or of the suffix
    cut_loads: Ints  # [direction, cut]: the loads of the prefix, or of the suffix
    start_window: Ints  # [direction]
    spare: int  # two windows to write to
    second_spare: int
    loads: int


def make_windows(jobs: Jobs, tools: int) -> Windows:
    """Of the tools in the set that a window meets, about `capacity / tools` are its own too. Hence the discount."""
    size, planes = len(jobs.tools) - 1, jobs.tools.view(np.int32)
    room = HEADER + (-(-longest_window(jobs, tools) // LANES) + 1) * LANES * (planes.shape[1] + 1)
    spacing = (-(-room // _CACHE_LINE) | 1) * _CACHE_LINE  # An odd number of lines spreads over the cache.
    offsets = np.arange(2 * size + 4) * spacing + HEADER
    return Windows(
        memory=aligned_zeros((len(offsets) * spacing,), np.int32),
        planes=planes,
        discount=round(DISCOUNTS * (1 - 0.9 * min(jobs.capacity / max(tools, 1), 1))),
        job_window=offsets[4:].reshape(2, size),
        job_loads=np.zeros((2, size), np.int64),
        cut_window=np.zeros((2, size + 1), np.int64),
        cut_loads=np.zeros((2, size + 1), np.int64),
        start_window=offsets[2:4],
        spare=offsets[0],
        second_spare=offsets[1],
        loads=0,
    )


@inlined
def window_at(stored: Windows, offset: int) -> Pointer:
    return advance(pointer_to(stored.memory), offset)


@inlined
def at(table: Ints, direction: int, index: int) -> int:
    return pointer_to(table)[direction * table.shape[1] + index]


@inlined
def planes_of(jobs: Jobs) -> int:
    return 2 * words_of(jobs)


@inlined
def entry_of(jobs: Jobs, stored: Windows, job: int) -> Entry:
    """A job that is too large, as on a machine that it is about to leave, only fills the magazine."""
    size = pointer_to(jobs.tool_counts)[job]
    return Entry(advance(pointer_to(stored.planes), job * planes_of(jobs)), size, max(jobs.capacity, size))


@outlined
def refresh(jobs: Jobs, stored: Windows, order: Order, direction: int, steps: tuple[int, int]) -> int:
    """Redo a direction's windows over these steps, then on until one is unchanged. Returns where."""
    length, (step, end) = len(order), steps
    window_of, loads_of = pointer_to(stored.job_window[direction]), pointer_to(stored.job_loads[direction])
    window = window_of[order[length - step if direction else step - 1]] if step else stored.start_window[direction]
    while step < length:
        job = pointer_to(order)[length - 1 - step if direction else step]
        fresh, stale = stored.spare, window_of[job]
        before, after = window_at(stored, window), window_at(stored, fresh)
        loads_of[job] = append_exactly(before, entry_of(jobs, stored, job), after, stored.discount, planes_of(jobs))
        step += 1
        if step > end and same_windows(after, window_at(stored, stale), planes_of(jobs)):
            break
        window, window_of[job], stored.spare = fresh, fresh, stale
    return step


@outlined
def index_cuts(stored: Windows, order: Order, changed: tuple[int, int]) -> None:
    """Rebuild the tables by cut, of which only the range between two cuts has more than a shift."""
    length, placed, (start, end) = len(order), pointer_to(order), changed
    window, loads = pointer_to(stored.cut_window[FORWARD]), pointer_to(stored.cut_loads[FORWARD])
    window_of, loads_of = pointer_to(stored.job_window[FORWARD]), pointer_to(stored.job_loads[FORWARD])
    before, running = loads[end], loads[start]
    for position in range(start, end):
        running += loads_of[placed[position]]
        window[position + 1], loads[position + 1] = window_of[placed[position]], running
    if running != before:
        for cut in range(end + 1, length + 1):
            loads[cut] += running - before
    stored.loads = loads[length]
    window, loads = pointer_to(stored.cut_window[BACKWARD]), pointer_to(stored.cut_loads[BACKWARD])
    window_of, loads_of = pointer_to(stored.job_window[BACKWARD]), pointer_to(stored.job_loads[BACKWARD])
    before, running = loads[start], loads[end]
    for position in range(end - 1, start - 1, -1):
        running += loads_of[placed[position]]
        window[position], loads[position] = window_of[placed[position]], running
    if running != before:
        for cut in range(start):
            loads[cut] += running - before


@inlined
def anchor_windows(jobs: Jobs, stored: Windows, order: Order) -> float:
    length, start = len(order), len(jobs.tools) - 1
    first, last = stored.start_window[FORWARD], stored.start_window[BACKWARD]
    start_window(window_at(stored, first), entry_of(jobs, stored, start), planes_of(jobs))
    close_window(window_at(stored, last), 1, 0, planes_of(jobs))
    stored.cut_window[FORWARD, 0], stored.cut_loads[FORWARD, 0] = first, jobs.tool_counts[start]
    stored.cut_window[BACKWARD, length], stored.cut_loads[BACKWARD, length] = last, 0
    for direction in range(2):
        refresh(jobs, stored, order, direction, (0, length))
    index_cuts(stored, order, (0, length))
    return switches_for(jobs, stored.loads)


@inlined
def turn_round(stored: Windows, turned: Order) -> None:
    """The jobs of a reversed block use their windows the other way round."""
    window_of, loads_of = stored.job_window, stored.job_loads
    for job in turned:
        window_of[FORWARD, job], window_of[BACKWARD, job] = window_of[BACKWARD, job], window_of[FORWARD, job]
        loads_of[FORWARD, job], loads_of[BACKWARD, job] = loads_of[BACKWARD, job], loads_of[FORWARD, job]


@inlined
def commit_move(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> None:
    length, second = len(order), move[START] + move[END] - move[RIGHT_START]
    junctions = (move[START], second, second + move[RIGHT_START] - move[LEFT_END], move[END])
    for index in range(3):
        if segment(move, index)[2]:
            turn_round(stored, order[junctions[index] : junctions[index + 1]])
    start, end = move[START], move[END]
    for direction in range(2):
        reached = 0
        for index in range(4):
            step = length - junctions[3 - index] if direction else junctions[index]
            if step >= reached:
                reached = refresh(jobs, stored, order, direction, (step, step))
        start, end = (min(start, length - reached), end) if direction else (start, max(end, reached))
    index_cuts(stored, order, (start, end))
