"""Changing spread sequences in place, and bringing their values and tables up to date."""

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.frame import Frame, set_values, value_of, write_elements
from metaseq.model.layout import note_edit, touched_pieces
from metaseq.model.measures import RESET, UPDATE
from metaseq.model.pieces import write_pieces
from metaseq.model.spreading import end_at, has_room, pack, spread_out

_call_reset, _call_update = RESET.call, UPDATE.call


@inlined
def update_tables(frame: Frame, row: Order, move: Ints, count: int) -> None:
    placed = frame.placed[: len(row)] if len(frame.placed) else row
    for gauge in frame.cost, frame.violation:
        if gauge.update:
            _call_update(gauge.update, (gauge.kept, placed, move, count))


@outlined
def _spread_afresh(frame: Frame, row: Order, order: Order) -> None:
    """The values stay true, since no sequence changes."""
    spread_out(frame.layout, order, row, frame.rules.position)
    placed = row
    if len(frame.placed):
        placed = frame.placed
        write_elements(frame, row, placed)
    for gauge in frame.cost, frame.violation:
        if gauge.reset:
            _call_reset(gauge.reset, (gauge.kept, placed))


@outlined
def _rewrite_without_room(frame: Frame, row: Order, sequence: int, entries: Order) -> None:
    """Spread all sequences out anew, with these entries in place of one's."""
    layout, order = frame.layout, frame.packed
    layout.ends[sequence] = layout.starts[sequence]
    length = pack(layout, row, order)
    gap = 0
    if sequence:
        while order[gap] != layout.elements + sequence - 1:
            gap += 1
        gap += 1
    for position in range(length - 1, gap - 1, -1):
        order[position + len(entries)] = order[position]
    for index in range(len(entries)):
        order[gap + index] = entries[index]
    _spread_afresh(frame, row, order[: length + len(entries)])


@inlined
def _write(frame: Frame, row: Order, sequence: int, first: int, entries: Order) -> None:
    """Let these entries be all of a sequence from a position on."""
    cells, position = pointer_to(row), pointer_to(frame.rules.position)
    for index in range(len(entries)):
        entry = pointer_to(entries)[index]
        cells[first + index], position[entry] = entry, first + index
    end_at(frame.layout, row, sequence, first + len(entries))
    if len(frame.placed):
        write_elements(frame, row[first : first + len(entries) + 1], frame.placed[first:])


@outlined
def rewrite(frame: Frame, row: Order, sequence: int, entries: Order, head: int, tail: int) -> None:
    """Give a sequence these entries, of which so many at its start and at its end are as before. Its values stay."""
    layout = frame.layout
    if not has_room(layout, sequence, len(entries)):
        _rewrite_without_room(frame, row, sequence, entries)
        return
    start = layout.starts[sequence]
    note_edit(layout, sequence, start + head, layout.ends[sequence] - tail)
    _write(frame, row, sequence, start + head, entries[head:])
    update_tables(frame, row, frame.found, 1)


@outlined
def apply_move(frame: Frame, row: Order, move: Ints, count: int) -> None:
    """Rewrite the sequences that `touch` has listed for a move. Their values stay."""
    layout, written, bounds = frame.layout, frame.written, frame.bounds
    fits = True
    for touched in range(count):
        pieces = touched_pieces(layout, move, touched)
        length = write_pieces(row, pieces, written[bounds[touched] :])
        bounds[touched + 1] = bounds[touched] + length
        fits &= has_room(layout, pieces.sequence, length)
    if not fits:
        _apply_without_room(frame, row, move, count)
        return
    for touched in range(count):
        pieces = touched_pieces(layout, move, touched)
        head = pieces.head_end - pieces.start
        _write(frame, row, pieces.sequence, pieces.head_end, written[bounds[touched] + head : bounds[touched + 1]])
    update_tables(frame, row, move, count)


@outlined
def _apply_without_room(frame: Frame, row: Order, move: Ints, count: int) -> None:
    layout, bounds = frame.layout, frame.bounds
    for touched in range(count):
        sequence = touched_pieces(layout, move, touched).sequence
        layout.ends[sequence] = layout.starts[sequence]
    for touched in range(count):
        sequence = touched_pieces(layout, move, touched).sequence
        _rewrite_without_room(frame, row, sequence, frame.written[bounds[touched] : bounds[touched + 1]])


@outlined
def revalue(frame: Frame, row: Order, sequence: int) -> None:
    """Count the values of a sequence afresh."""
    entries = row[frame.layout.starts[sequence] : frame.layout.ends[sequence]]
    cost, amount = value_of(frame, frame.cost, sequence, entries, False), 0.0
    if frame.has_violation:
        amount = value_of(frame, frame.violation, sequence, entries, False)
    set_values(frame, sequence, cost, amount)
