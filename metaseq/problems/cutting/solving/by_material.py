"""The search of an order with several materials, remnants, or too little stock. Methods see one material at a time."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property

from metaseq.basics.rounding import meets
from metaseq.core.budget import Budget
from metaseq.core.feasibility import ranked_violation
from metaseq.core.listeners import Listener
from metaseq.core.roles import Method
from metaseq.problems.cutting.plans import Cuts, Plan
from metaseq.problems.cutting.solving.parts import Part
from metaseq.problems.cutting.solving.search import CuttingSearch, ScoredPlan
from metaseq.problems.cutting.verification import check, uncut_length

_WORTH_ANOTHER_TURN = 0.1
_SECONDS_FOR_REMNANTS = 1.0


class SearchByMaterial(CuttingSearch):
    """A plan that leaves pieces uncut ranks as one that breaks a constraint by their length."""

    _offered: list[Cuts | None] | None = None

    @cached_property
    def _parts(self) -> list[Part]:
        return [Part(self.problem, material) for material in self.problem.materials]

    def _fresh(self, budget: Budget, listener: Listener | None) -> "SearchByMaterial":
        fresh = SearchByMaterial(self.problem, budget, self.worker, listener)
        fresh._parts = self._parts
        return fresh

    def score(self, plan: Plan | ScoredPlan) -> ScoredPlan:
        if isinstance(plan, ScoredPlan):
            return plan
        problem, totals = self.problem, check(self.problem, plan)
        cost = ranked_violation(float(uncut_length(problem, totals))) if totals.uncut else float(totals.cost)
        stock_cost = sum(problem.stock[pattern.stock].cost * objects for pattern, objects in plan.cuts)
        remnants = sum(length**2 * count for (_, length), count in totals.remnants.items())
        return ScoredPlan(cost, float(stock_cost), plan, float(remnants))

    def steps(self, method: Method) -> Iterator[None]:
        budget = self.budget
        if self.best:
            for part in self._parts:
                part.adopt(self.best.plan)
        is_timed = budget.time_limit is not None and budget.iterations is None and budget.patience is None
        return self.drive(self._one_after_another(method) if is_timed else self._side_by_side(method))

    def _one_after_another(self, method: Method) -> Iterator[None]:
        """Give each part an equal share of the time that is left.

        Small parts go first, since they leave most of their share.
        """
        waiting = sorted(self._parts, key=lambda part: part.problem.size)
        while waiting:
            for done, part in enumerate(waiting):
                budget = Budget(time_limit=max(self.seconds_left / (len(waiting) - done), 1e-9))
                for _ in self._steps_of(part, method, budget):
                    self._offer_parts()
                    yield
            has_time = self.seconds_left > _WORTH_ANOTHER_TURN * (self.budget.time_limit or 0)
            waiting = [part for part in waiting if part.ran_out_of_time and has_time]

    def _side_by_side(self, method: Method) -> Iterator[None]:
        """An iteration of this search is one iteration of each part."""
        budget = self.budget.model_copy(update={"target": None})
        for _ in itertools.zip_longest(*(self._steps_of(part, method, budget) for part in self._parts)):
            self._offer_parts()
            yield

    def _steps_of(self, part: Part, method: Method, budget: Budget) -> Iterator[None]:
        with self.problem.naming_material(part.material):
            yield from part.steps(method, budget, self.worker)

    def _offer_parts(self) -> None:
        parts = self._parts
        if all(part.cuts is not None for part in parts) and [part.cuts for part in parts] != self._offered:
            self._offered = [part.cuts for part in parts]
            cuts = tuple(cut for part in parts for cut in (part.cuts or {}).items())
            self.offer(Plan(cuts, any(part.has_surplus for part in parts)))
        if all(part.is_settled and part.is_whole for part in parts):
            bound = math.fsum(part.bound for part in parts)
            self.prove(self.upper_bound if meets(bound, self.upper_bound, len(parts)) else bound)

    def finish(self) -> None:
        for done, part in enumerate(self._parts):
            if self.best is not None:
                part.adopt(self.best.plan)
            with self.problem.naming_material(part.material):
                part.fall_back(self.worker)
            share = min(self.seconds_left / (len(self._parts) - done), _SECONDS_FOR_REMNANTS)
            part.gather_remnants(self.worker, share if self.budget.time_limit else math.inf)
        self._offer_parts()
