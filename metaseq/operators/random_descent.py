"""A local search by random moves, which can cross plateaus and need not look at every move."""

import math

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import kernel
from metaseq.model.draft import Draft, rescore
from metaseq.model.handing import begin_near, copy_order, write_draft
from metaseq.model.roles import Kernel, LocalSearch
from metaseq.model.scorer import stopped
from metaseq.model.search import OrderSearch
from metaseq.model.steps import is_gain
from metaseq.model.totals import copy_weights
from metaseq.operators.mix import Moves
from metaseq.operators.walk_loops import WALK, Walk, make_walk

_call_walk = WALK.call

_MOVES = Moves(adaptive=True, block=3)


class RandomDescent(LocalSearch):
    """Try random moves, and take each that does no harm. It learns which kinds of move gain most for their work.

    It suits a cost that is slow to score, or that most moves leave as it is, such as a decoder's.

    Attributes:
        tries: It ends with a round of so many moves for each element that gains nothing.
    """

    tries: float = param(5.0, above=0, tune=(0.5, 200.0), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        if RandomDescent not in search.memory:
            search.memory[RandomDescent] = make_walk(search, _MOVES)
        before, order = np.zeros((2, search.problem.size), np.int64)
        moves = math.ceil(self.tries * search.problem.rules.entries)
        return _descend_at_random, (search.memory[RandomDescent], moves, before, order)


@kernel
def _descend_at_random(draft: Draft, settings: tuple[Walk, int, Order, Order]) -> None:
    """A walk has a scorer of its own where the draft's sequences are spread out, so it gets a copy of the order."""
    walk, moves, before, order = settings
    scorer = walk.draws.scorer
    rescore(draft)
    write_draft(draft, before)
    copy_order(before, order)
    copy_order(before, walk.best)
    copy_weights(draft.scorer.totals, scorer.totals)
    walk.best_cost, walk.best_energy = draft.scorer.cost, draft.scorer.energy
    has_gained = True
    while has_gained and not stopped(scorer):
        cost, energy = walk.best_cost, walk.best_energy
        _call_walk(walk.walk_address, (walk.own_address, order, 0.0, moves))
        has_gained = is_gain(walk.best_cost, walk.best_energy, cost, energy)
        if is_gain(walk.best_cost, walk.best_energy, scorer.cost, scorer.energy):  # A lower energy may cost more.
            copy_order(walk.best, order)
    begin_near(draft, order, before)
