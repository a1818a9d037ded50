"""What is kept of an anchored order whatever the problem, and the values of whole sequences."""

import numpy as np

from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.compiler.struct import Struct
from metaseq.compiler.ticks import read_ticks
from metaseq.model.gauges import Gauge, make_gauge, price_of
from metaseq.model.insertions import Insertions, make_insertions
from metaseq.model.layout import MOST_TOUCHED, NO_SEQUENCE, Layout, make_layout, touched_sequence
from metaseq.model.measures import OF_ELEMENTS, Measures, tolerated
from metaseq.model.moves import MOVE_FIELDS
from metaseq.model.pieces import Pieces, write_pieces
from metaseq.model.rule_checks import RuleTables, are_allowed
from metaseq.model.totals import Totals, combine, penalised, rent, settle

_call_on_elements = OF_ELEMENTS.call

_CALLS_A_TIMING = 32
CANCELLED = 1e-4
"""A value that falls below this share of the one before may have lost its digits to the subtraction."""


class Frame(Struct):
    """`placed` is the anchored order, with each copy as its element. It is empty if the order itself will do."""

    data: int  # what the plain functions take first
    cost: Gauge
    violation: Gauge
    energy: int
    has_violation: bool  # that is counted here, and not by the scorer
    limits: Floats
    tolerated: Floats  # the limits, with room for rounding
    room: float  # the sum of the limits, if a rent is charged for it
    price_of_all: float  # the cost if all elements were left out
    excess: float  # the anchored order's violation
    used: float  # the sum of what its sequences take of their limits
    is_summed: int  # whether those and the totals are true to the known values
    rules: RuleTables
    totals: Totals
    layout: Layout
    other: Layout  # of an order that is scored whole
    is_unchanged: Bools  # by sequence: whether that order has the anchored one
    placed: Order
    written: Order
    copy: Order
    packed: Order
    bounds: Ints  # of the touched sequences in `written`
    insertions: Insertions
    found: Ints  # the move whose sequences the gauges' `trial` holds
    stop: Ints
    work: Ints


def make_frame(
    measures: Measures, rules: RuleTables, layout: Layout, totals: Totals, stop: Ints | None, work: Ints
) -> Frame:
    plain, sequences, entries = measures.plain, len(layout.starts), layout.elements
    keeps_placed = (rules.has_sequences and not layout.is_spread) or len(rules.element_of) > 0
    limits = np.zeros(sequences)
    if measures.limits is not None:
        limits[: len(measures.limits)] = measures.limits
    no_prices = np.zeros_like(rules.prices)
    frame = Frame(
        data=plain.data.address,
        cost=make_gauge(plain.cost, plain.data, measures.cost, totals.values, rules.prices),
        violation=make_gauge(plain.violation, plain.data, measures.violation, np.zeros(sequences), no_prices),
        energy=OF_ELEMENTS.address(plain.energy, plain.data),
        # The plain violation of one order may not know partial orders.
        has_violation=measures.violation is not None or (plain.violation is not None and rules.has_sequences),
        limits=limits,
        tolerated=tolerated(limits),
        room=limits.sum() if layout.left_out != NO_SEQUENCE and np.isfinite(limits).all() else 0,
        price_of_all=rules.prices.sum(),
        excess=0,
        used=0,
        is_summed=0,
        rules=rules,
        totals=totals,
        layout=layout,
        other=make_layout(entries, sequences),
        is_unchanged=np.zeros(sequences, bool),
        placed=np.zeros(len(layout.sequence_at) - 1 if keeps_placed else 0, np.int64),
        written=np.zeros(entries, np.int64),
        copy=np.zeros(entries, np.int64),
        packed=np.zeros(rules.size, np.int64),
        bounds=np.zeros(MOST_TOUCHED + 1, np.int64),
        insertions=make_insertions(entries, sequences),
        found=np.full(MOVE_FIELDS, -1),
        stop=np.zeros(1, np.int64) if stop is None else stop,
        work=work,
    )
    vars(frame)["measures"] = measures  # The addresses hold only while these live.
    return frame


def frame_of(scorer: Struct) -> Frame | None:
    """A scorer's frame, or None if its problem has routines of its own."""
    data = vars(scorer)["routines"].data
    return data if isinstance(data, Frame) else None


@inlined
def write_elements(frame: Frame, entries: Order, elements: Order) -> None:
    """Copy some entries, and write each copy as its element."""
    given, target, element_of = pointer_to(entries), pointer_to(elements), frame.rules.element_of
    if len(element_of):
        for index in range(len(entries)):
            target[index] = pointer_to(element_of)[given[index]]
    else:
        for index in range(len(entries)):
            target[index] = given[index]


@inlined
def call_on_copy(frame: Frame, function: int, data: int, sequence: int, entries: Order) -> float:
    """The function gets a copy of the elements, which it may harm."""
    write_elements(frame, entries, frame.copy)
    return _call_on_elements(function, (data, sequence, frame.copy[: len(entries)]))


