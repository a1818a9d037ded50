"""Scoring a move in a time that does not grow with the number of jobs.

The anchored order keeps two windows at every cut: one looks back over the prefix, one forward over the
suffix. A reversed block simply uses them the other way round. A move is first estimated with vectors, by
joining its pieces at their stored windows. One that passes is counted exactly: jobs are appended until
the window equals the stored one, and from there on the stored counts hold.
"""

import numpy as np

from metaseq.core.arrays import Floats, Ints, Order, Pointer
from metaseq.core.jit import inlined, kernel
from metaseq.core.llvm import advance, pointer_to
from metaseq.core.moves import segment
from metaseq.core.scorer import require_move
from metaseq.core.struct import Struct, aligned_zeros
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
from metaseq.problems.tool_switching.window import length_of, start_window

FORWARD, BACKWARD = 0, 1
_SHORT = 3
"""Blocks up to this length are estimated job by job: their stored windows say too much of the old place."""


class Cuts(Struct):
    """The windows of the anchored order. A window is named by its offset in `windows`."""

    windows: Ints
    stride: int
    job_window: Ints  # [direction, job]: the window just past the job
    job_loads: Ints  # [direction, job]: the tools that the job loads
    cut_window: Ints  # [direction, cut]: the window of the prefix, or of the suffix
    cut_loads: Ints  # [direction, cut]: the loads of the prefix, or of the suffix
    spare: Ints  # two scratch windows, then the starting window of each direction
    scratch: Ints
    depth: int  # the entries of a typical window
    loads: int


