"""The `Routines` of a problem that has `Measures`. All but the seek are compiled once, for every such problem."""

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.model.editing import apply_move, revalue, update_tables
from metaseq.model.frame import (
    Frame,
    anchored_score,
    call_on_copy,
    call_plain,
    excess_of,
    is_ordinary,
    make_frame,
    set_values,
    value_of,
    write_elements,
)
from metaseq.model.gauges import Gauge
from metaseq.model.layout import Layout, follow, lay_out, touch, touched_sequence
from metaseq.model.measures import OF_ANCHORED, RESET, SWEEP, Measures
from metaseq.model.moves import END, MOVE_FIELDS, START
from metaseq.model.routines import SCORE_APPENDED, Routines
from metaseq.model.rule_checks import RuleTables
from metaseq.model.seeking import Seeking, plain_seeks
from metaseq.model.totals import Totals, combine, penalised, rent

_call_anchored, _call_appended = OF_ANCHORED.call, SCORE_APPENDED.call
_call_reset, _call_sweep = RESET.call, SWEEP.call


def make_routines(
    measures: Measures, rules: RuleTables, layout: Layout, totals: Totals, stop: Ints | None, work: Ints
) -> Routines:
    frame = make_frame(measures, rules, layout, totals, stop, work)
    cost, violation = measures.cost, measures.violation
    score = _score_sequences if rules.has_sequences else _score_one
    is_left_to_scorer = measures.plain.violation is not None and not frame.has_violation
    of_whole_orders = _plain_violation if is_left_to_scorer else None
    seeks = measures.seeks or (plain_seeks() if rules.has_sequences else None)
    if seeks is None:
        return Routines(frame, score, violation=of_whole_orders, rules=rules)
    return Routines(
        frame,
        score,
        anchor=_anchor,
        seek=seeks.moves,
        seek_places=seeks.places,
        score_places=_score_places if frame.cost.sweep and not (frame.has_violation or of_whole_orders) else None,
        commit=_commit,
        score_appended=_score_appended if frame.cost.appended else None,
        violation=of_whole_orders,
        work=work,
        layout=layout,
        totals=totals,
        rules=rules,
        seek_data=Seeking(
            frame=frame, cost_tables=cost and cost.tables, violation_tables=violation and violation.tables
        ),
    )


@kernel
def _plain_violation(frame: Frame, order: Order) -> float:
    return call_plain(frame, frame.violation, 0, order)


@inlined
def _violation_of(frame: Frame, sequence: int, entries: Order, may_be_plain: bool) -> float:
    if may_be_plain and frame.violation.plain:
        return value_of(frame, frame.violation, sequence, entries, True)
    return excess_of(frame, sequence, value_of(frame, frame.violation, sequence, entries, False))


@kernel
def _score_one(frame: Frame, order: Order) -> tuple[float, float]:
    """Whole orders go by the plain functions, so that whatever is offered has been held to them."""
    is_whole = len(order) == frame.layout.elements
    cost = call_plain(frame, frame.cost, 0, order) if is_whole else value_of(frame, frame.cost, 0, order, False)
    energy = call_on_copy(frame, frame.energy, frame.data, 0, order) if frame.energy and len(order) else cost
    if frame.has_violation:
        return penalised(frame.totals, cost, energy, _violation_of(frame, 0, order, is_whole))
    return cost, energy


@kernel
def _score_sequences(frame: Frame, order: Order) -> tuple[float, float]:
    """A known value is taken over only if a plain function gave it, so that a wrong measure cannot give a cost."""
    cost, violation, other = frame.cost, frame.violation, frame.other
    frame.found[START] = -1
    _compare(frame, order)
    excess = used = 0.0
    for sequence in range(len(other.starts)):
        entries = order[other.starts[sequence] : other.ends[sequence]]
        if frame.is_unchanged[sequence] and not cost.tables:
            cost.trial[sequence] = cost.known[sequence]
        else:
            cost.trial[sequence] = value_of(frame, cost, sequence, entries, True)
        if frame.is_unchanged[sequence] and not violation.tables:
            excess += violation.known[sequence]
        elif frame.has_violation:
            excess += _violation_of(frame, sequence, entries, True)
        if frame.totals.room_price:
            used += value_of(frame, violation, sequence, entries, False)
    total, energy = combine(frame.totals, cost.trial)
    return penalised(frame.totals, total, energy + rent(frame.totals, used), excess)


