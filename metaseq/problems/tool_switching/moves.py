"""Scoring a move in a time that does not grow with the number of jobs.

The anchored order keeps two windows at every cut: one looks back over the prefix, one forward over the
suffix. A reversed block simply uses them the other way round. A move is first estimated with vectors, by
joining its pieces at their stored windows. One that passes is counted exactly: jobs are appended until
the window equals the stored one, and from there on the stored counts hold.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order, Pointer
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to
from metaseq.compiler.struct import Struct, aligned_zeros
from metaseq.orders.moves import END, LEFT_END, RIGHT_START, START, segment
from metaseq.orders.scorer import require_move
from metaseq.problems.tool_switching.recurrence import Jobs, switches_for, words_of
from metaseq.problems.tool_switching.vector_window import (
    DEPTH,
    append_exactly,
    append_roughly,
    join_exactly,
    join_roughly,
    pad,
    same_windows,
)
from metaseq.problems.tool_switching.window import Needs, length_of, start_window

FORWARD, BACKWARD = 0, 1
_SHORT = 3
"""Blocks up to this length are estimated job by job: their stored windows say too much of the old place."""


class Windows(Struct):
    """The windows of the anchored order. A window is named by its offset in `memory`."""

    memory: Ints
    stride: int
    job_window: Ints  # [direction, job]: the window just past the job
    job_loads: Ints  # [direction, job]: the tools that the job loads
    cut_window: Ints  # [direction, cut]: the window of the prefix, or of the suffix
    cut_loads: Ints  # [direction, cut]: the loads of the prefix, or of the suffix
    start_window: Ints  # [direction]
    spare: int  # two windows to write to
    second_spare: int
    scratch: Ints
    depth: int  # the entries of a typical window
    loads: int


def make_windows(jobs: Jobs, longest_window: int) -> Windows:
    size, words = len(jobs.tools) - 1, jobs.tools.shape[1]
    stride = (-(-longest_window // DEPTH) | 1) * DEPTH  # An odd number of cache lines spreads over the cache.
    offsets = np.arange(2 * size + 4) * stride * (words + 1)
    return Windows(
        memory=aligned_zeros((len(offsets) * stride * (words + 1),)),
        stride=stride,
        job_window=offsets[4:].reshape(2, size),
        job_loads=np.zeros((2, size), np.int64),
        cut_window=np.zeros((2, size + 1), np.int64),
        cut_loads=np.zeros((2, size + 1), np.int64),
        start_window=offsets[2:4],
        spare=offsets[0],
        second_spare=offsets[1],
        scratch=np.full(words + stride, -1),
        depth=DEPTH,
        loads=0,
    )


@inlined
def _window(stored: Windows, offset: int) -> Pointer:
    return advance(pointer_to(stored.memory), offset)


@inlined
def _at(table: Ints, direction: int, index: int) -> int:
    return pointer_to(table)[direction * table.shape[1] + index]


@inlined
def _job(jobs: Jobs, job: int) -> Needs:
    tools = advance(pointer_to(jobs.tools), job * words_of(jobs))
    return Needs(tools, jobs.capacity - pointer_to(jobs.tool_counts)[job])


@inlined
def _append(jobs: Jobs, stored: Windows, window: int, job: int, following: int) -> int:
    """Append a job exactly, and return its loads."""
    needs, scratch = _job(jobs, job), pointer_to(stored.scratch)
    kept = append_exactly(
        _window(stored, window), needs, _window(stored, following), scratch, stored.stride, words_of(jobs)
    )
    return jobs.capacity - needs.free_slots - kept


@kernel
def _refresh(jobs: Jobs, stored: Windows, order: Order, direction: int, steps: tuple[int, int]) -> int:
    """Redo a direction's windows over these steps, then on until one is unchanged. Returns where."""
    length, (step, end) = len(order), steps
    window_of = stored.job_window[direction]
    window = window_of[order[length - step if direction else step - 1]] if step else stored.start_window[direction]
    while step < length:
        job = order[length - 1 - step if direction else step]
        fresh, stale = stored.spare, window_of[job]
        stored.job_loads[direction, job] = _append(jobs, stored, window, job, fresh)
        step += 1
        if step > end and same_windows(_window(stored, fresh), _window(stored, stale), stored.stride, words_of(jobs)):
            break
        window, window_of[job], stored.spare = fresh, fresh, stale
    return step


