"""The moves of one kind that bring an entry to some places of one of several sequences."""

from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.model.layout import Layout
from metaseq.model.moves import set_exchange, set_insertion, set_reversal, set_swap
from metaseq.operators.neighbourhoods import BLOCKS, INSERTION, REVERSAL, SWAP


@kernel
def list_towards(
    layout: Layout, moves: Ints, shape: tuple[int, int], here: int, cuts: tuple[int, int], is_near: bool
) -> int:
    """List the moves from the position `here` to the cuts from one to another, and count them.

    If the cuts are those beside a neighbour, `is_near` adds the moves that otherwise begin at other positions.
    """
    (kind, block), (first, last) = shape, cuts
    own, other = layout.sequence_at[here], layout.sequence_at[first]
    start, end = layout.starts[own], layout.ends[own]
    other_start, other_end = layout.starts[other], layout.ends[other]
    if own == other == layout.left_out:
        return 0
    count = 0
    if kind == INSERTION:
        for gap in range(first, last + 1):
            count += _list_insertions(moves[count:], block, here, (start, end), gap, is_near)
    elif kind == SWAP:
        for there in range(max(first - is_near, other_start), min(last + 1, other_end)):
            if there > here or (is_near and there != here):
                set_swap(moves[count], here, there)
                count += 1
    elif kind == REVERSAL and own == other:
        for cut in range(first, last + 1):
            # Beside a neighbour, one reversal joins the two at their fronts and the other at their backs.
            own_cut = here + cut - first if is_near else here
            if cut - own_cut > 1 or (is_near and own_cut - cut > 1):
                set_reversal(moves[count], min(cut, own_cut), max(cut, own_cut))
                count += 1
    elif kind == BLOCKS and own != other and (is_near or own < other):
        for cut in range(first, last + 1):
            for own_end in range(here + 1, min(here + block, end) + 1):
                for taken_end in range(cut + 1, min(cut + block, other_end) + 1):
                    set_exchange(moves[count], (here, own_end), (cut, taken_end), 0)
                    count += 1
    elif kind not in (REVERSAL, BLOCKS) and own != other and layout.left_out not in (own, other):
        for cut in range(first, last + 1):
            # The entry then follows its neighbour, or is followed by it.
            own_cut = here + last - cut if is_near else here
            if own_cut < end or cut < other_end:
                set_exchange(moves[count], (own_cut, end), (cut, other_end), 0)
                count += 1
    return count


@inlined
def _list_insertions(moves: Ints, block: int, here: int, bounds: tuple[int, int], gap: int, is_near: bool) -> int:
    """The blocks start at `here`. Beside a neighbour they may end there too."""
    count = 0
    for length in range(1, block + 1):
        for backwards in range(2 if is_near and length > 1 else 1):
            start = here - length + 1 if backwards else here
            if bounds[0] <= start and start + length <= bounds[1] and not start <= gap <= start + length:
                for flip in range(2 if length > 1 else 1):
                    set_insertion(moves[count], start, start + length, gap, flip == 1)
                    count += 1
    return count
