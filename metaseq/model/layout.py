"""Several sequences as one order, and the sequences that a move touches.

The order holds the elements and then some markers. With n elements, the entry n + j stands in front of sequence
j + 1, and sequence 0 comes first. So every move on an order is one on sequences too, and it touches at most four
of them, since each marker takes its own sequence along. A cut is a place between two entries.
"""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.moves import END, SEGMENTS, START, segment
from metaseq.model.pieces import Pieces

NO_SEQUENCE = -1
MOST_TOUCHED = SEGMENTS + 1
_FIELDS = 9
_SEQUENCE, _START, _END, _HEAD_END, _FIRST_BLOCK, _BLOCKS_END, _TAIL_SEQUENCE, _TAIL_START, _TAIL_END = range(_FIELDS)


class Layout(Struct):
    """Where the sequences of an order lie. One whose marker a partial order lacks is empty."""

    elements: int
    left_out: int  # the sequence of the elements that are left out, or NO_SEQUENCE
    is_spread: bool  # whether the sequences lie apart, as `spreading` describes
    sequence_at: Ints  # by cut
    starts: Ints  # by sequence: its first cut
    ends: Ints
    last_cuts: Ints  # by spread sequence: how far it may grow
    touched: Ints  # a row for each sequence that the last move given to `touch` changes


def make_layout(elements: int, sequences: int, left_out: int = NO_SEQUENCE, row_length: int | None = None) -> Layout:
    """With a `row_length` the sequences are spread out in such a row."""
    starts, ends, last_cuts = np.zeros((3, sequences), np.int64)
    return Layout(
        elements=elements,
        left_out=left_out,
        is_spread=row_length is not None,
        sequence_at=np.zeros(elements + sequences if row_length is None else row_length + 1, np.int64),
        starts=starts,
        ends=ends,
        last_cuts=last_cuts,
        touched=np.zeros((MOST_TOUCHED, _FIELDS), np.int64),
    )


ONE_SEQUENCE = make_layout(0, 1)
"""Stands in where the orders have no markers."""


@kernel
def lay_out(layout: Layout, order: Order) -> None:
    if len(layout.starts) == 1:
        layout.ends[0] = len(order)
        return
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
def _begin(layout: Layout, touched: int, sequence: int, head_end: int, first_block: int) -> None:
    row = advance(pointer_to(layout.touched), _FIELDS * touched)
    row[_SEQUENCE], row[_HEAD_END], row[_FIRST_BLOCK] = sequence, head_end, first_block
    row[_START], row[_END] = pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence]


@inlined
def _finish(layout: Layout, touched: int, blocks_end: int, tail_sequence: int, tail_start: int) -> None:
    row = advance(pointer_to(layout.touched), _FIELDS * touched)
    row[_BLOCKS_END], row[_TAIL_SEQUENCE] = blocks_end, tail_sequence
    row[_TAIL_START], row[_TAIL_END] = tail_start, pointer_to(layout.ends)[tail_sequence]


@inlined
def touch(layout: Layout, move: Ints) -> int:
    """List the sequences that a move changes, for `touched_pieces`, and return their number.

    It is 0 for a move that turns round a block with a marker in it. That would change all sequences in the block.
    """
    sequence_at = pointer_to(layout.sequence_at)
    _begin(layout, 0, sequence_at[move[START]], move[START], 0)
    last_touched = 0
    for index in range(SEGMENTS):
        start, end, flipped = segment(move, index)
        first, last = sequence_at[start], sequence_at[end]
        if first != last:  # The segment brings the tail of one sequence, and then the head of another.
            if flipped:
                return 0
            _finish(layout, last_touched, index, first, start)
            last_touched += 1
            _begin(layout, last_touched, last, end, index + 1)
    _finish(layout, last_touched, SEGMENTS, sequence_at[move[END]], move[END])
    if last_touched:
        for touched in range(last_touched + 1):
            _find_tail(layout, move, touched)
    return last_touched + 1


@inlined
def _find_tail(layout: Layout, move: Ints, touched: int) -> None:
    """Where nothing follows the last block, and nothing did before the move, that block is a tail."""
    row = advance(pointer_to(layout.touched), _FIELDS * touched)
    if row[_TAIL_START] < row[_TAIL_END]:
        return
    for index in range(row[_BLOCKS_END] - 1, row[_FIRST_BLOCK] - 1, -1):
        start, end, flipped = segment(move, index)
        if end > start:
            source = pointer_to(layout.sequence_at)[start]
            if not flipped and end == pointer_to(layout.ends)[source]:
                _finish(layout, touched, index, source, start)
            return


@inlined
def note_edit(layout: Layout, sequence: int, head_end: int, tail_start: int) -> None:
    """List one sequence as touched, which is about to change between two cuts."""
    _begin(layout, 0, sequence, head_end, 0)
    _finish(layout, 0, 0, sequence, tail_start)


@inlined
def touched_sequence(layout: Layout, touched: int) -> int:
    return pointer_to(layout.touched)[_FIELDS * touched + _SEQUENCE]


@inlined
def touched_pieces(layout: Layout, move: Ints, touched: int) -> Pieces:
    """The pieces of a sequence that `touch` has listed. They stay as they are when the layout follows the move."""
    row = advance(pointer_to(layout.touched), _FIELDS * touched)
    return Pieces(
        row[_SEQUENCE],
        row[_START],
        row[_END],
        row[_HEAD_END],
        pointer_to(move),
        row[_FIRST_BLOCK],
        row[_BLOCKS_END],
        row[_TAIL_SEQUENCE],
        row[_TAIL_START],
        row[_TAIL_END],
    )
