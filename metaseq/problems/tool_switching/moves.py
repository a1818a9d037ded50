"""Scoring a move in a time that does not grow with the number of jobs.

A move is estimated by joining its pieces at their stored windows: by one pair of entries at each joint, then at a
glance, by one entry against all, and then by all pairs. One that passes is counted exactly: jobs are appended until
the window equals the stored one, and from there on the stored counts hold.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.moves import END, LEFT_END, RIGHT_START, START, segment
from metaseq.model.scorer import require_move
from metaseq.problems.tool_switching.recurrence import Jobs, switches_for
from metaseq.problems.tool_switching.stored import (
    BACKWARD,
    FORWARD,
    Windows,
    at,
    entry_of,
    planes_of,
    window_at,
)
from metaseq.problems.tool_switching.vector_window import (
    append_exactly,
    append_roughly,
    join_at_a_glance,
    join_by_one_pair,
    join_exactly,
    same_windows,
)

_SHORT = 3
"""Blocks up to this length are estimated job by job: their stored windows say too much of the old place."""


@inlined
def _other_spare(stored: Windows, window: int) -> int:
    return stored.second_spare if window == stored.spare else stored.spare


@inlined
def append_job(jobs: Jobs, stored: Windows, window: int, job: int) -> tuple[int, int]:
    """Exactly append a job in scratch space. Returns the window after it, and its loads."""
    following = _other_spare(stored, window)
    before, after = window_at(stored, window), window_at(stored, following)
    return following, append_exactly(before, entry_of(jobs, stored, job), after, 0, planes_of(jobs))


@outlined
def _join(jobs: Jobs, stored: Windows, window: int, other: int) -> int:
    return join_exactly(window_at(stored, window), window_at(stored, other), planes_of(jobs))


@inlined
def _savings(jobs: Jobs, stored: Windows, window: int, other: int, at_a_glance: bool) -> int:
    if at_a_glance:
        return join_at_a_glance(window_at(stored, window), window_at(stored, other), planes_of(jobs))
    return _join(jobs, stored, window, other)


@inlined
def estimate_piece(
    jobs: Jobs, stored: Windows, order: Order, piece: tuple[int, int, int], window: int, total: int, at_a_glance: bool
) -> tuple[int, int]:
    """Roughly append a piece of the anchored order. Returns the window after it, and its loads.

    `total` is the loads before and after the cut where the piece's machine ends, or -1 if its windows do not hold.
    """
    windows, counts, (start, end, flipped) = stored.cut_window, stored.cut_loads, piece
    if end - start > _SHORT and total >= 0:
        loads = at(counts, FORWARD, end) + at(counts, BACKWARD, start) - total
        loads -= _savings(jobs, stored, window, at(windows, 1 - flipped, end if flipped else start), at_a_glance)
        return at(windows, flipped, start if flipped else end), loads
    loads = 0
    for step in range(end - start):
        job, following = pointer_to(order)[end - 1 - step if flipped else start + step], _other_spare(stored, window)
        entry = entry_of(jobs, stored, job)
        loads += append_roughly(window_at(stored, window), entry, window_at(stored, following), planes_of(jobs))
        window = following
    return window, loads


@inlined
def suffix_loads(jobs: Jobs, stored: Windows, window: int, cut: int, at_a_glance: bool) -> int:
    """Those of the anchored order from a cut on, after this window."""
    saved = _savings(jobs, stored, window, at(stored.cut_window, BACKWARD, cut), at_a_glance)
    return at(stored.cut_loads, BACKWARD, cut) - saved


@inlined
def _estimate(jobs: Jobs, stored: Windows, order: Order, move: Ints, at_a_glance: bool) -> float:
    window, loads = at(stored.cut_window, FORWARD, move[START]), at(stored.cut_loads, FORWARD, move[START])
    for index in range(3):
        window, more = estimate_piece(
            jobs, stored, order, segment(move, index), window, max(stored.loads, 0), at_a_glance
        )
        loads += more
    return switches_for(jobs, loads + suffix_loads(jobs, stored, window, move[END], at_a_glance))


@inlined
def _screen_piece(jobs: Jobs, stored: Windows, piece: tuple[int, int, int], window: int, loads: int) -> tuple[int, int]:
    windows, counts, (start, end, flipped) = stored.cut_window, stored.cut_loads, piece
    if end == start:
        return window, loads
    facing = window_at(stored, at(windows, 1 - flipped, end if flipped else start))
    loads += at(counts, FORWARD, end) + at(counts, BACKWARD, start) - stored.loads
    loads -= join_by_one_pair(window_at(stored, window), facing, planes_of(jobs))
    return at(windows, flipped, start if flipped else end), loads


@inlined
def _screen(jobs: Jobs, stored: Windows, move: Ints) -> float:
    """The quickest estimate. It has nothing to say of a piece of one job."""
    if (
        (move[LEFT_END] - move[START] == 1)
        | (move[RIGHT_START] - move[LEFT_END] == 1)
        | (move[END] - move[RIGHT_START] == 1)
    ):
        return 0.0
    window, loads = at(stored.cut_window, FORWARD, move[START]), at(stored.cut_loads, FORWARD, move[START])
    window, loads = _screen_piece(jobs, stored, segment(move, 0), window, loads)
    window, loads = _screen_piece(jobs, stored, segment(move, 1), window, loads)
    window, loads = _screen_piece(jobs, stored, segment(move, 2), window, loads)
    suffix = window_at(stored, at(stored.cut_window, BACKWARD, move[END]))
    loads -= join_by_one_pair(window_at(stored, window), suffix, planes_of(jobs))
    return switches_for(jobs, loads + at(stored.cut_loads, BACKWARD, move[END]))


@inlined
def is_stored_at(jobs: Jobs, stored: Windows, window: int, direction: int, cut: int) -> bool:
    there = window_at(stored, at(stored.cut_window, direction, cut))
    return same_windows(window_at(stored, window), there, planes_of(jobs))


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


@outlined
def _look_closer(jobs: Jobs, stored: Windows, order: Order, move: Ints, limit: float) -> float:
    """A move's cost, or infinity if it seems to exceed the limit. A short range is counted as soon as estimated."""
    if move[END] - move[START] > _SHORT + 1 and _estimate(jobs, stored, order, move, False) > limit:
        return np.inf
    window, loads = at(stored.cut_window, FORWARD, move[START]), at(stored.cut_loads, FORWARD, move[START])
    for index in range(3):
        window, more = count_piece(jobs, stored, order, segment(move, index), window, True)
        loads += more
    return switches_for(jobs, loads + suffix_loads(jobs, stored, window, move[END], False))


@inlined
def seek_move(jobs: Jobs, stored: Windows, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    for index in range(len(moves)):
        move, limit = moves[index], limits[index]
        require_move(move, len(order))
        if _screen(jobs, stored, move) <= limit and _estimate(jobs, stored, order, move, True) <= limit:
            cost = _look_closer(jobs, stored, order, move, limit)
            if cost <= limit:
                return index, cost, cost
    return len(moves), 0.0, 0.0
