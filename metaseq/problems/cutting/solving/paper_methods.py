"""The three heuristics of Ranck, Yanasse and Becceneri's paper."""

from collections.abc import Generator, Iterator
from typing import ClassVar, Self

from pydantic import model_validator

from metaseq.basics.errors import InputError
from metaseq.basics.settings import param
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.problems.cutting.plans import Cuts, add_cuts
from metaseq.problems.cutting.scaled import longest_first
from metaseq.problems.cutting.solving.bounds import bound_by_relaxation
from metaseq.problems.cutting.solving.rebuilding import Rebuilder
from metaseq.problems.cutting.solving.relaxation import round_residuals, solved
from metaseq.problems.cutting.solving.search import CuttingSearch

_REPAIR_ROUNDS = 1500


def offer_within_limit(search: CuttingSearch, cuts: Cuts | None, height: int = 1) -> Iterator[None]:
    """Offer a method's plan, whose objects are stacks of this height.

    If no order of it keeps to the limit on open stacks, other patterns are generated, as Pinto and Yanasse propose.
    """
    order = search.problem.scaled if height == 1 else search.problem.scaled.in_stacks(height, round_up=True)

    def offer(plan: Cuts) -> None:
        search.offer_cuts({pattern: height * stacks for pattern, stacks in plan.items()}, allows_surplus=height > 1)

    if cuts is not None:
        cuts, fits = search.within_stack_limit(cuts)
        if fits:
            offer(cuts)
            return
    rebuilder = Rebuilder(search, order)
    if cuts := rebuilder.complete([]) or longest_first(order):
        rounds = _REPAIR_ROUNDS if order.most_open else 1
        for turn in range(rounds):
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
        plan: Cuts = {}
        seeds, solved_for = list(relaxation.frequencies if relaxation else ()), None
        while (height := min(height, int(left.demand.max()))) and not search.stopped:
            stacks = left.in_stacks(height, round_up=False)
            if solved_for is None or height == 1 or (stacks.demand != solved_for).any():  # Else the last plan stands.
                plan = _finish(round_residuals(search, stacks, solved(search, stacks, seeds, slack=1e-3))) or {}
            least_used = self._aspiration(height, tallest) * left.rooms - 1e-9
            kept = [(cut, times * height) for cut, times in plan.items() if left.used(cut) >= least_used[cut.stock]]
            add_cuts(cuts, kept)
            left, seeds, solved_for = left.after(kept), list(plan or seeds), None if kept else stacks.demand
            height -= 1
        return offer_within_limit(search, None if left.demand.any() else cuts)

    def _aspiration(self, height: int, tallest: int) -> float:
        fall = (self.max_aspiration - self.min_aspiration) / max(tallest - 2, 1)
        return self.max_aspiration - fall * (tallest - height) if height > 1 else 0.0


class Mosquera(_CuttingMethod):
    """Mosquera's model, (1)-(4) in Ranck et al.: full stacks only, and so usually some surplus.

    It is an ordinary order for whole stacks, solved by column generation and diving. The result's
    `surplus` says what is overproduced. Its bound is the one for any plan, so it is rarely met.
    """

    overproduces: ClassVar[bool] = True

    def run(self, search: CuttingSearch) -> Iterator[None]:
        height = search.problem.saw_capacity
        if height is None:
            raise InputError("mosquera cuts full stacks, so it needs a --saw-capacity")
        bound_by_relaxation(search)
        stacks = search.problem.scaled.in_stacks(height, round_up=True)
        cuts = _finish(round_residuals(search, stacks, solved(search, stacks), caution=0.9))
        if cuts is None and not (search.stopped or longest_first(stacks)):
            raise InputError(f"mosquera: there is too little stock to cut it all in full stacks of {height}")
        return offer_within_limit(search, cuts, height)
