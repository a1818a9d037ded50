"""A summary of a block, and how two join (Vidal et al. 2014). A sequence that a move makes is at most five blocks.

Each cut has the summaries of what lies before it and after it. Long blocks come from a disjoint sparse table,
for both directions. At level k a sequence falls into stretches of 2**(k+1) positions, and each position holds the
summary from there to its stretch's middle. So any block is one join of two entries, with n log n of them in all.
"""

from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.llvm import as_index, highest_bit, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.tuples import blank_summary, converted, get_tuple, put_tuple
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.arguments import checked_amount
from metaseq.model.declared.forms import Form
from metaseq.model.declared.tables import Home, Known, Tables, home_of, knows_tail, make_known, own_home, tail_home
from metaseq.model.layout import Layout
from metaseq.model.measures import Function, Measure
from metaseq.model.pieces import Pieces, piece_of
from metaseq.model.routines import COST, ENERGY

_MOVE_WORK = 8
_LONGEST_READ = 4
"""A longer block goes by the sparse table."""


class Summaries(Struct):
    """The summaries as words. `backs` counts a sequence's cuts from its end, so they outlast a change of length."""

    fronts: Ints
    backs: Ints
    stretches: Ints  # [direction, level, position]
    levels: int


def make_summaries(layout: Layout, fields: int) -> tuple[Known, Summaries]:
    cuts = len(layout.sequence_at)
    levels = max((layout.elements - 1).bit_length(), 1)
    fronts, backs = np.zeros((2, cuts * fields), np.int64)
    stretches = np.zeros(2 * levels * cuts * fields, np.int64)
    summaries = Summaries(fronts=fronts, backs=backs, stretches=stretches, levels=levels)
    return make_known(layout, has_stretches=True), summaries


class _Algebra(NamedTuple):
    """The user's functions, with every summary in one type. They take the tables and the sequence first."""

    blank: Function
    single: Function
    join: Function
    read: Function


