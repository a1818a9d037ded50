"""Filling a batch with random moves of one shape, each with the limit under which it is accepted."""

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, random_bits
from metaseq.compiler.struct import Struct
from metaseq.model.layout import NO_SEQUENCE, Layout
from metaseq.model.moves import set_exchange, set_insertion, set_move, set_reversal, set_swap
from metaseq.model.rule_checks import free_stretch
from metaseq.model.scorer_state import Scorer
from metaseq.operators.distances import PREDECESSORS, SUCCESSORS
from metaseq.operators.link_memory import SLOTS, LinkMemory, recall
from metaseq.operators.mix import GUIDED, LEARNED, Arms
from metaseq.operators.neighbourhoods import BLOCKS, CHAIN, INSERTION, REVERSAL, SHIFT, SWAP, TAILS

BATCH = 32
"""So many moves are drawn at once."""

_INSERTIONS_A_LEAVING = 8
"""With optional elements, one in so many insertions leaves its block out."""
_THIRD_CUTS_TRIED = 6
_STIRRING = 0x5851F42D4C957F2D
"""Multiplying by this makes a field of the random bits new, once the field has been used."""

# One random word decides a whole move. Its lowest bits pick an exponential, and its other fields start at these bits.
_EXPONENTIAL_COUNT = 4096
_AFTER_BIT = 12
_FLIP_BIT = 13
_FRACTION_BIT = 14
_HERE_BIT = 20
_THERE_BIT = 40
_FRACTION_WIDTH = 6
_FRACTION_MASK = 2**_FRACTION_WIDTH - 1
_POSITION_WIDTH = 20
_POSITION_MASK = 2**_POSITION_WIDTH - 1

EXPONENTIALS = -np.log((np.arange(_EXPONENTIAL_COUNT) + 0.5) / _EXPONENTIAL_COUNT).astype(np.float32)
"""These quantiles of the exponential distribution have single precision, which leaves room in the cache."""


class Draws(Struct):
    """The draws hold the odds of each kind of move, and the current batch of moves with their limits."""

    scorer: Scorer
    stream: Stream
    own_address: int
    fill_address: int  # only the function that the problem needs gets compiled
    kind: int  # of the batch
    too_near: int  # in one free order, a second position within so many of the first is replaced by a far one
    memory: LinkMemory
    reversal: float
    swap: float
    guided: float
    block: int
    near_share: float
    movable: Ints  # the entries that are neither frozen nor markers
    neighbour_starts: Ints
    neighbours: Ints
    arms: Arms
    exponentials: NDArray[np.float32]
    moves: Ints
    limits: Floats


@inlined
def _scaled(bits: int, shift: int, limit: int) -> int:
    """Turn the field of the random bits that starts at bit `shift` into a number below `limit`."""
    return ((bits >> shift) & _POSITION_MASK) * limit >> _POSITION_WIDTH


@inlined
def _second_position(scorer: Scorer, draws: Draws, bits: int, here: int, reach: int) -> int:
    """Draw a position other than `here`: that of a neighbour, one within the reach, or else any."""
    size = scorer.length
    there = _scaled(bits, _THERE_BIT, size - 1)
    there += there >= here  # This skips `here` without a branch, for speed.
    if reach == GUIDED:
        starts = pointer_to(draws.neighbour_starts)
        element = pointer_to(scorer.order)[here]
        first, end = starts[element], starts[element + 1]
        if end > first:
            neighbour = pointer_to(draws.neighbours)[first + _scaled(bits, _THERE_BIT, end - first)]
            there = pointer_to(scorer.position)[neighbour]
    elif reach == LEARNED:
        side = PREDECESSORS if (bits >> _AFTER_BIT) & 1 else SUCCESSORS
        linked = recall(draws.memory, pointer_to(scorer.order)[here], side, _scaled(bits, _THERE_BIT, SLOTS))
        there = pointer_to(scorer.position)[linked]
    elif reach < size:
        step = _scaled(bits, _THERE_BIT, 2 * reach) - reach
        step += step >= 0  # This skips 0 without a branch.
        there = here + step if 0 <= here + step < size else here - step
    return there


