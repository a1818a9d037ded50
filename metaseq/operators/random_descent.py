"""A local search by random moves, which can cross plateaus and need not look at every move."""

import math

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import below, uniform
from metaseq.model.draft import Draft, bounds_at, commit_found, random_entry, rescore
from metaseq.model.moves import set_insertion, set_reversal, set_swap
from metaseq.model.roles import Kernel, LocalSearch
from metaseq.model.scorer import seek, stopped
from metaseq.model.search import OrderSearch
from metaseq.model.steps import is_gain

_SWAP_SHARE = 0.35
_REVERSAL_SHARE = 0.15
_BLOCK_SHARE = 0.2
"""These are shares of all moves. The rest move one element."""
_LONGEST_BLOCK = 12
_FAR_SHARE = 0.3


class RandomDescent(LocalSearch):
    """Try random exchanges, insertions and reversals, near and far, and take each that does no harm.

    It suits a cost that is slow to score, or that most moves leave as it is, such as a decoder's.

    Attributes:
        tries: It ends once so many moves in a row, for each element, have gained nothing.
    """

    tries: float = param(5.0, above=0, tune=(0.5, 50.0), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _descend_at_random, math.ceil(self.tries * search.problem.rules.entries)


@kernel
def _descend_at_random(draft: Draft, patience: int) -> None:
    scorer = draft.scorer
    rescore(draft)
    gained_to = scorer.cost, scorer.energy  # Gains are measured from here, so that rounding cannot pass for one.
    idle = 0
    while idle < patience and not stopped(scorer):
        idle += 1
        if not _draw_move(draft, draft.move[0]):
            continue
        draft.limit[0] = scorer.energy
        if seek(scorer, draft.move, draft.limit) == 0 and scorer.found_cost <= scorer.cost:
            commit_found(draft, draft.move[0])
            if is_gain(scorer.cost, scorer.energy, gained_to[0], gained_to[1]):
                gained_to = scorer.cost, scorer.energy
                idle = 0


@inlined
def _up_to(draft: Draft, most: int) -> int:
    """A number from 1 to `most`, of which each doubling is equally likely."""
    return int((most + 1) ** uniform(draft.stream))


@inlined
def _draw_move(draft: Draft, move: Ints) -> bool:
    """Write a random move, and say whether it changes anything."""
    stream, position = draft.stream, draft.scorer.position
    here = position[random_entry(draft)]
    start, end = bounds_at(draft, here)
    there = position[random_entry(draft)]
    if uniform(stream) >= _FAR_SHARE:
        distance = _up_to(draft, end - start)
        nearby = here + distance if below(stream, 2) else here - distance
        if start <= nearby < end:
            there = nearby
    if there == here:
        return False
    chance = uniform(stream)
    if chance < _SWAP_SHARE:
        set_swap(move, here, there)
        return True
    if chance < _SWAP_SHARE + _REVERSAL_SHARE and start <= there < end:
        set_reversal(move, min(here, there), max(here, there) + 1)
        return True
    length = 1 + _up_to(draft, _LONGEST_BLOCK - 1) if chance > 1 - _BLOCK_SHARE else 1
    if there > here:
        set_insertion(move, here, min(here + length, there, end), there + 1, False)
    else:
        set_insertion(move, here, min(here + length, end), there, False)
    return True
