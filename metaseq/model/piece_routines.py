"""The `Routines` of a problem that has `Measures`. All but the seek are compiled once, for every such problem."""

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.model.frame import (
    Frame,
    call_on_copy,
    excess_of,
    is_ordinary,
    known_excess,
    make_frame,
    trade_trial,
    value_of,
    write_elements,
)
from metaseq.model.gauges import Gauge
from metaseq.model.layout import Layout, follow, lay_out, touch
from metaseq.model.measures import OF_ANCHORED, RESET, UPDATE, Measures
from metaseq.model.moves import END, MOVE_FIELDS, START
from metaseq.model.routines import SCORE_APPENDED, Routines
from metaseq.model.rule_checks import RuleTables
from metaseq.model.seeking import Seeking, plain_seek
from metaseq.model.totals import Totals, combine, penalised, settle

_call_anchored, _call_appended = OF_ANCHORED.call, SCORE_APPENDED.call
_call_reset, _call_update = RESET.call, UPDATE.call


def make_routines(
    measures: Measures, rules: RuleTables, layout: Layout, totals: Totals, stop: Ints | None, work: Ints
) -> Routines:
    frame = make_frame(measures, rules, layout, totals, stop, work)
    cost, violation = measures.cost, measures.violation
    score = _score_sequences if rules.has_sequences else _score_one
    is_left_to_scorer = measures.plain.violation is not None and not frame.has_violation
    of_whole_orders = _plain_violation if is_left_to_scorer else None
    seek = measures.seek or (plain_seek() if rules.has_sequences else None)
    if seek is None:
        return Routines(frame, score, violation=of_whole_orders, rules=rules)
    return Routines(
        frame,
        score,
        anchor=_anchor,
        seek=seek,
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
    return call_on_copy(frame, frame.violation.plain, frame.data, 0, order)


@inlined
def _violation_of(frame: Frame, sequence: int, entries: Order, may_be_plain: bool) -> float:
    if may_be_plain and frame.violation.plain:
        return value_of(frame, frame.violation, sequence, entries, True)
    return excess_of(frame, sequence, value_of(frame, frame.violation, sequence, entries, False))


@kernel
def _score_one(frame: Frame, order: Order) -> tuple[float, float]:
    """Whole orders go by the plain functions, so that whatever is offered has been held to them."""
    is_whole = len(order) == frame.layout.elements
    if is_whole:
        cost = call_on_copy(frame, frame.cost.plain, frame.data, 0, order)
    else:
        cost = value_of(frame, frame.cost, 0, order, False)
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
    excess = 0.0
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
    total, energy = combine(frame.totals, cost.trial)
    return penalised(frame.totals, total, energy, excess)


@outlined
def _compare(frame: Frame, order: Order) -> None:
    """Lay an order out in `other`, and note which of its sequences are the anchored ones."""
    layout, other = frame.layout, frame.other
    lay_out(other, order)
    for sequence in range(len(layout.starts)):
        start, entries = layout.starts[sequence], order[other.starts[sequence] : other.ends[sequence]]
        is_same = layout.ends[sequence] - start == len(entries)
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


@outlined
def _anchor(frame: Frame, order: Order) -> tuple[float, float]:
    placed = order
    frame.found[START] = -1
    if frame.rules.has_sequences:
        _compare(frame, order)
    if len(frame.placed):
        placed = frame.placed[: len(order)]
        write_elements(frame, order, placed)
    lay_out(frame.layout, order)
    _anchor_gauge(frame, frame.cost, order, placed)
    if frame.has_violation:
        _anchor_gauge(frame, frame.violation, order, placed)
    return _settled(frame)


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


@inlined
def _settled(frame: Frame) -> tuple[float, float]:
    """The score of the anchored order, once its sequences' values are known."""
    cost = energy = frame.cost.known[0]
    if frame.rules.has_sequences:
        cost, energy = settle(frame.totals)
    frame.excess = known_excess(frame)
    return penalised(frame.totals, cost, energy, frame.excess)


@kernel
def _commit(frame: Frame, order: Order, move: Ints) -> None:
    placed, is_found = order, True
    for field in range(MOVE_FIELDS):
        is_found &= frame.found[field] == move[field]
    if not is_found:
        _anchor(frame, order)
        return
    frame.found[START] = -1
    if len(frame.placed):
        placed = frame.placed[: len(order)]
        write_elements(frame, order[move[START] : move[END]], placed[move[START] :])
    count = 1
    if frame.rules.has_sequences:
        count = touch(frame.layout, move)
        follow(frame.layout, order, move[START], move[END])
        trade_trial(frame, count)
        _settled(frame)
    else:
        frame.cost.known[0], frame.violation.known[0] = frame.cost.trial[0], frame.violation.trial[0]
    for gauge in frame.cost, frame.violation:
        if gauge.update:
            _call_update(gauge.update, (gauge.kept, placed, move, count))
