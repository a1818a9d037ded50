"""The cutting problem."""

from collections.abc import Mapping
from typing import Any

from metaseq.basics.errors import ContractError, InputError
from metaseq.core.budget import Budget
from metaseq.core.problem import Strategy
from metaseq.core.search import Listener, Worker
from metaseq.problems.cutting.checker import check
from metaseq.problems.cutting.descriptions import describe, described_plan
from metaseq.problems.cutting.instance import CuttingInstance
from metaseq.problems.cutting.model import AllPatterns
from metaseq.problems.cutting.order import Pattern, Plan, plain
from metaseq.problems.cutting.recut import Recut
from metaseq.problems.cutting.relaxation import material_bound
from metaseq.problems.cutting.scaled import longest_first
from metaseq.problems.cutting.search import CuttingSearch, ScoredPlan
from metaseq.problems.cutting.sequencing import quick_order


class Cutting(CuttingInstance):
    """Cut pieces from stock lengths, in exactly the quantities wanted, at the least cost.

    The cost is that of the stock used, plus `cycle_cost` for each saw cycle if a `saw_capacity` is given.
    Ties go to the lower cost of stock.

    Args:
        pieces: `(label, length, quantity)` for each kind of piece. Labels keep equal lengths apart.
        stock: One length, or `(length, cost, available)` for each; the last two may be None or left out.
            An object costs 1 by default if there is one length, and its length if there are several.
        kerf: What each cut between two pieces takes away.
        trim: What is lost from each object before it is cut, both ends together.
        saw_capacity: The objects that one cycle can cut, if they share a pattern.
        max_open_stacks: The most kinds of piece that may be begun and not finished at any time.
    """

    kind = "cutting"

    def evaluate(self, plan: Plan) -> float:
        """The cost of a plan, which is checked first."""
        return plain(check(self, self.read_solution(plan)).cost)

    def lower_bound(self) -> float:
        order = self.scaled
        stacked = sum(
            size * -(-demand // order.stack) for size, demand in zip(order.sizes.tolist(), order.demand.tolist())
        )
        cycles = -(-stacked // int(order.rooms.max()))
        return (order.round_stock_cost(material_bound(order)) + order.cycle_cost * cycles) / order.cost_scale

    def strategy(self, budget: Budget, memory_mb: float, proving: bool) -> Strategy:
        return Strategy(AllPatterns() if proving else Recut(), (), 0.0)

    def open_search(self, budget: Budget, worker: Worker, listener: Listener | None) -> CuttingSearch:
        return CuttingSearch(self, budget, worker, listener)

    def read_solution(self, given: Any) -> Plan:
        if not isinstance(given, Plan):
            raise InputError(f"a cutting solution is a result's plan, not a {type(given).__name__}")
        try:
            surplus = check(self, given).surplus
        except ContractError as error:
            raise InputError(str(error)) from None
        return given._replace(allows_surplus=bool(surplus))

    def fallback(self) -> Plan:
        if (cuts := longest_first(self.scaled)) is None:
            longest = max(self.pieces, key=lambda piece: piece.length).label
            raise InputError(
                f"found no plan within the stock on hand, from {longest!r} down; add stock or allow more time"
            )
        return Plan(tuple(cuts.items()))

    def verify(self, solution: ScoredPlan) -> tuple[float, Plan]:
        cuts = solution.plan.cuts
        order = quick_order([pattern for pattern, _ in cuts], self.size)
        plan = solution.plan._replace(cuts=tuple(cuts[index] for index in order))
        cost = check(self, plan).cost
        return int(cost) if self.integral else float(cost), plan

    def record(self, solution: Plan) -> Any:
        return [{"stock": stock, "count": objects, "pieces": pieces} for (stock, pieces), objects in solution.cuts]

    def read_record(self, record: Any) -> Plan:
        cuts = ((Pattern(cut["stock"], tuple(map(tuple, cut["pieces"]))), cut["count"]) for cut in record)
        return Plan(tuple(cuts), allows_surplus=True)

    def describe(self, solution: Plan) -> dict[str, Any]:
        return describe(self, solution)

    def read_description(self, description: Mapping[str, Any]) -> Plan:
        return self.read_solution(described_plan(self, description))

    def fault_as_start(self, solution: Plan) -> str | None:
        is_exact = not check(self, solution).surplus
        return None if is_exact else "a start must meet the demand exactly, but this plan overproduces"

    def facts(self, measures: Mapping[str, float]) -> dict[str, float]:
        return {caption: value for caption, value in super().facts(measures).items() if value or caption != "surplus"}
