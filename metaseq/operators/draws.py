"""Drawing a walk's random moves, a batch at a time, each with the limit under which it is accepted."""

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, below, random_bits, uniform
from metaseq.compiler.struct import Struct
from metaseq.model.moves import MOVE_FIELDS, set_exchange, set_insertion, set_reversal, set_swap
from metaseq.model.order_model import OrderModel
from metaseq.model.scorer_state import Scorer
from metaseq.operators.mix import GUIDED, Arms, Moves, make_arms
from metaseq.operators.neighbourhoods import BLOCKS, INSERTION, REVERSAL, SWAP, TAILS

BATCH = 32
_NEAR = 3
_FEWEST_FOR_NEAR_SHARE = 16
_EXPONENTIALS = -np.log((np.arange(4096) + 0.5) / 4096).astype(np.float32)  # So that it leaves room in the cache.


class Draws(Struct):
    """The odds of each kind of move, and the batch."""

    reversal: float
    swap: float
    guided: float
    block: int
    near_share: float
    neighbour_starts: Ints
    neighbours: Ints
    arms: Arms
    exponentials: NDArray[np.float32]
    moves: Ints
    limits: Floats


def make_draws(problem: OrderModel, moves: Moves) -> Draws:
    starts, neighbours = problem.neighbours
    return Draws(
        reversal=moves.reversal,
        swap=moves.swap * (1 - moves.reversal),
        guided=moves.guided if starts[-1] else 0.0,
        block=moves.block,
        near_share=0.0 if moves.adaptive else problem.near_share,
        neighbour_starts=starts,
        neighbours=neighbours,
        arms=make_arms(moves, problem.size, bool(starts[-1]), problem.markers > 0),
        exponentials=_EXPONENTIALS,
        moves=np.zeros((BATCH, MOVE_FIELDS), np.int64),
        limits=np.zeros(BATCH),
    )


@inlined
def draw(scorer: Scorer, stream: Stream, draws: Draws, temperature: float, may_guide: bool) -> int:
    """Fill the batch with moves of one kind, so that the scorer's branches are predictable. Returns their arm."""
    size, chance, arms, arm = scorer.length, uniform(stream), draws.arms, -1
    is_rationed = may_guide and draws.near_share > 0 and size >= _FEWEST_FOR_NEAR_SHARE
    has_sequences = len(scorer.layout.starts) > 1
    if len(arms.kinds):
        arm = 0
        while arms.thresholds[arm] < chance:
            arm += 1
        kind, reach, longest = arms.kinds[arm], arms.reaches[arm] if may_guide else size, arms.blocks[arm]
        block = 1 if longest == 1 else 2 + below(stream, 1 + below(stream, longest - 1))
    else:
        kind = REVERSAL if chance < draws.reversal else SWAP if chance < draws.reversal + draws.swap else INSERTION
        reach = GUIDED if uniform(stream) < draws.guided * may_guide else size
        block = 1 + below(stream, 1 + below(stream, draws.block))
        if is_rationed and uniform(stream) < draws.near_share:
            reach = _NEAR
        if has_sequences and kind != INSERTION and below(stream, 2 if kind == SWAP else 4) == 0:
            kind = BLOCKS if kind == SWAP else TAILS
    shape = kind, reach, min(block, size - 1)
    if has_sequences:
        _fill_for_sequences(scorer, stream, draws, temperature, shape)
    else:
        _fill(scorer, stream, draws, temperature, shape, _NEAR * (is_rationed and reach != _NEAR))
    return arm


@inlined
def _scaled(bits: int, shift: int, limit: int) -> int:
    """Twenty of the random bits as a number below `limit`."""
    return ((bits >> shift) & 0xFFFFF) * limit >> 20


@inlined
def _second_position(scorer: Scorer, draws: Draws, bits: int, here: int, reach: int) -> int:
    size, there = scorer.length, _scaled(bits, 40, scorer.length - 1)
    there += there >= here
    if reach == GUIDED:
        starts, element = pointer_to(draws.neighbour_starts), pointer_to(scorer.order)[here]
        first, end = starts[element], starts[element + 1]
        if end > first:
            there = pointer_to(scorer.position)[pointer_to(draws.neighbours)[first + _scaled(bits, 40, end - first)]]
    elif reach < size:
        step = _scaled(bits, 40, 2 * reach) - reach
        step += step >= 0
        there = here + step if 0 <= here + step < size else here - step
    return there


