"""Scoring orders and moves from the cost of one sequence. Only the sequences that have changed are scored."""

import numpy as np

from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.compiler.struct import Struct
from metaseq.model.layout import Layout, follow, lay_out, make_layout, piece_of, pieces_of, touch, write_touched
from metaseq.model.moves import END, MOVE_FIELDS, START
from metaseq.model.routines import Routines
from metaseq.model.scorer import require_move
from metaseq.model.sequence_costs import OF_ELEMENTS, OF_PIECES, PREPARE, UPDATE, SequenceCosts
from metaseq.model.totals import Totals, combine, settle

_of_elements, _of_pieces, _prepare, _update = OF_ELEMENTS.call, OF_PIECES.call, PREPARE.call, UPDATE.call
_UNKNOWN = -1.0


class _Sequences(Struct):
    data: int
    cost: int
    violation: int
    prepare: int
    moved: int
    estimate: int
    update: int
    allowed: Bools  # [sequence, element]; it has no rows if all are
    layout: Layout
    other: Layout  # of an order that is scored whole
    totals: Totals
    anchored: Order
    violations: Floats  # of the anchored sequences
    trial: Floats  # values by sequence
    elements: Order
    found: Ints  # the move whose values `trial` holds
    stop: Ints
    work: Ints


def make_routines(
    costs: SequenceCosts, layout: Layout, totals: Totals, allowed: Bools | None, stop: Ints | None
) -> Routines:
    own, count = costs.data, len(totals.values)
    data = _Sequences(
        data=own.address,
        cost=OF_ELEMENTS.address(costs.cost, own),
        violation=OF_ELEMENTS.address(costs.violation, own),
        prepare=PREPARE.address(costs.prepare, own),
        moved=OF_PIECES.address(costs.moved, own),
        estimate=OF_PIECES.address(costs.estimate, own),
        update=UPDATE.address(costs.update, own),
        allowed=np.zeros((0, 0), bool) if allowed is None else allowed,
        layout=layout,
        other=make_layout(layout.elements, count),
        totals=totals,
        anchored=np.zeros(layout.elements + count - 1, np.int64),
        violations=np.zeros(count),
        trial=np.zeros(count),
        elements=np.zeros(layout.elements, np.int64),
        found=np.full(MOVE_FIELDS, -1),
        stop=np.zeros(1, np.int64) if stop is None else stop,
        work=np.zeros(1, np.int64),
    )
    vars(data)["costs"] = costs  # The addresses hold only while these live.
    violation = _violation if costs.violation else None
    return Routines(data, _score, None, _anchor, _seek, _commit, None, violation, data.work, layout, totals)


@inlined
def _is_anchored(data: _Sequences, sequence: int, elements: Order) -> bool:
    start = data.layout.starts[sequence]
    if data.layout.ends[sequence] - start != len(elements):
        return False
    is_same = True
    for index in range(len(elements)):
        is_same &= data.anchored[start + index] == elements[index]
    return is_same


@inlined
def _are_allowed(data: _Sequences, sequence: int, elements: Order) -> bool:
    if not len(data.allowed):
        return True
    for index in range(len(elements)):
        if not data.allowed[sequence, elements[index]]:
            return False
    return True


@kernel
def _call(data: _Sequences, function: int, sequence: int, elements: Order) -> float:
    """The function gets a copy, which it may harm. It never gets an empty sequence."""
    for index in range(len(elements)):
        data.elements[index] = elements[index]
    data.work[0] += len(elements)
    return _of_elements(function, (data.data, sequence, data.elements[: len(elements)])) if len(elements) else 0.0


@kernel
def _score(data: _Sequences, order: Order) -> tuple[float, float]:
    other, data.found[START] = data.other, -1
    lay_out(other, order)
    for sequence in range(len(data.trial)):
        elements = order[other.starts[sequence] : other.ends[sequence]]
        if _is_anchored(data, sequence, elements):
            data.trial[sequence] = data.totals.values[sequence]
        elif _are_allowed(data, sequence, elements):
            data.trial[sequence] = _call(data, data.cost, sequence, elements)
        else:
            data.trial[sequence] = np.inf
    return combine(data.totals, data.trial)


