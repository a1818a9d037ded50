"""A machine's time or flow time: afresh, or from the pieces of the anchored order that a move gives it."""

import functools

import numpy as np

from metaseq.compiler.arrays import Floats, Order
from metaseq.compiler.code import OwnCode
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.layout import Layout
from metaseq.model.measures import Measure, Measures, Plain, Seeks, Tabled, Upkeep
from metaseq.model.pieces import Pieces, piece_of
from metaseq.model.seeking import compile_seeks
from metaseq.problems.parallel_tool_switching.anchored import (
    Anchored,
    loads_before,
    make_anchored,
    open_machines,
    prepare,
    select,
    switching_time,
    update,
)
from metaseq.problems.parallel_tool_switching.shop import Shop
from metaseq.problems.tool_switching.moves import (
    append_job,
    count_piece,
    estimate_piece,
    is_stored_at,
    suffix_loads,
)
from metaseq.problems.tool_switching.stored import BACKWARD, FORWARD, at

_LONGEST_RECOUNT = 20
"""A longer piece that would have to be counted job by job is passed over. It is slow, and seldom any good."""


def make_measures(shop: Shop, layout: Layout) -> Measures:
    open_machines(data := make_anchored(shop, layout))
    if shop.objective == "flow-time":
        plain, measure = _flow_time, Measure(_moved_flow_time, _screen_flow_time, anchored=_anchored_flow_time)
    else:
        plain, measure = _time, Measure(_moved_time, _estimated_time, anchored=_anchored_time)
    return Measures(Plain(data, plain), _seeks_by(measure), Tabled(measure, data, Upkeep(data, prepare, update)))


@functools.cache
def _seeks_by(measure: Measure) -> Seeks:
    """The windows are laid end to end, so the machines cannot be spread out."""
    return compile_seeks(OwnCode(measure.moved.__name__), measure, None, has_sequences=True)._replace(places=None)


@kernel
def _afresh(data: Anchored, machine: int, jobs: Order) -> tuple[float, float]:
    """The last job's end, and the sum of all ends."""
    select(data, machine)
    window, loads, worked, flow = data.start_windows[machine], data.start_loads[machine], 0.0, 0.0
    for job in jobs:
        window, more = append_job(data.jobs, data.windows, window, job)
        loads, worked = loads + more, worked + data.times[machine, job]
        flow += worked + switching_time(data, machine, loads)
    return worked + switching_time(data, machine, loads), flow


@kernel
def _time(data: Anchored, machine: int, jobs: Order) -> float:
    return _afresh(data, machine, jobs)[0]


@kernel
def _flow_time(data: Anchored, machine: int, jobs: Order) -> float:
    return _afresh(data, machine, jobs)[1]


@inlined
def _up_to(data: Anchored, sums: Floats, order: Order, machine: int, cut: int) -> float:
    """The running sum at a cut within a machine."""
    return pointer_to(sums)[pointer_to(order)[cut - 1]] if cut > pointer_to(data.layout.starts)[machine] else 0.0


@inlined
def _is_from_its_kind(data: Anchored, machine: int, cut: int) -> bool:
    return pointer_to(data.kinds)[pointer_to(data.layout.sequence_at)[cut]] == pointer_to(data.kinds)[machine]


@inlined
def _processing_time(data: Anchored, order: Order, machine: int, start: int, end: int) -> float:
    """Of a piece, on this machine."""
    if _is_from_its_kind(data, machine, start):
        source = pointer_to(data.layout.sequence_at)[start]
        return _up_to(data, data.worked, order, source, end) - _up_to(data, data.worked, order, source, start)
    worked = 0.0
    for position in range(start, end):
        worked += data.times[machine, order[position]]
    return worked


@kernel
def _anchored_time(data: Anchored, order: Order, machine: int) -> float:
    end = data.layout.ends[machine]
    return data.worked[order[end - 1]] + switching_time(data, machine, loads_before(data, machine, end))


@kernel
def _anchored_flow_time(data: Anchored, order: Order, machine: int) -> float:
    return data.flow[order[data.layout.ends[machine] - 1]]


@inlined
def _begin(data: Anchored, order: Order, pieces: Pieces) -> tuple[int, int, float]:
    """Select a touched machine, and return its window, loads and processing time up to the first change."""
    machine, cut = pieces.sequence, pieces.head_end
    select(data, machine)
    worked = _up_to(data, data.worked, order, machine, cut)
    return at(data.windows.cut_window, FORWARD, cut), loads_before(data, machine, cut), worked


