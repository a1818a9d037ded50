"""The links that a walk has often made: for each entry, those that have followed it and those that have preceded it.

A walk accepts few moves, and those mostly make cheap links. So where neighbours matter, these lists find the cheap ones
without being told of any. Where they do not, moves that follow the lists gain little and are seldom drawn.
"""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.incidence import Lists
from metaseq.model.moves import END, LEFT_END, RIGHT_START, START
from metaseq.model.scorer_state import Scorer
from metaseq.operators.distances import PREDECESSORS, SIDES, SUCCESSORS

SLOTS = 6
"""Each list has so many entries."""
_FADING = 0.93
"""Each link that is made leaves this share of their weight to the others on its two lists."""


class LinkMemory(Struct):
    """Both tables are by entry, side and slot."""

    linked: Ints
    weights: Floats


def make_link_memory(size: int, near: Lists) -> LinkMemory:
    """The lists begin with the given neighbours, and where those are too few with the next entries."""
    entries, slots = np.arange(size)[:, None], np.arange(SLOTS)
    linked = (entries + 1 + slots % max(size - 1, 1)) % size
    if size and len(near.items):
        is_given = slots < np.diff(near.starts)[:, None]
        linked[is_given] = near.items[(near.starts[:-1, None] + slots)[is_given]]
    return LinkMemory(linked=np.repeat(linked[:, None], SIDES, axis=1), weights=np.zeros((size, SIDES, SLOTS)))


@inlined
def recall(memory: LinkMemory, entry: int, side: int, slot: int) -> int:
    return pointer_to(memory.linked)[(entry * SIDES + side) * SLOTS + slot]


@outlined
def remember(memory: LinkMemory, scorer: Scorer, move: Ints) -> None:
    """Note the links that a move has just made."""
    layout, order = scorer.layout, pointer_to(scorer.order)
    after_right = move[START] + move[END] - move[RIGHT_START]
    before_left = move[END] - move[LEFT_END] + move[START]
    last_cut = 0
    for cut in move[START], after_right, before_left, move[END]:
        if last_cut < cut < scorer.length and (layout.left_out < 0 or layout.sequence_at[cut] != layout.left_out):
            _strengthen(memory, order[cut - 1], SUCCESSORS, order[cut])
            _strengthen(memory, order[cut], PREDECESSORS, order[cut - 1])
        last_cut = cut


@inlined
def _strengthen(memory: LinkMemory, entry: int, side: int, other: int) -> None:
    """One that is not on the list takes the place of the weakest."""
    linked, weights = pointer_to(memory.linked[entry, side]), pointer_to(memory.weights[entry, side])
    weakest, found = 0, -1
    for slot in range(SLOTS):
        weights[slot] *= _FADING
        if linked[slot] == other:
            found = slot
        if weights[slot] <= weights[weakest]:
            weakest = slot
    if found >= 0:
        weights[found] += 1
    else:
        linked[weakest], weights[weakest] = other, 1.0
