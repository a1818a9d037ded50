"""Methods that take elements out and put them back: iterated greedy, and adaptive large neighbourhood search."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from pydantic import NonNegativeFloat, model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import by_weight
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.methods.improving import BLINKING, Improving, descents_for, has_only_slow_moves, shares_out
from metaseq.model.batches import in_batches
from metaseq.model.composition import Composition
from metaseq.model.roles import Acceptance, Construction, Destroy, LocalSearch, Operator, Repair
from metaseq.model.search import OrderSearch
from metaseq.model.steps import (
    Loop,
    accept_or_undo,
    begin_iteration,
    destroy_and_repair,
    in_sequence,
    is_gain,
    until_no_gain,
)
from metaseq.operators.acceptance import Cooling, Metropolis
from metaseq.operators.constructions import BestInsertion, LargestFirst
from metaseq.operators.descent import Insertion, Reinsertion, quick_descents
from metaseq.operators.random_descent import RandomDescent
from metaseq.operators.removals import BlockRemoval, RandomRemoval, RelatedRemoval, StringRemoval, WorstRemoval
from metaseq.operators.repairs import RegretInsertion

_FOR_NEW_BEST, _FOR_BETTER, _FOR_ACCEPTED_WORSE = range(3)
_LEAST_REWARD = 0.05
"""This is added to every reward, so that no operator dies out."""


class IteratedGreedy(Improving):
    """Iterated greedy, after Ruiz and Stützle (2007). An iteration destroys, repairs and improves an order."""

    start: Operator = param(LargestFirst(), tune=Construction)
    destroy: Destroy = param(RandomRemoval(count=4), tune=Destroy)
    repair: Repair = param(BestInsertion(), tune=["best-insertion", "regret-insertion", "randomized-greedy"])
    improve: tuple[Operator, ...] = param((Reinsertion(),), tune=LocalSearch)
    accept: Acceptance = param(Metropolis(worse=0.0005), tune=Acceptance)

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        """The paper's settings suit states from both ends, as a flow shop has."""
        if Capability.INCIDENCE in capabilities and not shares_out(capabilities):
            return {}
        if Capability.STATES in capabilities and Capability.FAST_INSERTION in capabilities:
            return {}
        if has_only_slow_moves(capabilities):
            return {"improve": descents_for(capabilities), "accept": Cooling()}
        if not (shares_out(capabilities) or Capability.NEAR in capabilities):
            return {"accept": Cooling()}
        improve = descents_for(capabilities)
        return {"destroy": StringRemoval(), "repair": BLINKING, "improve": improve, "accept": Cooling()}

    def run(self, search: OrderSearch) -> Iterator[None]:
        parts = Composition(search, self)
        destroy = parts.add(self.destroy, "choose")
        repair = parts.add(self.repair, "complete")
        improve = parts.add_all(self.improve)
        accept = parts.add_rule(self.accept)
        start = parts.once(in_sequence, search.begin(self.start), improve)
        yield from in_batches(parts, _iterate_greedily, start, destroy, repair, improve, accept)


@kernel
def _iterate_greedily(loop: Loop, destroy: int, repair: int, improve: Ints, accept: int) -> None:
    while begin_iteration(loop):
        destroy_and_repair(loop, destroy, repair)
        in_sequence(loop, improve)
        accept_or_undo(loop, accept)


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

    def _open_choices(self, capabilities: frozenset[str]) -> dict[str, Any]:
        if Capability.INCIDENCE in capabilities and not shares_out(capabilities):
            return {}
        destroy, improve = _removals_for(capabilities), _what_repairs_miss(capabilities)
        return {"destroy": destroy, "repair": (BLINKING,), "improve": improve, "accept": Cooling()}

    def run(self, search: OrderSearch) -> Iterator[None]:
        parts = Composition(search, self)
        destroy = parts.add_all(self.destroy, "choose"), np.ones(len(self.destroy))
        repair = parts.add_all(self.repair, "complete"), np.ones(len(self.repair))
        improve = parts.add_all(self.improve)
        accept = parts.add_rule(self.accept)
        start = parts.once(until_no_gain, search.begin(self.start), improve)
        rewards = np.array(self.rewards, float)
        yield from in_batches(parts, _adapt, start, destroy, repair, improve, accept, rewards, float(self.reaction))


def _removals_for(capabilities: frozenset[str]) -> tuple[Destroy, ...]:
    if Capability.NEAR in capabilities:
        return StringRemoval(), StringRemoval(count=16, longest=30)
    if Capability.SEQUENCES in capabilities:  # The search may find neighbours by itself.
        return RelatedRemoval(count=4), StringRemoval()
    if capabilities & {Capability.OPTIONAL, Capability.STATES, Capability.MONOTONE}:
        return RandomRemoval(), StringRemoval(count=6)
    # Those that wait are scored at the end of the order, which misleads the more, the more there are.
    return RandomRemoval(count=1), RandomRemoval(count=2), RandomRemoval(count=4), BlockRemoval(count=6)


def _what_repairs_miss(capabilities: frozenset[str]) -> tuple[LocalSearch, ...]:
    """The descents that an order needs where inserting single elements is dear, or is not the move that it wants."""
    if Capability.LINKS in capabilities and Capability.FAST_REVERSAL not in capabilities:
        return (Insertion(),)  # Two cheap directed links seldom meet at one element, but often at a block.
    if capabilities & {Capability.NEAR, Capability.SEQUENCES, Capability.FAST_INSERTION}:
        return ()
    return quick_descents(capabilities) or (RandomDescent(tries=2),)


_Wheel = tuple[Ints, Floats]
"""Some parts and their weights."""


@kernel
def _adapt(
    loop: Loop, destroy: _Wheel, repair: _Wheel, improve: Ints, accept: int, rewards: Floats, reaction: float
) -> None:
    destroyers, destroy_weights = destroy
    repairs, repair_weights = repair
    draft = loop.draft
    while begin_iteration(loop):
        best_cost = draft.best_cost
        current = draft.current_cost, draft.current_energy
        first = by_weight(draft.stream, destroy_weights)
        second = by_weight(draft.stream, repair_weights)
        destroy_and_repair(loop, destroyers[first], repairs[second])
        until_no_gain(loop, improve)
        candidate = draft.scorer.cost, draft.scorer.energy
        is_accepted = accept_or_undo(loop, accept)
        reward = _reward(rewards, candidate, current, best_cost, is_accepted) + _LEAST_REWARD
        destroy_weights[first] += reaction * (reward - destroy_weights[first])
        repair_weights[second] += reaction * (reward - repair_weights[second])


@inlined
def _reward(
    rewards: Floats, candidate: tuple[float, float], current: tuple[float, float], best_cost: float, is_accepted: bool
) -> float:
    """Return what the two operators that made the candidate have earned."""
    if is_gain(candidate[0], 0.0, best_cost, 0.0):
        return rewards[_FOR_NEW_BEST]
    if is_gain(candidate[0], candidate[1], current[0], current[1]):
        return rewards[_FOR_BETTER]
    if is_accepted and is_gain(current[0], current[1], candidate[0], candidate[1]):
        return rewards[_FOR_ACCEPTED_WORSE]
    return 0.0
