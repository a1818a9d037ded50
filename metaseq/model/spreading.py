"""Sequences that lie apart in one long row, each with room to grow, so that changing one moves no other.

The row has no markers. Every cell that holds no entry holds the number of entries, or an entry that has since left.
Its last cell is spare: an element that is tried at some places lies there meanwhile.
"""

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.model.layout import Layout

_LEAST_ROOM = 2


def row_length(entries: int, sequences: int) -> int:
    """A row of this length holds what `spread_out` needs, whatever the sequences' lengths."""
    return 2 * entries + entries // 2 + (_LEAST_ROOM + 1) * sequences + 1


@outlined
def spread_out(layout: Layout, order: Order, row: Order, position: Ints) -> None:
    """Lay the sequences of an order, which may be partial, out in the row."""
    entries, count = layout.elements, len(layout.starts)
    lengths = layout.ends
    for sequence in range(count):
        lengths[sequence] = 0
    sequence = 0
    for entry in order:
        if entry >= entries:
            sequence = entry - entries + 1
        else:
            lengths[sequence] += 1
    start = 0
    for sequence in range(count):
        room = min(lengths[sequence] + lengths[sequence] // 2 + entries // count + _LEAST_ROOM, entries)
        layout.starts[sequence] = layout.ends[sequence] = start
        layout.last_cuts[sequence] = start + room
        for cut in range(start, start + room + 1):
            layout.sequence_at[cut], row[cut] = sequence, entries
        start += room + 1
    for cut in range(start, len(row)):
        layout.sequence_at[cut], row[cut] = count - 1, entries
    layout.sequence_at[len(row)] = count - 1
    sequence = 0
    for entry in order:
        if entry >= entries:
            sequence = entry - entries + 1
        else:
            row[layout.ends[sequence]], position[entry] = entry, layout.ends[sequence]
            layout.ends[sequence] += 1


@outlined
def pack(layout: Layout, row: Order, order: Order) -> int:
    """Write the row as an order with markers, and return its length."""
    length = 0
    for sequence in range(len(layout.starts)):
        if sequence:
            order[length] = layout.elements + sequence - 1
            length += 1
        for position in range(layout.starts[sequence], layout.ends[sequence]):
            order[length] = row[position]
            length += 1
    return length


@inlined
def has_room(layout: Layout, sequence: int, length: int) -> bool:
    return pointer_to(layout.starts)[sequence] + length <= pointer_to(layout.last_cuts)[sequence]


@inlined
def end_at(layout: Layout, row: Order, sequence: int, end: int) -> None:
    pointer_to(layout.ends)[sequence], pointer_to(row)[end] = end, layout.elements
