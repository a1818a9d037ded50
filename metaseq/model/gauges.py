"""The cost or the violation as compiled code holds it: its values by sequence, and the addresses of its functions."""

import numpy as np

from metaseq.compiler.arrays import Floats, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.ticks import seconds_a_tick
from metaseq.model.measures import OF_ANCHORED, OF_ELEMENTS, RESET, SWEEP, UPDATE, Function, Tabled
from metaseq.model.pieces import Pieces, arrivals_end, departure, piece_of
from metaseq.model.routines import SCORE_APPENDED


class Gauge(Struct):
    """The functions are those of `Plain`, `Measure` and `Upkeep`. One that is missing has the address 0."""

    known: Floats  # of the anchored order
    trial: Floats  # of the sequences that were last scored
    prices: Floats  # by entry: what leaving it out adds
    plain: int
    plain_calls: int
    timed_calls: int  # a sample of those
    timed_ticks: int
    tables: int
    afresh: int
    anchored: int
    appended: int
    sweep: int
    kept: int  # what the next two take first
    reset: int
    update: int


def make_gauge(plain: Function | None, data: Struct, tabled: Tabled | None, known: Floats, prices: Floats) -> Gauge:
    addresses = dict.fromkeys(("tables", "afresh", "anchored", "appended", "sweep", "kept", "reset", "update"), 0)
    if tabled is not None:
        measure, tables, upkeep = tabled
        addresses["tables"] = tables.address
        addresses["afresh"] = OF_ELEMENTS.address(measure.afresh, tables)
        addresses["anchored"] = OF_ANCHORED.address(measure.anchored, tables)
        addresses["appended"] = SCORE_APPENDED.address(measure.appended, tables)
        addresses["sweep"] = SWEEP.address(measure.sweep, tables)
        if upkeep is not None:
            addresses["kept"] = upkeep.data.address
            addresses["reset"] = RESET.address(upkeep.reset, upkeep.data)
            addresses["update"] = UPDATE.address(upkeep.update, upkeep.data)
    trial = np.zeros(len(known))
    return Gauge(
        known=known,
        trial=trial,
        prices=prices,
        plain=OF_ELEMENTS.address(plain, data),
        plain_calls=0,
        timed_calls=0,
        timed_ticks=0,
        **addresses,
    )


def seconds_in_plain(gauge: Gauge) -> float:
    """Estimate how long all calls of the plain function have taken."""
    if not gauge.timed_calls:
        return 0.0
    return gauge.timed_ticks * seconds_a_tick() * gauge.plain_calls / gauge.timed_calls


@inlined
def price_of(gauge: Gauge, order: Order, start: int, end: int) -> float:
    price = 0.0
    for position in range(start, end):
        price += pointer_to(gauge.prices)[pointer_to(order)[position]]
    return price


@inlined
def moved_price(gauge: Gauge, order: Order, pieces: Pieces) -> float:
    """The price of what is left out after a move."""
    start, end = departure(pieces)
    price = gauge.known[pieces.sequence] - price_of(gauge, order, start, end)
    for index in range(pieces.first_block, arrivals_end(pieces)):
        start, end, _ = piece_of(pieces, index)
        price += price_of(gauge, order, start, end)
    return price
