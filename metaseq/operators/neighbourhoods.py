"""The moves of one kind that start at a position: all of them, or those that bring neighbours together."""

from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import kernel
from metaseq.model.incidence import Lists
from metaseq.model.moves import set_insertion, set_reversal, set_swap
from metaseq.model.scorer_state import Scorer

KINDS = "reversal", "swap", "insertion", "block exchange", "tail exchange", "block shift", "chained shift"
REVERSAL, SWAP, INSERTION, BLOCKS, TAILS, SHIFT, CHAIN = range(len(KINDS))
"""These are the kinds of move. Blocks and tails are exchanged between sequences.

Only walks have the last two. A shift is an insertion that never turns its block round, and in a chained one the block
has whatever length makes two good links.
"""

MOST_MOVES_A_POSITION = 4
"""A list of moves needs so many rows for each position of the order and each length of block."""


@kernel
def list_moves(moves: Ints, kind: int, block: int, start: int, size: int) -> int:
    """Write every move of one kind that begins at `start` to `moves`, and return their number."""
    count = 0
    if kind != INSERTION:
        for other in range(start + 1, size):
            if kind == SWAP:
                set_swap(moves[count], start, other)
            else:
                set_reversal(moves[count], start, other + 1)
            count += 1
        return count
    for end in range(start + 1, min(start + block, size) + 1):
        directions = 2 if end - start > 1 else 1  # A single element is the same either way round.
        for flip in range(directions):
            for gap in range(size + 1):
                if gap < start or gap > end:
                    set_insertion(moves[count], start, end, gap, flip == 1)
                    count += 1
    return count


@kernel
def list_near_moves(scorer: Scorer, near: Lists, moves: Ints, shape: tuple[int, int], here: int) -> int:
    """List the moves that put the element at `here` just before or just after a neighbour, and count them."""
    kind, block = shape
    size = scorer.length
    element = scorer.order[here]
    first_neighbour = near.starts[element]
    neighbours_end = min(near.starts[element + 1], first_neighbour + size)
    count = 0
    for neighbour in near.items[first_neighbour:neighbours_end]:
        there = scorer.position[neighbour]
        low, high = min(here, there), max(here, there)
        for after in range(2):  # 0 is the side before the neighbour, and 1 the side after it.
            beside = there + 2 * after - 1
            if kind == REVERSAL and high - low > 1:
                set_reversal(moves[count], low + after, high + after)
                count += 1
            elif kind == SWAP and 0 <= beside < size and beside != here:
                set_swap(moves[count], here, beside)
                count += 1
            elif kind == INSERTION:
                gap = there + after
                for length in range(1, block + 1):
                    directions = 2 if length > 1 else 1
                    for flip in range(directions):
                        # The block runs from `here` in the direction that leaves that element facing the neighbour.
                        start = here if after != flip else here - length + 1
                        end = start + length
                        if start >= 0 and end <= size and (gap < start or gap > end):
                            set_insertion(moves[count], start, end, gap, flip == 1)
                            count += 1
    return count
