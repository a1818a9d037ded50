"""The heuristics of cutting: the paper's three, and our own."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.core.budget import Budget
from metaseq.core.errors import InputError
from metaseq.core.roles import Method
from metaseq.core.settings import param
from metaseq.problems.cutting.order import Cuts, Pattern, add_cuts
from metaseq.problems.cutting.rebuilding import Rebuilder
from metaseq.problems.cutting.relaxation import Relaxation, relax, round_residuals, solved
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled, longest_first
from metaseq.problems.cutting.search import CuttingSearch

_REPAIR_ROUNDS = 1500


def bound_by_relaxation(search: CuttingSearch, share: float = 1.0) -> Relaxation | None:
    """Prove a bound from the relaxations of the stock and of the cycles, and return the first.

    A piece takes up a place in at least demand / capacity cycles, rounded up. So the cycles are at least
    the objects of an order with those demands. Each relaxation gets at most `share` of a time limit.
    """
    order, seconds = search.problem.scaled, share * search.seconds_left

    def relaxed(relaxed_order: Scaled, seeds: list[Pattern]) -> Relaxation | None:
        latest, deadline = None, search.seconds + seconds
        for latest in relax(search, relaxed_order, seeds):  # noqa: B007
            if search.seconds > deadline:
                break
        return latest

    stock = relaxed(order, [])
    if stock is None:
        return None
    if stock.short is not None and stock.bound > order.costs.astype(float) @ np.minimum(
        order.available, order.demand.sum()
    ):
        raise InputError(
            f"there is too little stock: it runs out for the piece {search.problem.pieces[stock.short].label!r}"
        )
    cycles = 0
    if order.cycle_cost:
        counting = replace(
            order.in_stacks(order.stack, True),
            costs=np.ones_like(order.costs),
            available=np.full_like(order.costs, UNLIMITED),
        )
        if cycle_relaxation := relaxed(counting, list(stock.frequencies)):
            cycles = counting.round_stock_cost(cycle_relaxation.bound)
    search.prove((order.round_stock_cost(stock.bound) + order.cycle_cost * cycles) / order.cost_scale)
    return stock


def offer_within_limit(search: CuttingSearch, cuts: Cuts | None, height: int = 1) -> Iterator[None]:
    """Offer a method's plan, of stacks of this height. If no order of it keeps to the limit on open
    stacks, other patterns are generated, as Pinto and Yanasse propose."""
    order = search.problem.scaled if height == 1 else search.problem.scaled.in_stacks(height, True)

    def offer(plan: Cuts) -> None:
        search.offer_cuts({pattern: height * stacks for pattern, stacks in plan.items()}, allows_surplus=height > 1)

    if cuts is not None:
        cuts, fits = search.within_stack_limit(cuts)
        if fits:
            offer(cuts)
            return
    rebuilder = Rebuilder(search, order)
    if cuts := rebuilder.complete([]) or longest_first(order):
        for turn in range(_REPAIR_ROUNDS if order.most_open else 1):
            offer(cuts := rebuilder.improve(cuts))
            if turn % 20 == 19:
                yield


def _finish(steps: Generator[None, None, Cuts | None]) -> Cuts | None:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


class _CuttingMethod(Method):
    needs = ("cutting",)
    default_budget = Budget()


class ColumnGeneration(_CuttingMethod):
    """Gilmore and Gomory's relaxation with Poldi's residual rounding: Ranck et al.'s "CSP".

    It minimises the stock alone, whatever the cycles.
    """

    def run(self, search: CuttingSearch) -> Iterator[None]:
        relaxation = bound_by_relaxation(search)
        return offer_within_limit(search, _finish(round_residuals(search, search.problem.scaled, relaxation)))


class HRC(_CuttingMethod):
    """The heuristic of Ranck, Yanasse and Becceneri for few saw cycles.

    For each height from the saw's capacity down to 1, it solves the order of whole stacks that the demand
    left allows, and keeps the patterns that use enough of their stock. That aspiration level falls
    linearly from `max_aspiration` at the capacity to `min_aspiration` at height 2; at 1 all are kept. The
    paper gives no values. These defaults reproduce its tables.
    """

    max_aspiration: float = param(0.985, low=0, high=1, tune=(0.97, 1.0))
    min_aspiration: float = param(0.85, low=0, high=1, tune=(0.6, 0.97))

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.min_aspiration > self.max_aspiration:
            raise ValueError("min_aspiration must not exceed max_aspiration")
        return self

    def run(self, search: CuttingSearch) -> Iterator[None]:
        left, tallest = search.problem.scaled, search.problem.saw_capacity or 1
        relaxation, height = bound_by_relaxation(search), tallest
        cuts: Cuts = {}
        seeds, tried, plan = list(relaxation.frequencies if relaxation else ()), None, None
        while left.demand.any() and (height := min(height, int(left.demand.max()))) and not search.stopped:
            stacks = left.in_stacks(height, False)
            if tried is None or height == 1 or (stacks.demand != tried).any():  # Else the last answer stands.
                plan, tried = (
                    _finish(round_residuals(search, stacks, solved(search, stacks, seeds, 1e-3))),
                    stacks.demand,
                )
            slope = (self.max_aspiration - self.min_aspiration) / max(tallest - 2, 1)
            level = self.max_aspiration - slope * (tallest - height) if height > 1 else 0
            kept = [
                (pattern, times * height)
                for pattern, times in (plan or {}).items()
                if left.used(pattern) >= level * left.rooms[pattern.stock] - 1e-9
            ]
            add_cuts(cuts, kept)
            left, seeds, height = left.after(kept), list(plan or seeds), height - 1
            tried = None if kept else tried
        return offer_within_limit(search, None if left.demand.any() else cuts)


class Mosquera(_CuttingMethod):
    """Mosquera's model, (1)-(4) in Ranck et al.: full stacks only, and so usually some surplus.

    It is an ordinary order for whole stacks, solved by column generation and diving. The result's
    `surplus` says what is overproduced. Its bound is the one for any plan, so it is rarely met.
    """

    def run(self, search: CuttingSearch) -> Iterator[None]:
        height = search.problem.saw_capacity
        if height is None:
            raise InputError("mosquera cuts full stacks, so it needs a --saw-capacity")
        bound_by_relaxation(search)
        stacks = search.problem.scaled.in_stacks(height, True)
        cuts = _finish(round_residuals(search, stacks, solved(search, stacks), caution=0.9))
        if cuts is None and not (search.stopped or longest_first(stacks)):
            raise InputError(f"mosquera: there is too little stock to cut it all in full stacks of {height}")
        return offer_within_limit(search, cuts, height)


class Recut(_CuttingMethod):
    """Our anytime method, which is `auto` for cutting: relaxation, diving, and ruin and recreate.

    Where only the stock counts, dives from the relaxation take turns with rebuilding. Where cycles count,
    the relaxation gives the full stacks of the bulk, and rebuilding does the rest.

    Attributes:
        rounds: The rebuilds of one iteration.
        restart: Begin a new plan after this many iterations without a gain.
    """

    default_budget = Budget(time_limit=2.0)

    rounds: int = param(10, low=1, tune=(2, 50), log=True)
    restart: int = param(200, low=1, tune=(20, 2000), log=True)

    def run(self, search: CuttingSearch) -> Iterator[None]:
        order = search.problem.scaled
        search.offer_cuts(longest_first(order))
        relaxation = bound_by_relaxation(search, share=0.4)
        rebuilder = Rebuilder(search, order, relaxation.prices if relaxation else None)
        is_first = True
        while True:
            cuts = yield from self._start(search, relaxation, rebuilder, is_first)
            is_diving = order.stack == 1 and not order.most_open
            is_first, idle = False, 0
            yield
            while cuts and idle < (max(self.restart // 40, 1) if is_diving else self.restart):
                if (migrant := search.take_migrant()) and not migrant.plan.allows_surplus:
                    cuts = add_cuts({}, migrant.plan.cuts)
                cost = order.cost(cuts)
                for _ in range(self.rounds):
                    cuts = rebuilder.improve(cuts)
                search.offer_cuts(cuts)
                idle = 0 if order.cost(cuts) < cost else idle + 1
                yield

    def _start(
        self, search: CuttingSearch, relaxation: Relaxation | None, rebuilder: Rebuilder, is_first: bool
    ) -> Generator[None, None, Cuts | None]:
        order, options = search.problem.scaled, []
        if order.stack > 1 or order.most_open:
            options.append(rebuilder.complete([] if order.most_open else _bulk(search, relaxation)))
        if is_first or not any(options):
            caution = 0.0 if is_first else search.rng.uniform(0.6, 0.99)
            if cuts := (yield from round_residuals(search, order, relaxation, caution)):
                cuts, fits = search.within_stack_limit(cuts)
                search.offer_cuts(cuts if fits else None)
                options.append(cuts if fits else None)
        if (is_first or not any(options)) and search.best and not search.best.plan.allows_surplus:
            options.append(add_cuts({}, search.best.plan.cuts))
        cuts = min(filter(None, options), key=order.cost, default=None) or rebuilder.complete([])
        search.offer_cuts(cuts)
        return cuts


def _bulk(search: CuttingSearch, relaxation: Relaxation | None) -> list[tuple[Pattern, int]]:
    """The relaxation's full stacks, less a few of each pattern: settling the remainders needs some freedom."""
    left, bulk = search.problem.scaled, []
    for pattern, times in relaxation.frequencies.items() if relaxation else ():
        stacks = min(int(times), left.most_objects(pattern)) // left.stack - int(search.rng.integers(1, 3))
        if stacks > 0:
            bulk.append((pattern, stacks * left.stack))
            left = left.after(bulk[-1:])
    return bulk