@kernel
def _index(stored: Windows, order: Order, changed: tuple[int, int]) -> None:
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
    start_window(_window(stored, first), _job(jobs, start)[0], stored.stride, words_of(jobs))
    stored.cut_window[FORWARD, 0], stored.cut_loads[FORWARD, 0] = first, jobs.tool_counts[start]
    stored.cut_window[BACKWARD, length], stored.cut_loads[BACKWARD, length] = last, 0
    entries = 0
    for direction in range(2):
        pad(_window(stored, stored.start_window[direction]), stored.stride, words_of(jobs))
        _refresh(jobs, stored, order, direction, (0, length))
        for job in order:
            entries += length_of(_window(stored, stored.job_window[direction, job]))
    stored.depth = min(DEPTH, entries // (2 * length + 1) + 2)
    _index(stored, order, (0, length))
    return switches_for(jobs, stored.loads)


@inlined
def commit_move(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> None:
    length, window_of, loads_of = len(order), stored.job_window, stored.job_loads
    second = move[START] + move[END] - move[RIGHT_START]
    junctions = (move[START], second, second + move[RIGHT_START] - move[LEFT_END], move[END])
    for index in range(3):
        if segment(move, index)[2]:
            for job in order[junctions[index] : junctions[index + 1]]:
                window_of[FORWARD, job], window_of[BACKWARD, job] = (
                    window_of[BACKWARD, job],
                    window_of[FORWARD, job],
                )
                loads_of[FORWARD, job], loads_of[BACKWARD, job] = (
                    loads_of[BACKWARD, job],
                    loads_of[FORWARD, job],
                )
    start, end = move[START], move[END]
    for direction in range(2):
        reached = 0
        for index in range(4):
            step = length - junctions[3 - index] if direction else junctions[index]
            if step >= reached:
                reached = _refresh(jobs, stored, order, direction, (step, step))
        start, end = (min(start, length - reached), end) if direction else (start, max(end, reached))
    _index(stored, order, (start, end))


@inlined
def _estimate(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> int:
    windows, counts, stride, depth = stored.cut_window, stored.cut_loads, stored.stride, stored.depth
    scratch, placed = _window(stored, stored.spare), pointer_to(order)
    window, loads = _window(stored, _at(windows, FORWARD, move[START])), _at(counts, FORWARD, move[START])
    for index in range(3):
        start, end, flipped = segment(move, index)
        if end - start > _SHORT:
            facing = _window(stored, _at(windows, 1 - flipped, end if flipped else start))
            loads += _at(counts, FORWARD, end) + _at(counts, BACKWARD, start) - stored.loads
            loads -= join_roughly(window, facing, stride, words_of(jobs), depth)
            window = _window(stored, _at(windows, flipped, start if flipped else end))
        else:
            for step in range(end - start):
                job = _job(jobs, placed[end - 1 - step if flipped else start + step])
                loads += jobs.capacity - job.free_slots - append_roughly(window, job, scratch, stride, words_of(jobs))
                window = scratch
    suffix = _window(stored, _at(windows, BACKWARD, move[END]))
    return loads + _at(counts, BACKWARD, move[END]) - join_roughly(window, suffix, stride, words_of(jobs), depth)


@kernel
def _count(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> int:
    windows, counts, stride = stored.cut_window, stored.cut_loads, stored.stride
    window, loads = _at(windows, FORWARD, move[START]), _at(counts, FORWARD, move[START])
    for index in range(3):
        start, end, flipped = segment(move, index)
        for step in range(end - start):
            position = end - 1 - step if flipped else start + step
            following = stored.second_spare if window == stored.spare else stored.spare
            loads += _append(jobs, stored, window, order[position], following)
            window, cut = following, position + 1 - flipped
            if same_windows(
                _window(stored, window), _window(stored, _at(windows, flipped, cut)), stride, words_of(jobs)
            ):
                last = start if flipped else end
                loads += _at(counts, flipped, last) - _at(counts, flipped, cut)
                window = _at(windows, flipped, last)
                break
    suffix = _window(stored, _at(windows, BACKWARD, move[END]))
    return (
        loads + _at(counts, BACKWARD, move[END]) - join_exactly(_window(stored, window), suffix, stride, words_of(jobs))
    )


@inlined
def seek_move(jobs: Jobs, stored: Windows, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    for index in range(len(moves)):
        move, limit = moves[index], limits[index]
        require_move(move, len(order))
        if limit == np.inf or switches_for(jobs, _estimate(jobs, stored, order, move)) <= limit:
            cost = switches_for(jobs, _count(jobs, stored, order, move))
            if cost <= limit:
                return index, cost, cost
    return len(moves), 0.0, 0.0
