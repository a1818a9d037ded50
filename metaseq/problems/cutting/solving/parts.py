"""One material's share of an order, as a plain order of its own."""

import copy
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.core.worker import Worker
from metaseq.methods.auto import Auto
from metaseq.problems.cutting.demand import CuttingInstance
from metaseq.problems.cutting.plans import Cuts, Pattern, Plan, Stock, add_cuts
from metaseq.problems.cutting.scaled import longest_first
from metaseq.problems.cutting.solving.remnants import gather_remnants
from metaseq.problems.cutting.solving.search import CuttingSearch

_SELECTING_ITERATIONS = 100


class Part:
    """Its `problem` has the pieces that are to be cut: all of the material's, unless the stock is short.

    Attributes:
        cuts: The best so far, by the indices of the whole order.
        is_settled: It is known which pieces are to be cut.
    """

    def __init__(self, whole: CuttingInstance, material: str) -> None:
        self.material, self._whole = material, whole
        self._all, self._stock = whole.indices_of(material)
        self._choose({piece: whole.pieces[piece].quantity for piece in self._all if whole.can_cut(piece)})
        self.cuts: Cuts | None = None if self._pieces else {}
        self.bound, self.has_surplus = 0.0, False
        self.is_settled = not (whole.partial and self._pieces and longest_first(self.problem.scaled) is None)
        self.ran_out_of_time = False

    def _choose(self, quantities: dict[int, int]) -> None:
        self._pieces = list(quantities)
        self.problem = self._whole.only(self._pieces, self._stock, list(quantities.values()))
        self.is_whole = all(quantities.get(piece) == self._whole.pieces[piece].quantity for piece in self._all)

    def adopt(self, plan: Plan) -> None:
        """Start from its share of a plan, unless that lacks pieces which it may be possible to cut."""
        cuts = add_cuts({}, ((pattern, objects) for pattern, objects in plan.cuts if pattern.stock in self._stock))
        if self.cuts is None and _made(cuts) == dict(
            zip(self._pieces, (piece.quantity for piece in self.problem.pieces))
        ):
            self.cuts, self.is_settled = cuts, True

    def steps(self, method: Method, budget: Budget, worker: Worker) -> Iterator[None]:
        if not self.is_settled:
            yield from self._select(budget, worker)
        if not self._pieces:
            return
        search = CuttingSearch(self.problem, budget, worker)
        if self.cuts is not None:
            search.offer(Plan(tuple(self._inward(self.cuts).items()), self.has_surplus))
        search.prove(max(self.bound, self.problem.lower_bound()))
        kept = None
        for _ in itertools.chain(search.steps(method), [None]):
            self.bound = search.lower_bound
            if (best := search.best) is not None and best is not kept:
                self.cuts, self.has_surplus, kept = self._outward(best.plan.cuts), best.plan.allows_surplus, best
            yield
        self.ran_out_of_time = search.stop_reason == "time_limit"

    def _select(self, budget: Budget, worker: Worker) -> Iterator[None]:
        """Leave the least length uncut. To that end the stock is free, and a piece can be bought at its length."""
        helper = copy.copy(self.problem)
        bought = [Stock(length + helper.trim, length) for length in sorted({piece.length for piece in helper.pieces})]
        helper.stock = (*(stock._replace(cost=Fraction(0)) for stock in helper.stock), *bought)
        helper.stock_materials, helper.saw_capacity = ("",) * len(helper.stock), None
        is_timed = budget.time_limit and not budget.iterations
        own = Budget(time_limit=budget.time_limit / 2) if is_timed else Budget(iterations=_SELECTING_ITERATIONS)  # type: ignore[operator]
        search = CuttingSearch(helper, own, worker)
        search.offer_cuts(longest_first(helper.scaled))
        search.prove(0)
        for _ in search.steps(Auto()):
            pass
        assert search.best is not None
        self.cuts = self._outward(cut for cut in search.best.plan.cuts if cut[0].stock < len(self._stock))
        self._choose(dict(sorted(_made(self.cuts).items())))
        self.is_settled = True
        yield

    def fall_back(self, worker: Worker) -> None:
        """Make do with a plan that takes no search, if there is none yet."""
        if not self.is_settled:
            next(self._select(Budget(time_limit=1e-9), worker))
        if self.cuts is None:
            self.cuts = self._outward(self.problem.fallback().cuts)

    def gather_remnants(self, worker: Worker, seconds: float) -> None:
        if self.cuts and not self.has_surplus and (least := self._whole.min_remnant) is not None:
            search = CuttingSearch(self.problem, Budget(), worker)
            self.cuts = self._outward(gather_remnants(search, self._inward(self.cuts), least, seconds).items())

    def _outward(self, cuts: Iterable[tuple[Pattern, int]]) -> Cuts:
        return _renumbered(cuts, self._pieces, self._stock)

    def _inward(self, cuts: Cuts) -> Cuts:
        pieces, stock = ({index: place for place, index in enumerate(own)} for own in (self._pieces, self._stock))
        return _renumbered(cuts.items(), pieces, stock)


def _renumbered(cuts: Iterable[tuple[Pattern, int]], pieces: Any, stock: Any) -> Cuts:
    renamed = (
        (Pattern(stock[pattern.stock], tuple((pieces[piece], count) for piece, count in pattern.pieces)), objects)
        for pattern, objects in cuts
    )
    return add_cuts({}, renamed)


def _made(cuts: Cuts) -> dict[int, int]:
    made: Counter[int] = Counter()
    for pattern, objects in cuts.items():
        made.update({piece: count * objects for piece, count in pattern.pieces})
    return dict(made)
