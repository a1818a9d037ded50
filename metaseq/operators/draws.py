"""Drawing a walk's random moves, a batch at a time: first their shape, and then the moves."""

import numpy as np
from numba.core import types

from metaseq.compiler.jit import inlined
from metaseq.compiler.stream import below, uniform
from metaseq.compiler.struct import Slot
from metaseq.model.moves import MOVE_FIELDS
from metaseq.model.nearness import neighbours_of
from metaseq.model.search import OrderSearch
from metaseq.operators.fills import (
    BATCH,
    EXPONENTIALS,
    Draws,
    fill_for_one,
    fill_for_sequences,
    fill_within_precedences,
)
from metaseq.operators.link_memory import LinkMemory, make_link_memory
from metaseq.operators.mix import GUIDED, Moves, make_arms
from metaseq.operators.neighbourhoods import BLOCKS, CHAIN, INSERTION, REVERSAL, SHIFT, SWAP, TAILS

NO_ARM = -1
"""`draw` returns this in place of an arm if the mix of moves is fixed."""

_NEAR = 3
"""A near move reaches at most so many positions."""
_FEWEST_FOR_NEAR_SHARE = 16
_SWAPS_A_BLOCK_EXCHANGE = 2
_REVERSALS_A_TAIL_EXCHANGE = 4
"""With several sequences, one in so many batches of swaps or of reversals becomes an exchange between sequences."""

_FILL = Slot(types.void, types.float64, types.int64, types.int64)
_call_fill = _FILL.call


def make_draws(search: OrderSearch, moves: Moves) -> Draws:
    problem = search.problem
    starts, neighbours = near = neighbours_of(search)
    has_neighbours = bool(starts[-1])
    rules = problem.rules
    if moves.adaptive and LinkMemory not in search.memory:  # What one walk learns of the links serves the next.
        search.memory[LinkMemory] = make_link_memory(problem.size, near)
    draws = Draws(
        scorer=search.scorer,
        stream=search.stream,
        own_address=0,
        fill_address=0,
        kind=0,
        too_near=0,
        memory=search.memory[LinkMemory] if moves.adaptive else make_link_memory(0, near),
        reversal=moves.reversal,
        swap=moves.swap * (1 - moves.reversal),
        guided=moves.guided if has_neighbours else 0.0,
        block=moves.block,
        near_share=0.0 if moves.adaptive else problem.near_share,
        movable=rules.movable_entries(),
        neighbour_starts=starts,
        neighbours=neighbours,
        arms=make_arms(moves, problem.size, has_neighbours, problem.markers > 0),
        exponentials=EXPONENTIALS,
        moves=np.zeros((BATCH, MOVE_FIELDS), np.int64),
        limits=np.zeros(BATCH),
    )
    if rules.has_sequences:
        fill = fill_for_sequences
    elif rules.precedences is not None:
        fill = fill_within_precedences
    else:
        fill = fill_for_one
    draws.own_address, draws.fill_address = draws.address, _FILL.address(fill, draws)
    return draws


@inlined
def draw(draws: Draws, temperature: float, may_guide: bool) -> int:
    """Fill the batch with moves of one kind, so that the scorer's branches are predictable. Return their arm."""
    scorer, stream = draws.scorer, draws.stream
    size = scorer.length
    arms = draws.arms
    chance = uniform(stream)
    is_rationed = may_guide and draws.near_share > 0 and size >= _FEWEST_FOR_NEAR_SHARE
    has_sequences = len(scorer.layout.starts) > 1
    if len(arms.kinds):
        arm = 0
        while arms.thresholds[arm] < chance:
            arm += 1
        kind = arms.kinds[arm]
        reach = arms.reaches[arm] if may_guide else size
        if kind == CHAIN and not may_guide:
            kind = SHIFT
        longest = arms.blocks[arm]
        # A draw below another draw makes short blocks more likely.
        block = 1 if longest == 1 else 2 + below(stream, 1 + below(stream, longest - 1))
    else:
        arm = NO_ARM
        if chance < draws.reversal:
            kind = REVERSAL
        elif chance < draws.reversal + draws.swap:
            kind = SWAP
        else:
            kind = INSERTION
        guided_share = draws.guided if may_guide else 0.0
        reach = GUIDED if uniform(stream) < guided_share else size
        block = 1 + below(stream, 1 + below(stream, draws.block))
        if is_rationed and uniform(stream) < draws.near_share:
            reach = _NEAR
        if has_sequences:
            if kind == SWAP and below(stream, _SWAPS_A_BLOCK_EXCHANGE) == 0:
                kind = BLOCKS
            elif kind == REVERSAL and below(stream, _REVERSALS_A_TAIL_EXCHANGE) == 0:
                kind = TAILS
    draws.kind = kind
    # Near moves that are rationed have their own batches, so the other batches leave them out.
    draws.too_near = _NEAR if is_rationed and reach != _NEAR else 0
    _call_fill(draws.fill_address, (draws.own_address, temperature, reach, min(block, size - 1)))
    return arm
