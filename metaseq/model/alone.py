"""The Python methods of parts that are compiled: each runs the part alone on a draft."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Ints, Order
from metaseq.model import breeding, handing
from metaseq.model.composition import Composition
from metaseq.model.excerpts import excerpt_of
from metaseq.model.search import OrderSearch, Solution
from metaseq.model.steps import call

Action = TypeVar("Action", bound=Callable[..., Any])


def _running_kernel(action: Action) -> Action:
    action.runs_kernel = action  # type: ignore[attr-defined]  # A wrapper copies this, but is not itself named.
    return action


def _composed(search: OrderSearch, part: Any, action: str, memory: dict[Any, Any]) -> tuple[Composition, int]:
    """The composition of one part and the part's number. They are made at its first use."""
    try:
        key = Composition, action, part
        hash(key)
    except TypeError:
        key = Composition, action, id(part)
    if key not in memory:
        composition = Composition(search, part)
        memory[key] = composition, composition.add_kernel(part, action)
    composition, index = memory[key]
    composition.search = search
    return composition, index


def _require_none_waiting(composition: Composition) -> None:
    if composition.draft.waiting_count:
        raise ContractError("it leaves elements waiting to be put back")


@_running_kernel
def apply(self: Any, search: OrderSearch, order: Order) -> Order:
    """Change `order` in place, and return it."""
    if len(order) < search.problem.size:
        if len(order):
            excerpt, positions = excerpt_of(search, order)
            order[:] = excerpt.entries[apply(self, excerpt.search, positions)]
        return order
    composition, index = _composed(search, self, "apply", search.memory)
    with composition.running(alone=index):
        handing.begin(composition.draft, np.ascontiguousarray(order))
        call(composition.loop, index)
    composition.offer_best()
    _require_none_waiting(composition)
    order[:] = composition.order()
    return order


@_running_kernel
def complete(self: Any, search: OrderSearch, order: Order, placed: int) -> None:
    """Place the elements of `order[placed:]`, in place. The others keep their order within their sequences."""
    if len(order) < search.problem.size:
        if len(order):
            excerpt, positions = excerpt_of(search, order)
            complete(self, excerpt.search, positions, placed)
            order[:] = excerpt.entries[positions]
        return
    composition, index = _composed(search, self, "complete", search.memory)
    search.require_order(order)
    with composition.running(alone=index):
        handing.begin_repair(composition.draft, order, placed)
        if not composition.draft.waiting_count:
            return
        call(composition.loop, index)
    if not search.stopped:
        _require_none_waiting(composition)
    handing.write_draft(composition.draft, order)


@_running_kernel
def choose(self: Any, search: OrderSearch, order: Order, count: int) -> Ints:
    """Return `count` different positions of `order`. Where the part takes out fewer, chance adds some."""
    if len(order) < search.problem.size:
        excerpt, positions = excerpt_of(search, order)
        return choose(self, excerpt.search, positions, count)
    part = self if count == self._amount_as_set(len(order)) else self.model_copy(update={"count": count})
    composition, index = _composed(search, part, "choose", search.memory)
    draft = composition.draft
    with composition.running(alone=index):
        handing.begin(draft, order)
        call(composition.loop, index)
    positions = np.argsort(order)[draft.waiting[: min(draft.waiting_count, count)]]
    if len(positions) == count:
        return positions
    others = search.rng.permutation(np.setdiff1d(np.arange(len(order)), positions))
    return np.concatenate([positions, others[: count - len(positions)]])


@_running_kernel
def cross(self: Any, search: OrderSearch, first: Order, second: Order) -> Order:
    """Return the child of two whole orders."""
    composition, index = _composed(search, self, "cross", search.memory)
    search.require_order(first)
    search.require_order(second)
    with composition.running(alone=index):
        breeding.cross(composition.loop, index, first, second)
    return composition.draft.child.copy()


@_running_kernel
def accepts(self: Any, search: OrderSearch, current: Solution, candidate: Solution) -> bool:
    """Whether to go on from the `candidate`."""
    # What a rule remembers is about one search, and not about those that run within it.
    composition, index = _composed(search, self, "accepts", vars(search).setdefault("rules_memory", {}))
    draft, scorer = composition.draft, composition.draft.scorer
    anchored = scorer.cost, scorer.energy
    verdict = 0
    with composition.running(alone=index):
        scorer.cost, scorer.energy = candidate.rank
        draft.current_cost, draft.current_energy = current.rank
        verdict = call(composition.loop, index)
    scorer.cost, scorer.energy = anchored
    return bool(verdict)
