"""Scoring a move in a time that does not grow with the number of jobs.

A move is first estimated with vectors, by joining its pieces at their stored windows. One that passes is counted
exactly: jobs are appended until the window equals the stored one, and from there on the stored counts hold.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order, Pointer
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.orders.moves import END, START, segment
from metaseq.orders.scorer import require_move
from metaseq.problems.tool_switching.recurrence import Jobs, switches_for, words_of
from metaseq.problems.tool_switching.stored import BACKWARD, FORWARD, Windows, append_to, at, needs_of, window_at
from metaseq.problems.tool_switching.vector_window import (
    append_roughly,
    join_exactly,
    join_roughly,
    same_windows,
)

_SHORT = 3
"""Blocks up to this length are estimated job by job: their stored windows say too much of the old place."""


@inlined
def estimate_piece(
    jobs: Jobs, stored: Windows, order: Order, piece: tuple[int, int, int], window: Pointer, total: int
) -> tuple[Pointer, int]:
    """Roughly append a piece of the anchored order. Returns the window after it, and its loads.

    `total` is the loads before and after the cut where the piece's machine ends, or -1 if its windows do not hold.
    """
    windows, counts, stride, (start, end, flipped) = stored.cut_window, stored.cut_loads, stored.stride, piece
    if end - start > _SHORT and total >= 0:
        facing = window_at(stored, at(windows, 1 - flipped, end if flipped else start))
        loads = at(counts, FORWARD, end) + at(counts, BACKWARD, start) - total
        loads -= join_roughly(window, facing, stride, words_of(jobs), stored.depth)
        return window_at(stored, at(windows, flipped, start if flipped else end)), loads
    scratch, loads = window_at(stored, stored.spare), 0
    for step in range(end - start):
        job = pointer_to(order)[end - 1 - step if flipped else start + step]
        kept = append_roughly(window, needs_of(jobs, job), scratch, stride, words_of(jobs))
        window, loads = scratch, loads + pointer_to(jobs.tool_counts)[job] - kept
    return window, loads


@inlined
def estimate_suffix(jobs: Jobs, stored: Windows, window: Pointer, cut: int) -> int:
    """Roughly the loads of the anchored order from a cut on, after this window."""
    suffix = window_at(stored, at(stored.cut_window, BACKWARD, cut))
    saved = join_roughly(window, suffix, stored.stride, words_of(jobs), stored.depth)
    return at(stored.cut_loads, BACKWARD, cut) - saved


@inlined
def _estimate(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> int:
    window = window_at(stored, at(stored.cut_window, FORWARD, move[START]))
    loads = at(stored.cut_loads, FORWARD, move[START])
    for index in range(3):
        window, more = estimate_piece(jobs, stored, order, segment(move, index), window, max(stored.loads, 0))
        loads += more
    return loads + estimate_suffix(jobs, stored, window, move[END])


@inlined
def append_job(jobs: Jobs, stored: Windows, window: int, job: int) -> tuple[int, int]:
    """Exactly append a job in scratch space. Returns the window after it, and its loads."""
    following = stored.second_spare if window == stored.spare else stored.spare
    return following, append_to(jobs, stored, window, job, following)


@inlined
def is_stored_at(jobs: Jobs, stored: Windows, window: int, direction: int, cut: int) -> bool:
    there = window_at(stored, at(stored.cut_window, direction, cut))
    return same_windows(window_at(stored, window), there, stored.stride, words_of(jobs))


@inlined
def count_piece(
    jobs: Jobs, stored: Windows, order: Order, piece: tuple[int, int, int], window: int, windows_hold: bool
) -> tuple[int, int]:
    """Exactly append a piece of the anchored order. Returns the window after it, and its loads."""
    counts, loads, (start, end, flipped) = stored.cut_loads, 0, piece
    for step in range(end - start):
        position = end - 1 - step if flipped else start + step
        window, more = append_job(jobs, stored, window, order[position])
        loads, cut = loads + more, position + 1 - flipped
        if windows_hold and is_stored_at(jobs, stored, window, flipped, cut):
            last = start if flipped else end
            return at(stored.cut_window, flipped, last), loads + at(counts, flipped, last) - at(counts, flipped, cut)
    return window, loads


@inlined
def count_suffix(jobs: Jobs, stored: Windows, window: int, cut: int) -> int:
    suffix = window_at(stored, at(stored.cut_window, BACKWARD, cut))
    saved = join_exactly(window_at(stored, window), suffix, stored.stride, words_of(jobs))
    return at(stored.cut_loads, BACKWARD, cut) - saved


@kernel
def _count(jobs: Jobs, stored: Windows, order: Order, move: Ints) -> int:
    window, loads = at(stored.cut_window, FORWARD, move[START]), at(stored.cut_loads, FORWARD, move[START])
    for index in range(3):
        window, more = count_piece(jobs, stored, order, segment(move, index), window, True)
        loads += more
    return loads + count_suffix(jobs, stored, window, move[END])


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
