"""A draft and its loop as Python sees them."""

import math

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.model import handing
from metaseq.model.draft_making import make_draft
from metaseq.model.journal import Copy
from metaseq.model.search import OrderSearch, Solution
from metaseq.model.steps import NO_PART, PART_FIELDS, Loop


class Bench:
    """A search's draft, with a loop that has room for so many parts."""

    def __init__(self, search: OrderSearch, parts: int) -> None:
        self.search = search
        self.draft = make_draft(search)
        self.loop = Loop(
            draft=self.draft,
            parts=np.zeros((parts, PART_FIELDS), np.int64),
            snapshots=np.zeros((parts, search.problem.size), np.int64),
            mending=NO_PART,
            running=NO_PART,
            has_new_best=0,
            best_iteration=0,
            done=0,
            judged=0,
            accepted=0,
            begun_at=0,
            most_iterations=0,
            last_evaluation=0,
            telling_from=0,
            good_enough=-math.inf,
            first_progress=0,
            progress_an_iteration=0,
        )

    def order(self) -> Order:
        """The draft as a whole order, with those that wait at its end."""
        order = np.empty(self.search.problem.size, np.int64)
        handing.write_draft(self.draft, order)
        return order

    def solution(self) -> Solution:
        return Solution(self.draft.scorer.cost, self.draft.scorer.energy, self.order())

    def order_of(self, copy: Copy) -> Order:
        order = np.empty(self.search.problem.size, np.int64)
        handing.write_kept(self.draft, copy, order)
        return order

    def offer_best(self) -> None:
        """Offer the best solution that the loop has met, if it has not been offered yet."""
        if self.loop.has_new_best:
            self.loop.has_new_best = 0
            best = self.draft.journal.best
            self.search.offer_claimed(self.order_of(best), best.cost, "fast moves")
