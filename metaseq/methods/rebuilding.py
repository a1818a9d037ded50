"""Methods that take elements out and put them back: iterated greedy, and adaptive large neighbourhood search."""

import bisect
import itertools
from collections.abc import Iterator
from typing import Self

from pydantic import NonNegativeFloat, model_validator

from metaseq.basics.settings import param
from metaseq.core.roles import Method
from metaseq.methods.improving import Improving
from metaseq.model.roles import Acceptance, Construction, Destroy, LocalSearch, Operator, Repair
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.acceptance import Metropolis
from metaseq.operators.combinators import in_sequence, until_no_gain
from metaseq.operators.constructions import BestInsertion, LargestFirst
from metaseq.operators.descent import Reinsertion
from metaseq.operators.removals import BlockRemoval, RandomRemoval, RelatedRemoval, WorstRemoval, destroy_and_repair
from metaseq.operators.repairs import RegretInsertion

_LEAST_REWARD = 0.05
"""This is added to every reward, so that no operator dies out."""


class IteratedGreedy(Improving):
    """Iterated greedy, after Ruiz and Stützle (2007). An iteration destroys, repairs and improves an order."""

    start: Operator = param(LargestFirst(), tune=Construction)
    destroy: Destroy = param(RandomRemoval(count=4), tune=Destroy)
    repair: Repair = param(BestInsertion(), tune=["best-insertion", "regret-insertion", "randomized-greedy"])
    improve: tuple[Operator, ...] = param((Reinsertion(),), tune=LocalSearch)
    accept: Acceptance = param(Metropolis(worse=0.0005), tune=Acceptance)

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        current = in_sequence(search, self.improve, start)
        while True:
            yield
            current = search.take_migrant() or current
            rebuilt = destroy_and_repair(search, self.destroy, self.repair, current)
            candidate = in_sequence(search, self.improve, rebuilt)
            if self.accept.accepts(search, current, candidate):
                current = candidate


class ALNS(Method):
    """Adaptive large neighbourhood search (Ropke and Pisinger 2006). An iteration destroys and repairs an order.

    The two operators are drawn by their weights, which follow their rewards.

    Attributes:
        rewards: For a new best order, for one that is better than the current, and for a worse one that is accepted.
        reaction: The share of a weight that each reward replaces.
    """

    start: Operator = param(LargestFirst(), tune=Construction)
    destroy: tuple[Destroy, ...] = param(
        (RandomRemoval(), WorstRemoval(), RelatedRemoval(count=8), BlockRemoval(count=8)), tune=Destroy
    )
    repair: tuple[Repair, ...] = param((BestInsertion(), RegretInsertion()))
    improve: tuple[Operator, ...] = param((), tune=LocalSearch)
    accept: Acceptance = param(Metropolis(worse=0.001), tune=Acceptance)
    rewards: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (33.0, 9.0, 3.0)
    reaction: float = param(0.02, low=0, high=1, tune=(0.002, 0.3), log=True)

    @model_validator(mode="after")
    def _check_operators(self) -> Self:
        if not (self.destroy and self.repair):
            raise ValueError("give at least one destroy operator and one repair")
        return self

    def run(self, search: OrderSearch) -> Iterator[None]:
        start = search.begin(self.start)
        current = until_no_gain(search, self.improve, start)
        destroy_weights = [1.0] * len(self.destroy)
        repair_weights = [1.0] * len(self.repair)
        while True:
            yield
            current = search.take_migrant() or current
            best_cost = search.upper_bound
            destroy = _draw_by_weight(search, destroy_weights)
            repair = _draw_by_weight(search, repair_weights)
            rebuilt = destroy_and_repair(search, self.destroy[destroy], self.repair[repair], current)
            candidate = until_no_gain(search, self.improve, rebuilt)
            is_accepted = self.accept.accepts(search, current, candidate)
            reward = self._reward(candidate, current, best_cost, is_accepted) + _LEAST_REWARD
            destroy_weights[destroy] += self.reaction * (reward - destroy_weights[destroy])
            repair_weights[repair] += self.reaction * (reward - repair_weights[repair])
            if is_accepted:
                current = candidate

    def _reward(self, candidate: Solution, current: Solution, best_cost: float, is_accepted: bool) -> float:
        """Return what the two operators that made the candidate have earned."""
        for_new_best, for_better, for_accepted_worse = self.rewards
        if candidate.cost < best_cost:
            return for_new_best
        if candidate.rank < current.rank:
            return for_better
        if is_accepted and candidate.rank > current.rank:
            return for_accepted_worse
        return 0.0


def _draw_by_weight(search: OrderSearch, weights: list[float]) -> int:
    """Draw an index by roulette wheel: its chance is in proportion to its weight."""
    sums = list(itertools.accumulate(weights))
    return bisect.bisect_left(sums, search.rng.random() * sums[-1])