@inlined
def _set_plain_move(
    move: Ints, shape: tuple[int, int, int], bits: int, pair: tuple[int, int], ends: tuple[int, int]
) -> None:
    """Set a move that brings the element `here` just before, or just `after`, the one `there`.

    A block stays within `ends`. Conditions on the random bits are written as arithmetic, without branches, for speed.
    """
    kind, reach, block = shape
    here, there = pair
    first, last = ends
    after = (bits >> _AFTER_BIT) & 1
    flip = (bits >> _FLIP_BIT) & (kind < SHIFT)
    is_guided = reach <= GUIDED
    low, high = min(here, there), max(here, there)
    if kind == REVERSAL:
        # A guided reversal leaves out one of its two ends, which makes the two elements neighbours.
        is_shifted = is_guided and high - low > 1
        set_reversal(move, low + (is_shifted & after), high + 1 - (is_shifted & (1 - after)))
    elif kind == SWAP:
        beside = there + 2 * after - 1
        set_swap(move, here, beside if is_guided and first <= beside < last and beside != here else there)
    else:
        # The block runs from `here` in the direction that leaves that element facing `there`.
        uncut_start = here - (block - 1) * (after == flip)
        # It is cut short so as not to hold `there`.
        is_ahead = there >= here
        start = max(uncut_start, first, (there + 1) * (1 - is_ahead))
        end = min(uncut_start + block, last, last + (there - last) * is_ahead)
        # A gap on the block's own border would move nothing, so the other side of `there` is taken.
        is_on_border = (there + after == start) | (there + after == end)
        gap = there + (after ^ is_on_border)
        set_insertion(move, start, end, gap, flip == 1)