def block_measures(code: UserCode, form: Form, sign: int) -> tuple[Measure | None, Measure | None]:
    """The measures of the cost and of the violation."""
    algebra = _compile_algebra(code, form)
    blank, single, join, read = algebra
    of_pieces, has_start, has_end = _of_pieces(code, form, algebra), form.has_start, form.has_end

    @code.outlined
    def of_start(tables: Tables, sequence: int, elements: Order) -> Any:
        """The summary of the start's depot and some elements. It is blank if there is neither."""
        if not len(elements):
            return single(tables, sequence, tables.start_depots[sequence]) if has_start else blank(tables)
        if not has_start:
            return read(tables, sequence, elements, 0, len(elements), 0)
        summary = single(tables, sequence, tables.start_depots[sequence])
        for element in elements:
            summary = join(tables, sequence, summary, single(tables, sequence, element))
        return summary

    @code.inner
    def of_whole(tables: Tables, sequence: int, elements: Order) -> Any:
        summary = of_start(tables, sequence, elements)
        if has_end:
            return join(tables, sequence, summary, single(tables, sequence, tables.end_depots[sequence]))
        return summary

    def measure(value_of: Function) -> Measure:
        @code.inner
        def moved(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
            return value_of(tables, pieces.sequence, of_pieces(tables, order, pieces))

        @code.entry
        def afresh(tables: Tables, sequence: int, elements: Order) -> float:
            return value_of(tables, sequence, of_whole(tables, sequence, elements))

        @code.entry
        def appended(tables: Tables, order: Order, elements: Ints, scores: Floats) -> None:
            summary = of_start(tables, 0, order)
            for row, element in enumerate(elements):
                last = single(tables, 0, element)
                whole = join(tables, 0, summary, last) if has_start or len(order) else last
                scores[row, COST] = scores[row, ENERGY] = value_of(tables, 0, whole)

        return Measure(moved, afresh=afresh, appended=appended)

    cost = measure(_total(code, form, sign)) if form.gives_cost else None
    return cost, measure(_violation(code, form)) if form.gives_violation else None


def _total(code: UserCode, form: Form, sign: int) -> Function:
    user_total = form.compiled(code, "total")

    @code.inner
    def total(tables: Tables, sequence: int, summary: Any) -> float:
        return float(sign * user_total(tables.value, sequence, summary))

    return total


def _violation(code: UserCode, form: Form) -> Function:
    user_violation = form.compiled(code, "violation")

    @code.inner
    def violation(tables: Tables, sequence: int, summary: Any) -> float:
        return checked_amount(user_violation(tables.value, sequence, summary))

    return violation


def _compile_algebra(code: UserCode, form: Form) -> _Algebra:
    user_single, user_join = form.compiled(code, "single"), form.compiled(code, "join")

    @code.inner
    def blank(tables: Tables) -> Any:
        return blank_summary(user_single, user_join, tables.value)

    @code.inner
    def single(tables: Tables, sequence: int, element: int) -> Any:
        return converted(user_single(tables.value, sequence, element), blank(tables))

    @code.inner
    def join(tables: Tables, sequence: int, left: Any, right: Any) -> Any:
        return converted(user_join(tables.value, sequence, left, right), blank(tables))

    @code.inner
    def read(tables: Tables, sequence: int, order: Order, start: int, end: int, flipped: int) -> Any:
        placed = pointer_to(order)
        first, stride = (end - 1, -1) if flipped else (start, 1)
        summary = single(tables, sequence, as_index(placed[first]))
        for step in range(1, end - start):
            element = as_index(placed[first + stride * step])
            summary = join(tables, sequence, summary, single(tables, sequence, element))
        return summary

    return _Algebra(blank, single, join, read)


def _of_pieces(code: UserCode, form: Form, algebra: _Algebra) -> Function:
    blank, single, join, read = algebra
    has_start, has_end = form.has_start, form.has_end
    long_block = _by_sparse_table(code, form, algebra)

    @code.outlined
    def grow_fronts(tables: Tables, order: Order, home: Home, cut: int) -> None:
        (sequence, start, _), words = home, pointer_to(tables.more.fronts)
        reached = start + max(tables.known.fronts[0, sequence] - 1, 0)
        if has_start and reached == start:
            put_tuple(words, start, single(tables, sequence, tables.start_depots[sequence]))
        summary = get_tuple(words, reached, blank(tables))
        for position in range(reached, cut):
            own = single(tables, sequence, pointer_to(order)[position])
            summary = join(tables, sequence, summary, own) if has_start or position > start else own
            put_tuple(words, position + 1, summary)
        tables.known.fronts[0, sequence] = cut - start + 1
        tables.work[0] += cut - reached

    @code.outlined
    def grow_backs(tables: Tables, order: Order, home: Home, length: int) -> None:
        (sequence, start, end), words = home, pointer_to(tables.more.backs)
        reached = max(tables.known.backs[sequence] - 1, 0)
        if has_end and reached == 0:
            put_tuple(words, start, single(tables, sequence, tables.end_depots[sequence]))
        summary = get_tuple(words, start + reached, blank(tables))
        for done in range(reached, length):
            own = single(tables, sequence, pointer_to(order)[end - 1 - done])
            summary = join(tables, sequence, own, summary) if has_end or done > 0 else own
            put_tuple(words, start + done + 1, summary)
        tables.known.backs[sequence] = length + 1
        tables.work[0] += length - reached

    @code.inner
    def of_pieces(tables: Tables, order: Order, pieces: Pieces) -> Any:
        sequence, known = pieces.sequence, tables.known
        summary, is_blank = blank(tables), True
        if has_start or pieces.head_end > pieces.start:
            if pieces.head_end - pieces.start >= pointer_to(known.fronts)[sequence]:
                grow_fronts(tables, order, own_home(pieces), pieces.head_end)
            summary, is_blank = get_tuple(pointer_to(tables.more.fronts), pieces.head_end, summary), False
        home, length, blocks_end = tail_home(tables, pieces), pieces.tail_end - pieces.tail_start, pieces.blocks_end
        if not knows_tail(tables, pieces):
            home, length, blocks_end = own_home(pieces), 0, blocks_end + 1
        for index in range(pieces.first_block, blocks_end):
            start, end, flipped = piece_of(pieces, index)
            if end - start > _LONGEST_READ:
                part = long_block(tables, sequence, order, start, end, flipped)
            elif end > start:
                part = read(tables, sequence, order, start, end, flipped)
            else:
                continue
            summary, is_blank = part if is_blank else join(tables, sequence, summary, part), False
        if has_end or length:
            if length >= pointer_to(known.backs)[home[0]]:
                grow_backs(tables, order, home, length)
            part = get_tuple(pointer_to(tables.more.backs), home[1] + length, summary)
            summary = part if is_blank else join(tables, sequence, summary, part)
        tables.work[0] += _MOVE_WORK
        return summary

    return of_pieces


def _by_sparse_table(code: UserCode, form: Form, algebra: _Algebra) -> Function:
    blank, single, join, read = algebra
    is_by_sequence = "single" in form.by_sequence or "join" in form.by_sequence

    @code.inner
    def joined(tables: Tables, sequence: int, first: Any, second: Any, flipped: int) -> Any:
        left, right = (second, first) if flipped else (first, second)
        return join(tables, sequence, left, right)

    @code.outlined
    def long_block(tables: Tables, sequence: int, order: Order, start: int, end: int, flipped: int) -> Any:
        source, home_start, home_end = home_of(tables.layout, tables.layout.sequence_at[start])
        if is_by_sequence and source != sequence:
            tables.work[0] += end - start
            return read(tables, sequence, order, start, end, flipped)
        words, is_filled, last = pointer_to(tables.more.stretches), tables.known.is_filled, end - 1
        level = highest_bit((start - home_start) ^ (last - home_start))
        middle = home_start + ((last - home_start) >> level << level)
        row = (flipped * tables.more.levels + level) * is_filled.shape[1]
        summary = blank(tables)
        if not is_filled[flipped, middle]:
            is_filled[flipped, middle] = True
            for position in range(middle - 1, middle - (1 << level) - 1, -1):
                own = single(tables, sequence, order[position])
                summary = own if position == middle - 1 else joined(tables, sequence, own, summary, flipped)
                put_tuple(words, row + position, summary)
            for position in range(middle, min(middle + (1 << level), home_end)):
                own = single(tables, sequence, order[position])
                summary = own if position == middle else joined(tables, sequence, summary, own, flipped)
                put_tuple(words, row + position, summary)
            tables.work[0] += 2 << level
        first_half, second_half = get_tuple(words, row + start, summary), get_tuple(words, row + last, summary)
        return joined(tables, sequence, first_half, second_half, flipped)

    return long_block
