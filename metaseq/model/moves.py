"""The one kind of move: two blocks of an order trade places, and either may be turned round.

A move is a row `start, left_end, right_start, end, flips`. The left block is `order[start:left_end]` and
the right one `order[right_start:end]`. Two single elements make an exchange, two adjacent blocks an
insertion, and one flipped block a reversal.
"""

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to

MOVE_FIELDS = 5
"""The length of a move, which is a row of int64. `set_swap`, `set_reversal` and `set_insertion` fill one in."""
START, LEFT_END, RIGHT_START, END, FLIPS = range(MOVE_FIELDS)
FLIP_LEFT, FLIP_RIGHT = 1, 2
SEGMENTS = 3
"""A move rearranges its two blocks and what lies between them."""


@inlined
def set_move(move: Ints, start: int, left_end: int, right_start: int, end: int, flips: int) -> None:
    move[START], move[LEFT_END], move[RIGHT_START], move[END] = start, left_end, right_start, end
    move[FLIPS] = flips


@kernel
def set_swap(move: Ints, first: int, second: int) -> None:
    """Exchange the elements at two different positions."""
    low, high = min(first, second), max(first, second)
    set_move(move, low, low + 1, high, high + 1, 0)


@kernel
def set_exchange(move: Ints, first: tuple[int, int], second: tuple[int, int], flips: int) -> None:
    """Exchange two blocks that do not overlap, each given by its start and its end."""
    left, right = (first, second) if first < second else (second, first)
    set_move(move, left[0], left[1], right[0], right[1], flips)


@kernel
def set_reversal(move: Ints, start: int, end: int) -> None:
    """Reverse `order[start:end]`."""
    set_move(move, start, end, end, end, FLIP_LEFT)


@kernel
def set_insertion(move: Ints, start: int, end: int, gap: int, flip: bool) -> None:
    """Put `order[start:end]` just before position `gap`, which lies outside it or on its border; reversed if `flip`."""
    is_forward = gap > start
    border = start + (end - start) * is_forward
    set_move(move, min(gap, start), border, border, max(gap, end), (FLIP_RIGHT >> is_forward) * flip)


@inlined
def segment(move: Ints, index: int) -> tuple[int, int, int]:
    """The old start and end of the moved range's three parts, in their new order, and 1 if flipped."""
    if index == 0:
        return move[RIGHT_START], move[END], move[FLIPS] >> 1 & 1
    if index == 1:
        return move[LEFT_END], move[RIGHT_START], 0
    return move[START], move[LEFT_END], move[FLIPS] & 1


@inlined
def fits(move: Ints, length: int) -> bool:
    """Whether the move lies within an order of this length."""
    start, left_end, right_start, end = move[START], move[LEFT_END], move[RIGHT_START], move[END]
    return start | (left_end - start) | (right_start - left_end) | (end - right_start) | (length - end) >= 0


@outlined
def write_moved(order: Order, move: Ints, moved: Order) -> None:
    """Write the range that a move changes to the same positions of `moved`."""
    source, target, position = pointer_to(order), pointer_to(moved), move[START]
    for index in range(SEGMENTS):
        start, end, flipped = segment(move, index)
        first, stride = (end - 1, -1) if flipped else (start, 1)
        for step in range(end - start):
            target[position + step] = source[first + stride * step]
        position += end - start


@kernel
def blocks_of(move: Ints) -> tuple[int, int, int, int, bool, bool]:
    """A move as `(start, left_end, right_start, end, is_left_reversed, is_right_reversed)`.

    The blocks `order[start:left_end]` and `order[right_start:end]` trade places, and what lies between them stays
    between them. Either block may be empty.
    """
    flips = move[FLIPS]
    return move[START], move[LEFT_END], move[RIGHT_START], move[END], flips & FLIP_LEFT != 0, flips & FLIP_RIGHT != 0


@kernel
def copy_moved(order: Order, move: Ints, moved: Order) -> None:
    """Write the whole order, as it would be after the move, into `moved`, which must be another array."""
    if len(moved) < len(order) or len(move) != MOVE_FIELDS or not fits(move, len(order)):
        raise ContractError("a move reaches outside the order")
    for position in range(len(order)):
        moved[position] = order[position]
    for index in range(move[END] - move[START]):
        moved[move[START] + index] = order[_source_of(move, index)]


@inlined
def _source_of(move: Ints, offset: int) -> int:
    """The old position of the element that a move puts so far into its range."""
    for index in range(SEGMENTS):
        start, end, flipped = segment(move, index)
        if offset < end - start:
            return end - 1 - offset if flipped else start + offset
        offset -= end - start
    return -1
