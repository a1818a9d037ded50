"""The search of a cutting problem."""

from functools import cached_property
from typing import NamedTuple

from metaseq.core.budget import Budget
from metaseq.core.search import Search
from metaseq.methods.auto import Exact
from metaseq.problems.cutting.demand import CuttingInstance
from metaseq.problems.cutting.plans import Cuts, Plan
from metaseq.problems.cutting.solving.relaxation import Relaxation
from metaseq.problems.cutting.solving.sequencing import sequence
from metaseq.problems.cutting.verification import check, open_stacks

_SEQUENCING_ITERATIONS = 60


class ScoredPlan(NamedTuple):
    """`remnants` is the sum of their squared lengths, which is greater for few long ones."""

    cost: float
    stock_cost: float
    plan: Plan
    remnants: float = 0.0

    @property
    def rank(self) -> tuple[float, ...]:
        return self.cost, self.stock_cost, -self.remnants


class CuttingSearch(Search[ScoredPlan]):
    """A `Search` whose solutions are plans."""

    problem: CuttingInstance

    relaxation: Relaxation | None = None
    """That of the whole order, once a method has solved it."""

    @cached_property
    def patterns_met(self) -> Cuts:
        """Those of the plans that have been offered, better or not."""
        return {}

    @property
    def allows_surplus(self) -> bool:
        """Whether some method of the run may overproduce. A bound must then hold for such plans too."""
        parts = (part for method in self.worker.methods for part in method.parts())
        return any(getattr(part, "overproduces", False) for part in parts)

    def score(self, plan: Plan | ScoredPlan) -> ScoredPlan:
        if isinstance(plan, ScoredPlan):
            return plan
        return ScoredPlan(float(check(self.problem, plan).cost), self.problem.scaled.stock_cost(plan.cuts), plan)

    def offer(self, solution: Plan | ScoredPlan) -> bool:
        return super().offer(self.score(solution))

    def offer_cuts(self, cuts: Cuts | None, allows_surplus: bool = False) -> None:
        """Offer cuts that are in cutting order, if there are any. Only an improvement is checked."""
        order = self.problem.scaled
        if cuts is None:
            return
        self.patterns_met.update(cuts)
        rank = order.cost(cuts) / order.cost_scale, order.stock_cost(cuts.items())
        if self.best is None or rank < self.best.rank[:2]:
            self.offer(Plan(tuple(cuts.items()), allows_surplus))

    def within_stack_limit(self, cuts: Cuts) -> tuple[Cuts, bool]:
        """The cuts in the best order that a short search finds, and whether that keeps to the limit."""
        limit, part = self.problem.scaled.most_open, list(cuts.items())
        if limit is None or open_stacks(Plan(tuple(part))) <= limit:
            return cuts, True
        best = sequence(list(cuts), self.worker, Exact(), Budget(iterations=_SEQUENCING_ITERATIONS, target=limit)).best
        assert best is not None
        return dict(part[index] for index in best.order), best.cost <= limit
