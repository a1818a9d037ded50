"""A sequence as a move leaves it: its own head, up to three blocks, and the tail of any sequence.

All of those are stretches of the anchored order. So whoever knows that order well can score the move without making it.
"""

from typing import NamedTuple

from metaseq.compiler.arrays import Ints, Order, Pointer
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import as_index, pointer_to
from metaseq.model.moves import END, SEGMENTS, START, segment


class Pieces(NamedTuple):
    """All positions are those before the move. The head, a block and the tail may each be empty.

    Attributes:
        sequence, start, end: The sequence, and where it lies.
        head_end: Up to here it stays as it is.
        move, first_block, blocks_end: Its blocks are this range of the move's segments.
        tail_sequence, tail_start, tail_end: The sequence whose tail it gets, and where that tail lies.
    """

    sequence: int
    start: int
    end: int
    head_end: int
    move: Pointer
    first_block: int
    blocks_end: int
    tail_sequence: int
    tail_start: int
    tail_end: int


@inlined
def of_one_order(move: Ints, length: int) -> Pieces:
    """The pieces of an order that is one sequence. The compiler folds the constants away."""
    return Pieces(0, 0, length, as_index(move[START]), pointer_to(move), 0, SEGMENTS, 0, as_index(move[END]), length)


@inlined
def is_rearranged(pieces: Pieces) -> bool:
    """Whether the move lies within the sequence, which then keeps its elements."""
    return pieces.blocks_end - pieces.first_block == SEGMENTS


@inlined
def keeps_tail(pieces: Pieces) -> bool:
    return pieces.tail_sequence == pieces.sequence


@inlined
def piece_of(pieces: Pieces, index: int) -> tuple[int, int, int]:
    """The start and the end of a block, and 1 if it is turned round. The index `blocks_end` gives the tail."""
    if index == pieces.blocks_end:
        return pieces.tail_start, pieces.tail_end, 0
    return segment(pieces.move, index)


@inlined
def arrivals_end(pieces: Pieces) -> int:
    """From `first_block` up to this index lie the pieces that take the place of `departure`."""
    return pieces.blocks_end if keeps_tail(pieces) else pieces.blocks_end + 1


@inlined
def departure(pieces: Pieces) -> tuple[int, int]:
    """The stretch that the sequence gives up."""
    return pieces.head_end, pieces.tail_start if keeps_tail(pieces) else pieces.end


@inlined
def is_empty(pieces: Pieces) -> bool:
    if pieces.head_end > pieces.start or pieces.tail_end > pieces.tail_start:
        return False
    for index in range(pieces.first_block, pieces.blocks_end):
        start, end, _ = segment(pieces.move, index)
        if end > start:
            return False
    return True


@outlined
def write_pieces(order: Order, pieces: Pieces, written: Order) -> int:
    """Write the sequence out, and return its length."""
    source, target = pointer_to(order), pointer_to(written)
    length = pieces.head_end - pieces.start
    for step in range(length):
        target[step] = source[pieces.start + step]
    for index in range(pieces.first_block, pieces.blocks_end + 1):
        start, end, flipped = piece_of(pieces, index)
        first, stride = (end - 1, -1) if flipped else (start, 1)
        for step in range(end - start):
            target[length + step] = source[first + stride * step]
        length += end - start
    return length