def make_cuts(jobs: Jobs, longest_window: int) -> Cuts:
    size, words = len(jobs.tools) - 1, jobs.tools.shape[1]
    stride = (-(-longest_window // DEPTH) | 1) * DEPTH  # An odd number of cache lines spreads over the cache.
    offsets = np.arange(2 * size + 4) * stride * (words + 1)
    return Cuts(
        windows=aligned_zeros((len(offsets) * stride * (words + 1),)),
        stride=stride,
        job_window=offsets[4:].reshape(2, size),
        job_loads=np.zeros((2, size), np.int64),
        cut_window=np.zeros((2, size + 1), np.int64),
        cut_loads=np.zeros((2, size + 1), np.int64),
        spare=offsets[:4],
        scratch=np.full(words + stride, -1),
        depth=DEPTH,
        loads=0,
    )


@inlined
def _window(cuts: Cuts, offset: int) -> Pointer:
    return advance(pointer_to(cuts.windows), offset)


@inlined
def _at(table: Ints, direction: int, index: int) -> int:
    return pointer_to(table)[direction * table.shape[1] + index]


@inlined
def _job(jobs: Jobs, job: int) -> tuple[Pointer, int]:
    return advance(pointer_to(jobs.tools), job * words_of(jobs)), jobs.capacity - pointer_to(jobs.tool_counts)[job]


@inlined
def _append(jobs: Jobs, cuts: Cuts, window: int, job: int, following: int) -> int:
    """Append a job exactly, and return its loads."""
    needs, scratch = _job(jobs, job), pointer_to(cuts.scratch)
    kept = append_exactly(_window(cuts, window), needs, _window(cuts, following), scratch, cuts.stride, words_of(jobs))
    return jobs.capacity - needs[1] - kept


@kernel
def _refresh(jobs: Jobs, cuts: Cuts, order: Order, direction: int, steps: tuple[int, int]) -> int:
    """Redo a direction's windows over these steps, then on until one is unchanged. Returns where."""
    length, (step, end) = len(order), steps
    window_of, spare = cuts.job_window[direction], cuts.spare
    window = window_of[order[length - step if direction else step - 1]] if step else spare[2 + direction]
    while step < length:
        job = order[length - 1 - step if direction else step]
        fresh, stale = spare[0], window_of[job]
        cuts.job_loads[direction, job] = _append(jobs, cuts, window, job, fresh)
        step += 1
        if step > end and same_windows(_window(cuts, fresh), _window(cuts, stale), cuts.stride, words_of(jobs)):
            break
        window, window_of[job], spare[0] = fresh, fresh, stale
    return step


@kernel
def _index(cuts: Cuts, order: Order, changed: tuple[int, int]) -> None:
    """Rebuild the tables by cut, of which only the range between two cuts has more than a shift."""
    length, placed, (start, end) = len(order), pointer_to(order), changed
    window, loads = pointer_to(cuts.cut_window[FORWARD]), pointer_to(cuts.cut_loads[FORWARD])
    window_of, loads_of = pointer_to(cuts.job_window[FORWARD]), pointer_to(cuts.job_loads[FORWARD])
    before, running = loads[end], loads[start]
    for position in range(start, end):
        running += loads_of[placed[position]]
        window[position + 1], loads[position + 1] = window_of[placed[position]], running
    if running != before:
        for cut in range(end + 1, length + 1):
            loads[cut] += running - before
    cuts.loads = loads[length]
    window, loads = pointer_to(cuts.cut_window[BACKWARD]), pointer_to(cuts.cut_loads[BACKWARD])
    window_of, loads_of = pointer_to(cuts.job_window[BACKWARD]), pointer_to(cuts.job_loads[BACKWARD])
    before, running = loads[start], loads[end]
    for position in range(end - 1, start - 1, -1):
        running += loads_of[placed[position]]
        window[position], loads[position] = window_of[placed[position]], running
    if running != before:
        for cut in range(start):
            loads[cut] += running - before


@inlined
def anchor_cuts(jobs: Jobs, cuts: Cuts, order: Order) -> float:
    length, start = len(order), len(jobs.tools) - 1
    first, last = cuts.spare[2 + FORWARD], cuts.spare[2 + BACKWARD]
    start_window(_window(cuts, first), _job(jobs, start)[0], cuts.stride, words_of(jobs))
    cuts.cut_window[FORWARD, 0], cuts.cut_loads[FORWARD, 0] = first, jobs.tool_counts[start]
    cuts.cut_window[BACKWARD, length], cuts.cut_loads[BACKWARD, length] = last, 0
    entries = 0
    for direction in range(2):
        pad(_window(cuts, cuts.spare[2 + direction]), cuts.stride, words_of(jobs))
        _refresh(jobs, cuts, order, direction, (0, length))
        for job in order:
            entries += length_of(_window(cuts, cuts.job_window[direction, job]))
    cuts.depth = min(DEPTH, entries // (2 * length + 1) + 2)
    _index(cuts, order, (0, length))
    return switches_for(jobs, cuts.loads)


@inlined
def commit_move(jobs: Jobs, cuts: Cuts, order: Order, move: Ints) -> None:
    length, window_of, loads_of = len(order), cuts.job_window, cuts.job_loads
    second = move[0] + move[3] - move[2]
    junctions = (move[0], second, second + move[2] - move[1], move[3])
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
    start, end = move[0], move[3]
    for direction in range(2):
        reached = 0
        for index in range(4):
            step = length - junctions[3 - index] if direction else junctions[index]
            if step >= reached:
                reached = _refresh(jobs, cuts, order, direction, (step, step))
        start, end = (min(start, length - reached), end) if direction else (start, max(end, reached))
    _index(cuts, order, (start, end))


@inlined
def _estimate(jobs: Jobs, cuts: Cuts, order: Order, move: Ints) -> int:
    windows, counts, stride, depth = cuts.cut_window, cuts.cut_loads, cuts.stride, cuts.depth
    scratch, placed = _window(cuts, cuts.spare[0]), pointer_to(order)
    window, loads = _window(cuts, _at(windows, FORWARD, move[0])), _at(counts, FORWARD, move[0])
    for index in range(3):
        start, end, flipped = segment(move, index)
        if end - start > _SHORT:
            facing = _window(cuts, _at(windows, 1 - flipped, end if flipped else start))
            loads += _at(counts, FORWARD, end) + _at(counts, BACKWARD, start) - cuts.loads
            loads -= join_roughly(window, facing, stride, words_of(jobs), depth)
            window = _window(cuts, _at(windows, flipped, start if flipped else end))
        else:
            for step in range(end - start):
                job = _job(jobs, placed[end - 1 - step if flipped else start + step])
                loads += jobs.capacity - job[1] - append_roughly(window, job, scratch, stride, words_of(jobs))
                window = scratch
    suffix = _window(cuts, _at(windows, BACKWARD, move[3]))
    return loads + _at(counts, BACKWARD, move[3]) - join_roughly(window, suffix, stride, words_of(jobs), depth)


@kernel
def _count(jobs: Jobs, cuts: Cuts, order: Order, move: Ints) -> int:
    windows, counts, stride = cuts.cut_window, cuts.cut_loads, cuts.stride
    window, loads = _at(windows, FORWARD, move[0]), _at(counts, FORWARD, move[0])
    for index in range(3):
        start, end, flipped = segment(move, index)
        for step in range(end - start):
            position = end - 1 - step if flipped else start + step
            following = cuts.spare[1 if window == cuts.spare[0] else 0]
            loads += _append(jobs, cuts, window, order[position], following)
            window, cut = following, position + 1 - flipped
            if same_windows(_window(cuts, window), _window(cuts, _at(windows, flipped, cut)), stride, words_of(jobs)):
                last = start if flipped else end
                loads += _at(counts, flipped, last) - _at(counts, flipped, cut)
                window = _at(windows, flipped, last)
                break
    suffix = _window(cuts, _at(windows, BACKWARD, move[3]))
    return loads + _at(counts, BACKWARD, move[3]) - join_exactly(_window(cuts, window), suffix, stride, words_of(jobs))


@inlined
def seek_move(jobs: Jobs, cuts: Cuts, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    for index in range(len(moves)):
        move, limit = moves[index], limits[index]
        require_move(move, len(order))
        if limit == np.inf or switches_for(jobs, _estimate(jobs, cuts, order, move)) <= limit:
            cost = switches_for(jobs, _count(jobs, cuts, order, move))
            if cost <= limit:
                return index, cost, cost
    return len(moves), 0.0, 0.0
