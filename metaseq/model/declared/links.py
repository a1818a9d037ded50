"""A sum over neighbours in a sequence. A move changes only the links where its pieces meet."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.llvm import as_index, pointer_to
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.forms import NOWHERE, Form
from metaseq.model.declared.sums import compile_stretch_sum
from metaseq.model.declared.tables import Home, Tables, own_home
from metaseq.model.measures import Function, Measure
from metaseq.model.moves import SEGMENTS, segment
from metaseq.model.pieces import Pieces, arrivals_end, departure, is_rearranged, piece_of
from metaseq.model.routines import COST, ENERGY

_MOVE_WORK = 3


def link_measure(code: UserCode, form: Form, sign: int, is_one_order: bool) -> Measure:
    user_link, closed = form.compiled(code, "link"), form.closed
    has_open_end, has_depot = not (form.has_start and form.has_end), form.has_start or form.has_end

    @code.inner
    def link(tables: Tables, sequence: int, first: int, second: int) -> float:
        """A link between two elements."""
        return float(sign * user_link(tables.value, as_index(sequence), as_index(first), as_index(second)))

    @code.inner
    def joint(tables: Tables, sequence: int, first: int, second: int) -> float:
        """A link of which one end may lie beyond the sequence."""
        if not has_depot:
            return link(tables, sequence, first, second) if first | second >= 0 else 0.0
        if has_open_end and min(first, second) == NOWHERE:
            return 0.0
        return float(sign * user_link(tables.value, as_index(sequence), first, second))

    @code.outlined
    def path(tables: Tables, sequence: int, elements: Order) -> float:
        cost, previous = 0.0, tables.start_depots[sequence]
        for element in elements:
            cost += joint(tables, sequence, previous, element)
            previous = element
        return cost

    @code.entry
    def afresh(tables: Tables, sequence: int, elements: Order) -> float:
        after = elements[0] if closed and len(elements) > 1 else tables.end_depots[sequence]
        return path(tables, sequence, elements) + joint(tables, sequence, elements[-1], after)

    @code.inner
    def around(tables: Tables, order: Order, home: Home, start: int, end: int) -> tuple[int, int]:
        """What stays just before a stretch of a sequence, and just after it."""
        (sequence, first, last), placed = home, pointer_to(order)
        if start > first:
            before = placed[start - 1]
        elif closed and end < last:
            before = placed[last - 1]
        else:
            before = pointer_to(tables.start_depots)[sequence]
        if end < last:
            after = placed[end]
        elif closed and start > first:
            after = placed[first]
        else:
            after = pointer_to(tables.end_depots)[sequence]
        return before, after

    @code.entry
    def appended(tables: Tables, order: Order, elements: Ints, scores: Floats) -> None:
        cost = path(tables, 0, order)
        last = order[-1] if len(order) else tables.start_depots[0]
        after = NOWHERE
        if len(order) + 1 == tables.layout.elements:
            after = order[0] if closed and len(order) else tables.end_depots[0]
        is_last = after != NOWHERE
        for row, element in enumerate(elements):
            added = joint(tables, 0, last, element)
            if is_last:
                added += joint(tables, 0, element, after)
            scores[row, COST] = scores[row, ENERGY] = cost + added

    rearranged = _within_a_sequence(code, form, link, joint, around)
    if is_one_order:
        return Measure(rearranged, afresh=afresh, appended=appended)
    exchanged = _between_sequences(code, form, link, joint, around)

    @code.inner
    def moved(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
        if is_rearranged(pieces):
            return rearranged(tables, order, pieces, known, limit)
        return exchanged(tables, order, pieces, known)

    @code.inner
    def inserted(tables: Tables, order: Order, sequence: int, bounds: tuple[int, int], cut: int, element: int) -> float:
        (start, end), placed = bounds, pointer_to(order)
        if start < cut < end:
            before, after = placed[cut - 1], placed[cut]
            detour = link(tables, sequence, before, element) + link(tables, sequence, element, after)
            return detour - link(tables, sequence, before, after)
        before, after = around(tables, order, (sequence, start, end), cut, cut)
        detour = joint(tables, sequence, before, element) + joint(tables, sequence, element, after)
        return detour if closed and end - start == 1 else detour - joint(tables, sequence, before, after)

    return Measure(moved, afresh=afresh, inserted=inserted)


def _within_a_sequence(code: UserCode, form: Form, link: Function, joint: Function, around: Function) -> Function:
    closed, is_directed = form.closed, not form.symmetric

    @code.outlined
    def turning(tables: Tables, order: Order, sequence: int, start: int, end: int) -> float:
        change = 0.0
        for position in range(start + 1, end):
            first, second = order[position - 1], order[position]
            change += link(tables, sequence, second, first) - link(tables, sequence, first, second)
        tables.work[0] += end - start
        return change

    @code.inner
    def rearranged(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
        placed, sequence, start, end = pointer_to(order), pieces.sequence, pieces.head_end, pieces.tail_start
        tables.work[0] += _MOVE_WORK
        if end - start < 2:
            return pointer_to(known)[sequence]
        before, after = around(tables, order, own_home(pieces), start, end)
        change = -joint(tables, sequence, before, placed[start]) - joint(tables, sequence, placed[end - 1], after)
        previous, head = before, NOWHERE
        for index in range(SEGMENTS):
            first, stop, flipped = segment(pieces.move, index)
            if stop > first:
                if first > start:
                    change -= link(tables, sequence, placed[first - 1], placed[first])
                if is_directed and flipped:
                    change += turning(tables, order, sequence, first, stop)
                entry = placed[stop - 1 if flipped else first]
                change += joint(tables, sequence, previous, entry)
                previous = placed[first if flipped else stop - 1]
                if closed and head == NOWHERE:
                    head = entry
        if closed and after == NOWHERE:  # The whole tour has moved, so its own two ends meet.
            change += link(tables, sequence, previous, head) - link(tables, sequence, placed[end - 1], placed[start])
        return pointer_to(known)[sequence] + change + joint(tables, sequence, previous, after)

    return rearranged


def _between_sequences(code: UserCode, form: Form, link: Function, joint: Function, around: Function) -> Function:
    closed, is_directed = form.closed, not form.symmetric
    fewest_linked = 2 if closed else 1  # A tour of one element has no link.

    @code.inner
    def link_into(tables: Tables, order: Order, sequence: int, position: int) -> float:
        return link(tables, sequence, pointer_to(order)[position - 1], pointer_to(order)[position])

    stretch_sum = compile_stretch_sum(code, form, link_into, first_term=1)

    @code.inner
    def inside(tables: Tables, order: Order, sequence: int, start: int, end: int, flipped: int) -> float:
        if not (is_directed and flipped):
            return stretch_sum(tables, order, sequence, start + 1, end)
        total = 0.0
        for position in range(start + 1, end):
            total += link(tables, sequence, pointer_to(order)[position], pointer_to(order)[position - 1])
        return total

    @code.inner
    def exchanged(tables: Tables, order: Order, pieces: Pieces, known: Floats) -> float:
        placed, sequence = pointer_to(order), pieces.sequence
        start, end = departure(pieces)
        before, after = around(tables, order, own_home(pieces), start, end)
        kept = pieces.end - pieces.start - (end - start)
        value = pointer_to(known)[sequence] if kept else 0.0
        if kept and end > start:
            value -= joint(tables, sequence, before, placed[start]) + joint(tables, sequence, placed[end - 1], after)
            value -= inside(tables, order, sequence, start, end, 0)
        elif kept >= fewest_linked:
            value -= joint(tables, sequence, before, after)
        previous, head, length = before, NOWHERE, kept
        for index in range(pieces.first_block, arrivals_end(pieces)):
            first, stop, flipped = piece_of(pieces, index)
            if stop > first:
                entry = placed[stop - 1 if flipped else first]
                value += joint(tables, sequence, previous, entry) + inside(
                    tables, order, sequence, first, stop, flipped
                )
                previous = placed[first if flipped else stop - 1]
                length += stop - first
                if closed and head == NOWHERE:
                    head = entry
        if closed and not kept:
            after = head
        tables.work[0] += _MOVE_WORK
        return value + joint(tables, sequence, previous, after) if length >= fewest_linked else value

    return exchanged


_FIRST, _LAST, _WAITING = range(3)


def no_links(size: int) -> Ints:
    """The empty state for a cost of links: the first element, the last, and how many are still to come."""
    return np.array([NOWHERE, NOWHERE, size])


def link_append(code: UserCode, form: Form) -> Function:
    """The `append` of that state, for beam search. Only the last element closes a tour."""
    link, closed = form.compiled(code, "link"), form.closed

    @code.inner
    def append(value: object, sequence: int, ends: Ints, element: int) -> float:
        added = 0.0
        ends[_WAITING] -= 1
        if ends[_LAST] != NOWHERE:
            added += link(value, sequence, ends[_LAST], element)
            if closed and not ends[_WAITING]:
                added += link(value, sequence, element, ends[_FIRST])
        elif closed:
            ends[_FIRST] = element
        ends[_LAST] = element
        return added

    return append
