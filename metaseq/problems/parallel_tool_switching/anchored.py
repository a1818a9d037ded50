"""What is kept of the anchored order, so that a move's cost does not grow with the jobs.

The windows are those of one machine, laid end to end: a marker has the window with which its machine starts.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.layout import Layout, touched_pieces
from metaseq.model.moves import END, START
from metaseq.model.pieces import Pieces, piece_of
from metaseq.problems.parallel_tool_switching.shop import Shop
from metaseq.problems.tool_switching.recurrence import Jobs
from metaseq.problems.tool_switching.stored import (
    BACKWARD,
    FORWARD,
    Windows,
    entry_of,
    index_cuts,
    make_windows,
    planes_of,
    refresh,
    turn_round,
    window_at,
)
from metaseq.problems.tool_switching.vector_window import close_window, start_window


class Anchored(Struct):
    """`jobs.capacity` and `windows.start_window` are those of the machine that was last selected."""

    jobs: Jobs
    windows: Windows
    layout: Layout
    capacities: Ints
    switch_times: Floats
    times: Floats
    kinds: Ints
    start_windows: Ints  # by machine
    start_loads: Ints
    made_for: Ints  # by job: the capacity that its windows hold for
    worked: Floats  # by job: its machine's processing time up to its end
    flow: Floats  # by job: the sum of its machine's ends up to its own


def make_anchored(shop: Shop, layout: Layout) -> Anchored:
    jobs, size = shop.as_jobs(), shop.needs.shape[1]
    windows = make_windows(jobs, len(shop.needs))
    return Anchored(
        jobs=jobs,
        windows=windows,
        layout=layout,
        capacities=shop.capacities,
        switch_times=shop.switch_times,
        times=shop.times,
        kinds=shop.kinds(),
        start_windows=np.append(windows.start_window[FORWARD], windows.job_window[FORWARD, size:]),
        start_loads=shop.loaded.sum(axis=1),
        made_for=np.zeros(size, np.int64),
        worked=np.zeros(size),
        flow=np.zeros(size),
    )


@kernel
def open_machines(data: Anchored) -> None:
    """Write the windows that never change: of each machine's start, and the empty one at its end."""
    jobs, stored, size = data.jobs, data.windows, data.layout.elements
    close_window(window_at(stored, stored.start_window[BACKWARD]), 1, 0, planes_of(jobs))
    for machine in range(len(data.capacities)):
        row, window = size + machine - 1 if machine else len(jobs.tools) - 1, data.start_windows[machine]
        start_window(window_at(stored, window), entry_of(jobs, stored, row), planes_of(jobs))
        if machine:
            stored.job_window[BACKWARD, row] = stored.start_window[BACKWARD]
            stored.job_loads[FORWARD, row] = data.start_loads[machine]


@inlined
def select(data: Anchored, machine: int) -> None:
    data.jobs.capacity = pointer_to(data.capacities)[machine]
    pointer_to(data.windows.start_window)[FORWARD] = pointer_to(data.start_windows)[machine]


@inlined
def switching_time(data: Anchored, machine: int, loads: int) -> float:
    return pointer_to(data.switch_times)[machine] * max(loads - pointer_to(data.capacities)[machine], 0)


@inlined
def loads_before(data: Anchored, machine: int, cut: int) -> int:
    """Those of the machine that the cut lies in, with the tools that it starts with."""
    counts = pointer_to(data.windows.cut_loads)
    return counts[cut] - counts[pointer_to(data.layout.starts)[machine]] + pointer_to(data.start_loads)[machine]


@kernel
def _sum_up(data: Anchored, order: Order, machine: int) -> None:
    worked, flow, loads = 0.0, 0.0, data.start_loads[machine]
    for job in order[data.layout.starts[machine] : data.layout.ends[machine]]:
        worked, loads = worked + data.times[machine, job], loads + data.windows.job_loads[FORWARD, job]
        flow += worked + switching_time(data, machine, loads)
        data.worked[job], data.flow[job], data.made_for[job] = worked, flow, data.capacities[machine]


@kernel
def prepare(data: Anchored, order: Order) -> None:
    stored, length = data.windows, len(order)
    for machine in range(len(data.capacities)):
        select(data, machine)
        jobs = order[data.layout.starts[machine] : data.layout.ends[machine]]
        for direction in range(2):
            refresh(data.jobs, stored, jobs, direction, (0, len(jobs)))
        _sum_up(data, order, machine)
    stored.cut_window[FORWARD, 0], stored.cut_loads[FORWARD, 0] = data.start_windows[0], data.start_loads[0]
    stored.cut_window[BACKWARD, length], stored.cut_loads[BACKWARD, length] = stored.start_window[BACKWARD], 0
    index_cuts(stored, order, (0, length))


@kernel
def update(data: Anchored, order: Order, move: Ints, count: int) -> None:
    layout, low, high = data.layout, move[START], move[END]
    for touched in range(count):
        pieces = touched_pieces(layout, move, touched)
        machine = pieces.sequence
        select(data, machine)
        first, end = layout.starts[machine], layout.ends[machine]
        forward_end, backward_end = _refresh_pieces(data, order[first:end], pieces)
        low, high = min(low, end - backward_end), max(high, first + forward_end)
        _sum_up(data, order, machine)
    index_cuts(data.windows, order, (low, high))


@inlined
def _piece(pieces: Pieces, index: int) -> tuple[int, int, int]:
    """The head counts as the piece before the first block."""
    if index < pieces.first_block:
        return pieces.start, pieces.head_end, 0
    return piece_of(pieces, index)


@inlined
def _refresh_pieces(data: Anchored, jobs: Order, pieces: Pieces) -> tuple[int, int]:
    """Redo a machine's windows from each place where two pieces meet. Returns how far that went in each direction."""
    stored, first, last = data.windows, pieces.first_block - 1, pieces.blocks_end + 1
    step = 0
    for index in range(first, last):
        start, end, flipped = _piece(pieces, index)
        if flipped:
            turn_round(stored, jobs[step : step + end - start])
        step += end - start
    forward_end = reached = 0
    for direction in range(2):
        forward_end, reached, step = reached, 0, 0
        for turn in range(last - first):
            start, end, _ = _piece(pieces, last - 1 - turn if direction else first + turn)
            if end > start and (turn or direction):
                holds = data.made_for[jobs[len(jobs) - 1 - step if direction else step]] == data.jobs.capacity
                through = step if holds else step + end - start
                if through >= reached:
                    reached = refresh(data.jobs, stored, jobs, direction, (max(step, reached), through))
            step += end - start
    return forward_end, reached