@outlined
def _set_chained_shift(draws: Draws, move: Ints, bits: int, pair: tuple[int, int]) -> bool:
    """Set a shift that links `here` to `there`, and whose third cut makes a remembered link too. Say if there is one.

    Three cuts that lie in the turn first, second, third (round the end too) allow one move that turns nothing round.
    """
    scorer, memory = draws.scorer, draws.memory
    order, position, layout = pointer_to(scorer.order), pointer_to(scorer.position), scorer.layout
    here, there = pair
    first, second = (there + 1, here) if (bits >> _AFTER_BIT) & 1 else (here + 1, there)
    if first == second:
        return False
    stirred = bits * _STIRRING
    offset = _scaled(stirred, _THERE_BIT, SLOTS)
    for turn in range(_THIRD_CUTS_TRIED):
        slot = (offset + turn // 2) % SLOTS
        if (turn + (bits >> _FLIP_BIT)) & 1:
            if second == 0:
                continue
            third = position[recall(memory, order[second - 1], SUCCESSORS, slot)]
        else:
            if first == scorer.length:
                continue
            third = position[recall(memory, order[first], PREDECESSORS, slot)] + 1
        is_in_turn = (first < second) + (second < third) + (third < first) == 2
        if is_in_turn and (len(layout.starts) == 1 or _shifts_one_block(layout, first, second, third)):
            low, high = min(first, second, third), max(first, second, third)
            middle = first + second + third - low - high
            set_move(move, low, middle, middle, high, 0)
            return True
    return False


@inlined
def _shifts_one_block(layout: Layout, first: int, second: int, third: int) -> bool:
    """Whether two of three cuts lie in one sequence, and none among the entries that are left out."""
    sequence_at = pointer_to(layout.sequence_at)
    one, two, three = sequence_at[first], sequence_at[second], sequence_at[third]
    return layout.left_out not in (one, two, three) and (one in (two, three) or two == three)


@kernel
def fill_for_one(draws: Draws, temperature: float, reach: int, block: int) -> None:
    """Fill the batch for one sequence."""
    scorer, stream, too_near = draws.scorer, draws.stream, draws.too_near
    shape = draws.kind, reach, block
    size = scorer.length
    energy = scorer.energy
    exponentials = pointer_to(draws.exponentials)
    limits = pointer_to(draws.limits)
    moves = draws.moves
    for index in range(BATCH):
        bits = random_bits(stream)
        limits[index] = energy + temperature * exponentials[bits & (_EXPONENTIAL_COUNT - 1)]
        here = _scaled(bits, _HERE_BIT, size)
        there = _second_position(scorer, draws, bits, here, reach)
        fraction = (bits >> _FRACTION_BIT) & _FRACTION_MASK
        farther = here + too_near + 1 + (fraction * (size - 2 * too_near - 1) >> _FRACTION_WIDTH)
        # Without branches, for speed: `farther` wraps round the end, and replaces a `there` that is too near.
        farther -= size * (farther >= size)
        there += (farther - there) * (abs(there - here) <= too_near)
        if shape[0] != CHAIN or not _set_chained_shift(draws, moves[index], bits, (here, there)):
            _set_plain_move(moves[index], shape, bits, (here, there), (0, size))


@kernel
def fill_within_precedences(draws: Draws, temperature: float, reach: int, block: int) -> None:
    """Fill the batch for one sequence, and send no element further than it may go."""
    scorer, stream, kind = draws.scorer, draws.stream, draws.kind
    shape = kind, reach, block
    is_alone = kind in (REVERSAL, SWAP) or block == 1  # A block may take along an element that it must not pass.
    for index in range(BATCH):
        bits = random_bits(stream)
        draws.limits[index] = scorer.energy + temperature * draws.exponentials[bits & (_EXPONENTIAL_COUNT - 1)]
        entry = draws.movable[_scaled(bits, _HERE_BIT, len(draws.movable))]
        here = scorer.position[entry]
        there = _second_position(scorer, draws, bits, here, reach)
        if kind == CHAIN and _set_chained_shift(draws, draws.moves[index], bits, (here, there)):
            continue
        if is_alone:
            start, end = free_stretch(scorer.rules, entry, scorer.length)
            if end - start > 1 and not start <= there < end:
                there = start + _scaled(bits * _STIRRING, _THERE_BIT, end - start - 1)
                there += there >= here  # This skips `here` without a branch, for speed.
        _set_plain_move(draws.moves[index], shape, bits, (here, there), (0, scorer.length))


@inlined
def _with_left_out(scorer: Scorer, kind: int, pair: tuple[int, int], bits: int) -> tuple[int, int, int]:
    """Return the kind, the second position and the bits of a move that suits the elements that are left out.

    Their order means nothing, and there may be too few of them for chance to add one.
    """
    (here, there), layout = pair, scorer.layout
    marker, end = layout.starts[layout.left_out] - 1, layout.ends[layout.left_out]
    is_here_out, is_there_out = marker < here < end, marker < there < end
    if is_here_out and is_there_out:
        there = _scaled(bits * _STIRRING, _THERE_BIT, scorer.length - (end - marker - 1))
        if there > marker:
            there += end - marker - 1
    elif not is_here_out and kind == INSERTION and (bits >> _FRACTION_BIT) % _INSERTIONS_A_LEAVING == 0:
        return kind, marker, bits | 1 << _AFTER_BIT
    if is_here_out and kind == REVERSAL:
        return INSERTION, there, bits
    if (is_here_out or is_there_out) and kind == TAILS:
        return BLOCKS, there, bits
    return kind, there, bits


@kernel
def fill_for_sequences(draws: Draws, temperature: float, reach: int, block: int) -> None:
    """Fill the batch for several sequences. No marker moves, and an exchange within one sequence is an insertion."""
    scorer, stream, drawn_kind = draws.scorer, draws.stream, draws.kind
    layout = scorer.layout
    energy = scorer.energy
    sequence_at = pointer_to(layout.sequence_at)
    starts, ends = pointer_to(layout.starts), pointer_to(layout.ends)
    exponentials = pointer_to(draws.exponentials)
    limits = pointer_to(draws.limits)
    moves = draws.moves
    for index in range(BATCH):
        bits = random_bits(stream)
        move = moves[index]
        limits[index] = energy + temperature * exponentials[bits & (_EXPONENTIAL_COUNT - 1)]
        entry = pointer_to(draws.movable)[_scaled(bits, _HERE_BIT, len(draws.movable))]
        here = pointer_to(scorer.position)[entry]
        there = _second_position(scorer, draws, bits, here, reach)
        kind = drawn_kind
        if kind == CHAIN and _set_chained_shift(draws, move, bits, (here, there)):
            continue
        if layout.left_out != NO_SEQUENCE:
            kind, there, bits = _with_left_out(scorer, kind, (here, there), bits)
        after = (bits >> _AFTER_BIT) & 1
        own, other = sequence_at[here], sequence_at[there + after]
        first, last = starts[own], ends[own]
        if kind in (BLOCKS, TAILS) and own != other:
            # What is cut out beside `there` makes room for the part that has the element `here` at that end.
            cut = there + after
            fraction = (bits >> _FRACTION_BIT) & _FRACTION_MASK
            other_block = 1 + (fraction * block >> _FRACTION_WIDTH)
            if kind == TAILS:
                given = here + 1 - after, last
                taken = cut, ends[other]
            elif after:
                given = here, min(here + block, last)
                taken = cut, min(cut + other_block, ends[other])
            else:
                given = max(here + 1 - block, first), here + 1
                taken = max(cut - other_block, starts[other]), cut
            set_exchange(move, given, taken, 0)
        elif kind == REVERSAL and last - first > 1:
            if not first <= there < last:
                there = first + _scaled(bits, _THERE_BIT, last - first - 1)
                there += there >= here  # This skips `here` without a branch, for speed.
            _set_plain_move(move, (kind, reach, block), bits, (here, there), (first, last))
        elif kind == SWAP and sequence_at[there] == sequence_at[there + 1]:  # The entry `there` is no marker.
            _set_plain_move(move, (kind, reach, block), bits, (here, there), (starts[other], ends[other]))
        else:
            length = 1 if kind == SWAP else block
            _set_plain_move(
                move, (SHIFT if kind >= SHIFT else INSERTION, reach, length), bits, (here, there), (first, last)
            )
