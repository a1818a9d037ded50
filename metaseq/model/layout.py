"""Several sequences as one order, and the pieces of them that a move rearranges.

The order holds the elements and then some markers. With n elements, the entry n + j stands in front of sequence
j + 1, and sequence 0 comes first. So every move on an order is one on sequences too, and it touches at most four
of them, since each marker takes its own sequence along. A cut is a place between two entries.
"""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.moves import END, START, segment

_MOST_TOUCHED, _MOST_PIECES = 4, 8
_PIECE_FIELDS = 3


class Layout(Struct):
    """Where the sequences of an order lie. One whose marker a partial order lacks is empty."""

    elements: int
    sequence_at: Ints  # by cut
    starts: Ints  # by sequence: its first cut
    ends: Ints
    touched: Ints  # the sequences that the last move given to `touch` changes
    first_pieces: Ints  # for each of them, and for one more
    pieces: Ints


def make_layout(elements: int, sequences: int) -> Layout:
    starts, ends = np.zeros((2, sequences), np.int64)
    return Layout(
        elements=elements,
        sequence_at=np.zeros(elements + sequences, np.int64),
        starts=starts,
        ends=ends,
        touched=np.zeros(_MOST_TOUCHED, np.int64),
        first_pieces=np.zeros(_MOST_TOUCHED + 1, np.int64),
        pieces=np.zeros((_MOST_PIECES, _PIECE_FIELDS), np.int64),
    )


ONE_SEQUENCE = make_layout(0, 1)
"""Stands in where the orders have no markers."""


@kernel
def lay_out(layout: Layout, order: Order) -> None:
    for sequence in range(len(layout.starts)):
        layout.starts[sequence] = layout.ends[sequence] = 0
    layout.sequence_at[0] = 0
    follow(layout, order, 0, len(order))


@kernel
def follow(layout: Layout, order: Order, start: int, end: int) -> None:
    """Bring the layout up to date with an order that has changed between two cuts."""
    sequence_at, placed, elements = pointer_to(layout.sequence_at), pointer_to(order), layout.elements
    sequence, position = sequence_at[start], start
    while position < len(order):
        if placed[position] >= elements:
            layout.ends[sequence] = position
            if position >= end:
                return
            sequence = placed[position] - elements + 1
            layout.starts[sequence] = position + 1
        position += 1
        sequence_at[position] = sequence
    layout.ends[sequence] = position


@inlined
def piece_of(layout: Layout, index: int) -> tuple[int, int, int]:
    """The start and the end of a stretch within one sequence, and 1 if it is turned round."""
    fields = pointer_to(layout.pieces)
    return fields[_PIECE_FIELDS * index], fields[_PIECE_FIELDS * index + 1], fields[_PIECE_FIELDS * index + 2]


@inlined
def pieces_of(layout: Layout, touched: int) -> tuple[int, int]:
    """The range of the pieces that a touched sequence is made of. The first is its own start, and may be empty."""
    return pointer_to(layout.first_pieces)[touched], pointer_to(layout.first_pieces)[touched + 1]


@inlined
def _add_piece(layout: Layout, index: int, start: int, end: int, flipped: int) -> None:
    fields = pointer_to(layout.pieces)
    fields[_PIECE_FIELDS * index], fields[_PIECE_FIELDS * index + 1] = start, end
    fields[_PIECE_FIELDS * index + 2] = flipped


@inlined
def touch(layout: Layout, move: Ints) -> int:
    """List the sequences that a move changes, with their pieces, and return their number.

    It is 0 for a move that turns round a block with a marker in it. That would change all sequences in the block.
    """
    sequence_at, starts, ends = pointer_to(layout.sequence_at), pointer_to(layout.starts), pointer_to(layout.ends)
    touched, first_pieces = pointer_to(layout.touched), pointer_to(layout.first_pieces)
    touched[0], count, pieces = sequence_at[move[START]], 1, 1
    _add_piece(layout, 0, starts[touched[0]], move[START], 0)
    for index in range(4):
        start, end, flipped = segment(move, index) if index < 3 else (move[END], ends[sequence_at[move[END]]], 0)
        first, last = sequence_at[start], sequence_at[end]
        within = min(end, ends[first])
        _add_piece(layout, pieces, start, within, flipped)
        pieces += within > start
        if first != last:
            if flipped:
                return 0
            touched[count], first_pieces[count] = last, pieces
            _add_piece(layout, pieces, starts[last], end, 0)
            count, pieces = count + 1, pieces + 1
    first_pieces[count] = pieces
    return count


@kernel
def write_touched(layout: Layout, order: Order, touched: int, elements: Order) -> int:
    """Write a touched sequence as the move leaves it, and return its length."""
    length, (first, last) = 0, pieces_of(layout, touched)
    for index in range(first, last):
        start, end, flipped = piece_of(layout, index)
        for step in range(end - start):
            elements[length + step] = order[end - 1 - step if flipped else start + step]
        length += end - start
    return length