@kernel
def _violation(data: _Sequences, order: Order) -> float:
    other, total = data.other, 0.0
    lay_out(other, order)
    for sequence in range(len(data.trial)):
        elements = order[other.starts[sequence] : other.ends[sequence]]
        if not _is_anchored(data, sequence, elements):
            total += _call(data, data.violation, sequence, elements)
            continue
        if data.violations[sequence] == _UNKNOWN:
            data.violations[sequence] = _call(data, data.violation, sequence, elements)
        total += data.violations[sequence]
    return total


@kernel
def _anchor(data: _Sequences, order: Order) -> tuple[float, float]:
    _score(data, order)
    for sequence in range(len(data.trial)):
        data.totals.values[sequence], data.violations[sequence] = data.trial[sequence], _UNKNOWN
    for position in range(len(order)):
        data.anchored[position] = order[position]
    lay_out(data.layout, order)
    if data.prepare:
        _prepare(data.prepare, (data.data, order))
    return settle(data.totals)


@inlined
def _keeps_to_allowed(data: _Sequences, order: Order, touched: int) -> bool:
    if not len(data.allowed):
        return True
    layout = data.layout
    first, last = pieces_of(layout, touched)
    sequence = layout.touched[touched]
    for index in range(first, last):
        start, end, _ = piece_of(layout, index)
        is_known = layout.sequence_at[start] == sequence and data.totals.values[sequence] < np.inf
        if not (is_known or _are_allowed(data, sequence, order[start:end])):
            return False
    return True


@kernel
def _moved_value(data: _Sequences, order: Order, touched: int) -> float:
    if data.moved:
        return _of_pieces(data.moved, (data.data, order, touched))
    length = write_touched(data.layout, order, touched, data.elements)
    return _call(data, data.cost, data.layout.touched[touched], data.elements[:length])


@inlined
def _may_pass(data: _Sequences, order: Order, count: int, limit: float) -> bool:
    """A quick look, by the estimates and the slopes of the energy."""
    totals, energy = data.totals, data.totals.energy
    for touched in range(count):
        sequence = data.layout.touched[touched]
        value = _of_pieces(data.estimate, (data.data, order, touched))
        energy += totals.slopes[sequence] * (value - totals.values[sequence])
    return not energy > limit + 1e-9 * abs(limit)


@inlined
def _try(data: _Sequences, order: Order, count: int) -> None:
    for sequence in range(len(data.trial)):
        data.trial[sequence] = data.totals.values[sequence]
    for touched in range(count):
        is_allowed = _keeps_to_allowed(data, order, touched)
        data.trial[data.layout.touched[touched]] = _moved_value(data, order, touched) if is_allowed else np.inf


@kernel
def _seek(data: _Sequences, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    data.found[START] = -1
    for index in range(len(moves)):
        move, limit = moves[index], limits[index]
        require_move(move, len(order))
        if not data.moved and read_shared(pointer_to(data.stop)):  # A user's cost may be slow.
            break
        count = touch(data.layout, move)
        data.work[0] += 4 * count
        if count and limit < np.inf and data.totals.energy < np.inf:
            for touched in range(count):
                count *= _keeps_to_allowed(data, order, touched)
            if count and data.estimate and not _may_pass(data, order, count, limit):
                continue
        if count:
            _try(data, order, count)
            cost, energy = combine(data.totals, data.trial)
            if energy <= limit:
                for field in range(MOVE_FIELDS):
                    data.found[field] = move[field]
                return index, cost, energy
    return len(moves), 0.0, 0.0


@kernel
def _commit(data: _Sequences, order: Order, move: Ints) -> None:
    layout, is_found = data.layout, True
    count = touch(layout, move)
    if not count:
        _anchor(data, order)
        return
    for field in range(MOVE_FIELDS):
        is_found &= data.found[field] == move[field]
    if not is_found:
        _try(data, data.anchored[: len(order)], count)
    for sequence in layout.touched[:count]:
        data.totals.values[sequence], data.violations[sequence] = data.trial[sequence], _UNKNOWN
    data.found[START] = -1
    for position in range(move[START], move[END]):
        data.anchored[position] = order[position]
    follow(layout, order, move[START], move[END])
    if data.update:
        _update(data.update, (data.data, order, move, count))
    settle(data.totals)