@inlined
def _set_plain_move(
    move: Ints, shape: tuple[int, int, int], bits: int, pair: tuple[int, int], ends: tuple[int, int]
) -> None:
    """The element `here` is to come just before, or just `after`, the one `there`. A block stays within `ends`."""
    (kind, reach, block), (here, there), (first, last) = shape, pair, ends
    after, flip, is_guided = (bits >> 12) & 1, (bits >> 13) & 1, reach == GUIDED
    low, high = min(here, there), max(here, there)
    if kind == REVERSAL:
        is_shifted = is_guided and high - low > 1
        set_reversal(move, low + (is_shifted & after), high + 1 - (is_shifted & (1 - after)))
    elif kind == SWAP:
        beside = there + 2 * after - 1
        set_swap(move, here, beside if is_guided and first <= beside < last and beside != here else there)
    else:
        # The block runs from `here` in the direction that leaves that element facing `there`.
        start, is_ahead = here - (block - 1) * (after == flip), there >= here
        start, end = (
            max(start, first, (there + 1) * (1 - is_ahead)),
            min(start + block, last, last + (there - last) * is_ahead),
        )
        gap = there + (after ^ ((there + after == start) | (there + after == end)))
        set_insertion(move, start, end, gap, flip == 1)


@outlined
def _fill(
    scorer: Scorer, stream: Stream, draws: Draws, temperature: float, shape: tuple[int, int, int], too_near: int
) -> None:
    """A second position within `too_near` of the first is replaced by a farther one."""
    size, energy, reach = scorer.length, scorer.energy, shape[1]
    exponentials, limits, moves = pointer_to(draws.exponentials), pointer_to(draws.limits), draws.moves
    for index in range(BATCH):
        bits = random_bits(stream)
        limits[index] = energy + temperature * exponentials[bits & 4095]
        here = _scaled(bits, 20, size)
        there = _second_position(scorer, draws, bits, here, reach)
        farther = here + too_near + 1 + (((bits >> 14) & 63) * (size - 2 * too_near - 1) >> 6)
        there += (farther - size * (farther >= size) - there) * (abs(there - here) <= too_near)  # Without a branch.
        _set_plain_move(moves[index], shape, bits, (here, there), (0, size))


@outlined
def _fill_for_sequences(
    scorer: Scorer, stream: Stream, draws: Draws, temperature: float, shape: tuple[int, int, int]
) -> None:
    """No marker moves. An exchange that falls within one sequence becomes an insertion there."""
    layout, energy, (kind, reach, block) = scorer.layout, scorer.energy, shape
    sequence_at, starts, ends = pointer_to(layout.sequence_at), pointer_to(layout.starts), pointer_to(layout.ends)
    exponentials, limits, moves = pointer_to(draws.exponentials), pointer_to(draws.limits), draws.moves
    for index in range(BATCH):
        bits, move = random_bits(stream), moves[index]
        limits[index] = energy + temperature * exponentials[bits & 4095]
        here = pointer_to(scorer.position)[_scaled(bits, 20, layout.elements)]
        there, after = _second_position(scorer, draws, bits, here, reach), (bits >> 12) & 1
        own, other = sequence_at[here], sequence_at[there + after]
        first, last = starts[own], ends[own]
        if kind in (BLOCKS, TAILS) and own != other:
            # What is cut out beside `there` makes room for the part that has the element `here` at that end.
            cut, lengths = there + after, (block, 1 + ((bits >> 14) & 63) * block // 64)
            if kind == TAILS:
                set_exchange(move, (here + 1 - after, last), (cut, ends[other]), 0)
            elif after:
                set_exchange(move, (here, min(here + lengths[0], last)), (cut, min(cut + lengths[1], ends[other])), 0)
            else:
                taken = max(cut - lengths[1], starts[other]), cut
                set_exchange(move, (max(here + 1 - lengths[0], first), here + 1), taken, 0)
        elif kind == REVERSAL and last - first > 1:
            if not first <= there < last:
                there = first + _scaled(bits, 40, last - first - 1)
                there += there >= here
            _set_plain_move(move, shape, bits, (here, there), (first, last))
        elif kind == SWAP and sequence_at[there] == sequence_at[there + 1]:
            _set_plain_move(move, shape, bits, (here, there), (starts[other], ends[other]))
        else:
            _set_plain_move(move, (INSERTION, reach, 1 if kind == SWAP else block), bits, (here, there), (first, last))