@outlined
def _compare(frame: Frame, order: Order) -> None:
    """Lay an order out in `other`, and note which of its sequences are the anchored ones."""
    layout, other = frame.layout, frame.other
    lay_out(other, order)
    for sequence in range(len(layout.starts)):
        start, entries = layout.starts[sequence], order[other.starts[sequence] : other.ends[sequence]]
        is_same = not layout.is_spread and layout.ends[sequence] - start == len(entries)
        if is_same:
            write_elements(frame, entries, frame.copy)
            for index in range(len(entries)):
                is_same &= frame.placed[start + index] == frame.copy[index]
        frame.is_unchanged[sequence] = is_same


@kernel
def _score_appended(frame: Frame, order: Order, elements: Ints, scores: Floats) -> None:
    write_elements(frame, order, frame.copy)
    write_elements(frame, elements, frame.written)
    arguments = frame.cost.tables, frame.copy[: len(order)], frame.written[: len(elements)], scores
    _call_appended(frame.cost.appended, arguments)


@kernel
def _score_places(frame: Frame, order: Order, source: int, last: int, scores: Floats) -> None:
    placed = frame.placed if len(frame.placed) else order
    _call_sweep(frame.cost.sweep, (frame.cost.tables, placed, frame.copy, source, last, scores))


@outlined
def _anchor(frame: Frame, order: Order) -> tuple[float, float]:
    placed = order
    frame.found[START] = -1
    if frame.rules.has_sequences and not frame.layout.is_spread:
        _compare(frame, order)
    if len(frame.placed):
        placed = frame.placed[: len(order)]
        write_elements(frame, order, placed)
    if not frame.layout.is_spread:
        lay_out(frame.layout, order)
    _anchor_gauge(frame, frame.cost, order, placed)
    if frame.has_violation:
        _anchor_gauge(frame, frame.violation, order, placed)
    if frame.rules.has_sequences:
        frame.is_summed = 0
        return anchored_score(frame)
    cost = frame.cost.known[0]
    return penalised(frame.totals, cost, cost, excess_of(frame, 0, frame.violation.known[0]))


@inlined
def _anchor_gauge(frame: Frame, gauge: Gauge, order: Order, placed: Order) -> None:
    layout = frame.layout
    if gauge.reset:
        _call_reset(gauge.reset, (gauge.kept, placed))
    for sequence in range(len(layout.starts)):
        entries = order[layout.starts[sequence] : layout.ends[sequence]]
        if gauge.anchored and is_ordinary(frame, sequence, entries):
            gauge.known[sequence] = _call_anchored(gauge.anchored, (gauge.tables, placed, sequence))
        elif gauge.tables or not frame.is_unchanged[sequence]:
            gauge.known[sequence] = value_of(frame, gauge, sequence, entries, False)


@kernel
def _commit(frame: Frame, order: Order, move: Ints) -> None:
    """Spread sequences are rewritten here. Any other order has been moved already."""
    layout, is_found = frame.layout, True
    for field in range(MOVE_FIELDS):
        is_found &= frame.found[field] == move[field]
    frame.found[START] = -1
    if not (is_found or layout.is_spread):
        _anchor(frame, order)
        return
    count = touch(layout, move) if frame.rules.has_sequences else 1
    if layout.is_spread:
        apply_move(frame, order, move, count)
    else:
        if len(frame.placed):
            write_elements(frame, order[move[START] : move[END]], frame.placed[move[START] :])
        if frame.rules.has_sequences:
            follow(layout, order, move[START], move[END])
        update_tables(frame, order, move, count)
    if not frame.rules.has_sequences:
        frame.cost.known[0], frame.violation.known[0] = frame.cost.trial[0], frame.violation.trial[0]
        return
    for touched in range(count):
        sequence = touched_sequence(layout, touched)
        if is_found:
            set_values(frame, sequence, frame.cost.trial[sequence], frame.violation.trial[sequence])
        else:
            revalue(frame, order, sequence)
    anchored_score(frame)