@inlined
def call_plain(frame: Frame, gauge: Gauge, sequence: int, entries: Order) -> float:
    """Call a plain function, and time some of the calls."""
    is_timed = gauge.plain_calls % _CALLS_A_TIMING == 0
    gauge.plain_calls += 1
    began = read_ticks() if is_timed else 0
    value = call_on_copy(frame, gauge.plain, frame.data, sequence, entries)
    if is_timed:
        gauge.timed_calls += 1
        gauge.timed_ticks += read_ticks() - began
    return value


@inlined
def is_ordinary(frame: Frame, sequence: int, entries: Order) -> bool:
    """Whether a problem's own functions may be asked about this sequence."""
    return len(entries) > 0 and sequence != frame.layout.left_out and are_allowed(frame.rules, sequence, entries)


@outlined
def value_of(frame: Frame, gauge: Gauge, sequence: int, entries: Order, is_plain: bool) -> float:
    """The value of any sequence: by the plain function, or else by the measure if that has a way."""
    if is_ordinary(frame, sequence, entries):
        frame.work[0] += len(entries)
        if is_plain or not gauge.afresh:
            return call_plain(frame, gauge, sequence, entries)
        return call_on_copy(frame, gauge.afresh, gauge.tables, sequence, entries)
    if not are_allowed(frame.rules, sequence, entries):
        return np.inf
    return price_of(gauge, entries, 0, len(entries))


@outlined
def rescored(frame: Frame, gauge: Gauge, order: Order, pieces: Pieces) -> float:
    """The value of a sequence that is written out. That may be slow, so it is NaN once the run is over."""
    if read_shared(pointer_to(frame.stop)):
        return np.nan
    length = write_pieces(order, pieces, frame.written)
    return value_of(frame, gauge, pieces.sequence, frame.written[:length], False)


@inlined
def excess_of(frame: Frame, sequence: int, amount: float) -> float:
    return 0.0 if amount <= pointer_to(frame.tolerated)[sequence] else amount - pointer_to(frame.limits)[sequence]


@inlined
def _known_amounts(frame: Frame) -> tuple[float, float]:
    """The violation of the known values, and their sum. The violation is summed afresh, so that none is exactly 0."""
    excess = used = 0.0
    if frame.has_violation:
        for sequence in range(len(frame.limits)):
            amount = pointer_to(frame.violation.known)[sequence]
            excess += excess_of(frame, sequence, amount)
            used += amount
    return excess, used


@inlined
def _trade_trial(frame: Frame, count: int) -> None:
    """Exchange the known values of the touched sequences for those of their trial."""
    for touched in range(count):
        sequence = touched_sequence(frame.layout, touched)
        for gauge in frame.cost, frame.violation:
            known, trial = pointer_to(gauge.known), pointer_to(gauge.trial)
            known[sequence], trial[sequence] = trial[sequence], known[sequence]


@inlined
def _stays_exact(total: float, before: float) -> bool:
    """Whether a sum that has been changed by differences can be trusted."""
    return CANCELLED * abs(before) <= abs(total) < np.inf


@inlined
def score_trial(frame: Frame, count: int) -> tuple[float, float]:
    """The score with the touched sequences' trial values."""
    totals = frame.totals
    if totals.is_maximum or frame.excess:
        return _sum_up_trial(frame, count)
    total, excess, used = totals.energy, 0.0, frame.used
    for touched in range(count):
        sequence = touched_sequence(frame.layout, touched)
        total += pointer_to(frame.cost.trial)[sequence] - pointer_to(frame.cost.known)[sequence]
        if frame.has_violation:
            amount = pointer_to(frame.violation.trial)[sequence]
            excess += excess_of(frame, sequence, amount)
            used += amount - pointer_to(frame.violation.known)[sequence]
    if not _stays_exact(total, totals.energy):
        return _sum_up_trial(frame, count)
    return penalised(totals, total, total + rent(totals, used), excess)


@outlined
def _sum_up_trial(frame: Frame, count: int) -> tuple[float, float]:
    _trade_trial(frame, count)
    cost, energy = combine(frame.totals, frame.cost.known)
    excess, used = _known_amounts(frame)
    _trade_trial(frame, count)
    return penalised(frame.totals, cost, energy + rent(frame.totals, used), excess)


@inlined
def set_values(frame: Frame, sequence: int, cost: float, amount: float) -> None:
    """Give an anchored sequence new values. A sum follows by the difference, unless that could leave a remainder."""
    totals, costs, amounts = frame.totals, pointer_to(frame.cost.known), pointer_to(frame.violation.known)
    total = totals.energy + (cost - costs[sequence])
    if totals.is_maximum or excess_of(frame, sequence, amounts[sequence]) or not _stays_exact(total, totals.energy):
        frame.is_summed = 0
    totals.cost = totals.energy = total
    frame.excess += excess_of(frame, sequence, amount)
    frame.used += amount - amounts[sequence]
    costs[sequence], amounts[sequence] = cost, amount


@outlined
def anchored_score(frame: Frame) -> tuple[float, float]:
    """The score of the known values. The totals are then true to those."""
    if not frame.is_summed:
        settle(frame.totals)
        frame.excess, frame.used = _known_amounts(frame)
        frame.is_summed = 1
    totals = frame.totals
    return penalised(totals, totals.cost, totals.energy + rent(totals, frame.used), frame.excess)