@inlined
def _source_of(data: Anchored, piece: tuple[int, int, int], is_tail: bool) -> tuple[int, bool, bool]:
    """Where a piece's machine ends, whether its windows hold on the selected one, and whether it ends both."""
    source = pointer_to(data.layout.sequence_at)[piece[0]]
    end, holds = pointer_to(data.layout.ends)[source], pointer_to(data.capacities)[source] == data.jobs.capacity
    return end, holds, is_tail and holds and piece[1] == end and not piece[2]


@inlined
def _last_piece(pieces: Pieces) -> int:
    """The index of the last piece that is not empty. It is below `first_block` if there is none."""
    for index in range(pieces.blocks_end, pieces.first_block - 1, -1):
        start, end, _ = piece_of(pieces, index)
        if end > start:
            return index
    return pieces.first_block - 1


@inlined
def _estimated_time(data: Anchored, order: Order, pieces: Pieces) -> float:
    jobs, stored, machine, last = data.jobs, data.windows, pieces.sequence, _last_piece(pieces)
    window, loads, worked = _begin(data, order, pieces)
    for index in range(pieces.first_block, last + 1):
        piece = piece_of(pieces, index)
        if piece[0] == piece[1]:
            continue
        if piece[1] - piece[0] > _LONGEST_RECOUNT and not _is_from_its_kind(data, machine, piece[0]):
            return np.inf
        end, holds, is_suffix = _source_of(data, piece, index == last)
        worked += _processing_time(data, order, machine, piece[0], piece[1])
        later = at(stored.cut_loads, BACKWARD, end)
        if is_suffix:
            loads += suffix_loads(jobs, stored, window, piece[0], True) - later
        else:
            total = at(stored.cut_loads, FORWARD, end) + later if holds else -1
            window, more = estimate_piece(jobs, stored, order, piece, window, total, True)
            loads += more
    return worked + switching_time(data, machine, loads)


@outlined
def _moved_time(data: Anchored, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
    jobs, stored, machine, last = data.jobs, data.windows, pieces.sequence, _last_piece(pieces)
    window, loads, worked = _begin(data, order, pieces)
    for index in range(pieces.first_block, last + 1):
        piece = piece_of(pieces, index)
        if piece[0] == piece[1]:
            continue
        end, holds, is_suffix = _source_of(data, piece, index == last)
        worked += _processing_time(data, order, machine, piece[0], piece[1])
        if is_suffix:
            loads += suffix_loads(jobs, stored, window, piece[0], False) - at(stored.cut_loads, BACKWARD, end)
        else:
            window, more = count_piece(jobs, stored, order, piece, window, holds)
            loads += more
    return worked + switching_time(data, machine, loads)


@inlined
def _screen_flow_time(data: Anchored, order: Order, pieces: Pieces) -> float:
    for index in range(pieces.first_block, pieces.blocks_end + 1):
        start, end, flipped = piece_of(pieces, index)
        if end - start > _LONGEST_RECOUNT and (flipped or not _is_from_its_kind(data, pieces.sequence, start)):
            return np.inf
    return 0.0


@outlined
def _moved_flow_time(data: Anchored, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
    """Once the window is the stored one and the magazine is full, all later jobs of a piece shift by one amount."""
    jobs, stored, machine = data.jobs, data.windows, pieces.sequence
    window, loads, worked = _begin(data, order, pieces)
    flow = _up_to(data, data.flow, order, machine, pieces.head_end)
    for index in range(pieces.first_block, pieces.blocks_end + 1):
        start, end, flipped = piece_of(pieces, index)
        source = data.layout.sequence_at[start]
        may_skip = _is_from_its_kind(data, machine, start) and not flipped
        for step in range(end - start):
            job, cut = order[end - 1 - step if flipped else start + step], start + step + 1
            window, more = append_job(jobs, stored, window, job)
            loads, worked = loads + more, worked + data.times[machine, job]
            flow += worked + switching_time(data, machine, loads)
            if may_skip and is_stored_at(jobs, stored, window, FORWARD, cut):
                was_loaded, final = loads_before(data, source, cut), order[end - 1]
                if min(loads, was_loaded) >= jobs.capacity:
                    shift = worked - data.worked[job] + data.switch_times[machine] * (loads - was_loaded)
                    flow += data.flow[final] - data.flow[job] + shift * (end - cut)
                    loads += loads_before(data, source, end) - was_loaded
                    window, worked = at(stored.cut_window, FORWARD, end), worked + data.worked[final] - data.worked[job]
                    break
    return flow
