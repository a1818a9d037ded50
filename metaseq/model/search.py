"""The search of a permutation problem: scoring orders and applying operators, with every result checked."""

import functools
import time
from collections.abc import Callable, Generator, Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError
from metaseq.basics.rounding import agree
from metaseq.basics.text import figure
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.core.budget import Budget
from metaseq.core.counts import OperatorCounts
from metaseq.core.feasibility import INFEASIBLE
from metaseq.core.listeners import Listener
from metaseq.core.roles import Method
from metaseq.core.search import Search
from metaseq.core.steadiness import require_steady, unsteady
from metaseq.core.worker import Worker
from metaseq.model import scorer as scoring
from metaseq.model.frame import frame_of
from metaseq.model.gauges import seconds_in_plain
from metaseq.model.order_model import OrderModel
from metaseq.model.scorer_state import Scorer
from metaseq.model.totals import weigh_violation

_DRIFT = 1e-6
"""The share by which the changes of many moves may add up to another cost than the plain one."""
_QUICK_SECONDS = 0.001
"""The routine of a cost that takes longer is not run once more, after the limit, on the answer that it has scored."""


class Solution(NamedTuple):
    """An order with its cost, and the energy that breaks ties. Treat the order as read-only."""

    cost: float
    energy: float
    order: Order

    @property
    def rank(self) -> tuple[float, float]:
        """The lower rank is the better solution."""
        return self.cost, self.energy


class _Part(Protocol):
    name: ClassVar[str]
    role: ClassVar[str]


class _Operator(_Part, Protocol):
    def apply(self, search: "OrderSearch", order: Order) -> ArrayLike | None: ...


class _Crossover(_Part, Protocol):
    def cross(self, search: "OrderSearch", first: Order, second: Order) -> ArrayLike: ...


class OrderSearch(Search[Solution]):
    """The `search` that every method and operator is handed. It scores orders, keeps the best, and knows the budget."""

    problem: OrderModel

    @cached_property
    def scorer(self) -> Scorer:
        """The argument that compiled operators take to score orders and moves."""
        return self.new_scorer(is_spread=False)

    def new_scorer(self, is_spread: bool) -> Scorer:
        """Another scorer for this thread. The logbook learns of its time in a user's plain functions."""
        scorer = self.problem.make_scorer(self.worker.stop, self.worker.meter, is_spread)
        frame = frame_of(scorer)
        if frame is not None and self.problem.original.takes_declarations:
            for name, gauge in ("cost", frame.cost), ("violation", frame.violation):
                self.worker.logbook.plain_timers.append((name, functools.partial(seconds_in_plain, gauge)))
        return scorer

    @cached_property
    def memory(self) -> dict[Any, Any]:
        """Where components, which are frozen, keep what they learn of this problem during the run."""
        return {}

    def score(self, order: ArrayLike | Solution) -> Solution:
        """A copy of the order with its score. If it is not allowed, the copy is put right first."""
        if isinstance(order, Solution):
            return order
        copy = _as_integers(order, 1)
        self._mend(copy[None])
        return Solution(*scoring.score(self.scorer, copy), copy)

    def made_allowed(self, order: ArrayLike) -> Order:
        """A checked copy of a whole order, put right if it is not allowed."""
        copy = _as_integers(order, 1)
        self.require_order(copy)
        self._mend(copy[None])
        return copy

    def require_order(self, order: Order) -> None:
        if not scoring.is_order(self.scorer, order):
            raise ContractError("an order repeats an element, lacks one or holds one that does not exist")
        if len(order) != self.problem.size:
            raise ContractError(f"an order has {len(order)} of {self.problem.size} elements")

    def score_many(self, orders: ArrayLike) -> Floats:
        """A row of cost and energy for each order, by the problem's fastest path."""
        rows = _as_integers(orders, 2)
        self._mend(rows)
        scores = np.empty((len(rows), 2))
        scoring.score_orders(self.scorer, rows, scores)
        return scores

    def offer(self, solution: ArrayLike | Solution) -> bool:
        """Keep an order or a solution if it is the best so far, and say whether it is."""
        solution = self.score(solution)
        if len(solution.order) != self.problem.size:
            raise ContractError(f"an order has {len(solution.order)} of {self.problem.size} elements")
        if self.best is not None and solution.rank >= self.best.rank:
            return False
        return super().offer(solution._replace(order=solution.order.copy()))

    def offer_claimed(self, order: Order, cost: float, source: str) -> None:
        """Offer an order whose cost a problem's fast code has given, and hold that code to it."""
        solution = self.score(order)
        is_comparable = not self.stopped and max(cost, solution.cost) < INFEASIBLE
        if is_comparable and not agree(solution.cost, cost, _DRIFT):
            problem = self.problem
            claimed, found = problem.sign * cost, problem.sign * solution.cost
            if self.scorer.is_plain or not problem.has_fast_moves:
                raise unsteady(f"the cost of {problem.name}", claimed, found)
            self._require_steady(solution.order)
            fault = f"its {source} give an order the cost {figure(claimed)}, but it costs {figure(found)}"
            raise ContractError(f"{fault}; try check_contract").blaming(f"the problem {problem.name}")
        self.offer(solution)

    def _require_steady(self, order: Order) -> None:
        cost = functools.partial(self.problem.reference_cost, order)
        require_steady(f"the cost of {self.problem.name}", cost, cost())

    def apply(self, operator: _Operator, given: ArrayLike | Solution | None = None) -> Solution:
        """Run an operator on a copy of an order, check and count what it did, and offer the result."""
        before = None if given is None else self.score(given)
        order = np.arange(self.problem.size) if before is None else before.order.copy()

        def changed() -> ArrayLike:
            returned = operator.apply(self, order)
            return order if returned is None else returned

        return self._call(operator, changed, before)

    def breed(self, crossover: _Crossover, first: Solution, second: Solution) -> Solution:
        """Run a crossover on copies of two parents, as `apply` runs an operator."""
        better = min(first, second, key=lambda parent: parent.rank)
        return self._call(crossover, lambda: crossover.cross(self, first.order.copy(), second.order.copy()), better)

    def begin(self, construction: _Operator) -> Solution:
        """The warm start if there is one, or else what the construction builds."""
        return self.apply(construction) if self.best is None else self.score(self.best.order)

    def prove(self, bound: float) -> None:
        if not ("scorer" in vars(self) and self.scorer.has_skipped):  # Else it may rest on scores that were skipped.
            super().prove(bound)

    def finish(self) -> None:
        if self.stopped and (scored := self._best_scored()):
            self.offer(scored)
        if self.best is not None and self._was_cut_short():
            for order in self.problem.dealt_out(self.best.order):
                if self.offer(order):
                    self.statistics["dealt_out"] = 1

    def _was_cut_short(self) -> bool:
        """Whether the clock has stopped one of our searches before it could have tried each element at each place."""
        if self.worker.is_spent or not (self.stopped or self.seconds_left == 0):
            return False
        if any(part.is_outside_program for method in self.worker.methods for part in method.parts()):
            return False
        return self.evaluations < self.problem.size**2

    def verify(self, solution: Solution) -> tuple[float, Any]:
        is_quick = self.budget.evaluations is None and self.seconds < _QUICK_SECONDS * self.worker.evaluations
        if is_quick or not (self.stopped and self.problem.score_is_reference):
            return self._verified_afresh(solution)
        scored = self._best_scored()
        if scored is None or scored.rank != solution.rank or scored.cost >= INFEASIBLE:
            return self._verified_afresh(solution)
        cost = self.problem.sign * scored.cost
        if self.problem.integral:
            cost = int(cost)
        return cost, scored.order.tolist()

    def _verified_afresh(self, solution: Solution) -> tuple[float, Any]:
        cost, shown = super().verify(solution)
        if solution.cost < INFEASIBLE and not agree(self.problem.sign * cost, solution.cost):
            self._require_steady(solution.order)
        return cost, shown

    def _mend(self, orders: Ints) -> None:
        """Put whole orders right, so that every operator keeps to the problem's rules."""
        problem = self.problem
        is_due = problem.rules.needs_mending and orders.shape[1] == problem.size
        if is_due and all(scoring.is_order(self.scorer, row) for row in orders):
            problem.mend(orders)

    def _best_scored(self) -> Solution | None:
        """The best order that a plain cost has been asked about, whether or not a method has offered it."""
        scorer = vars(self).get("scorer")
        if scorer is None or not scorer.has_best:
            return None
        return Solution(scorer.best_cost, scorer.best_energy, scorer.best.copy())

    def steps(self, method: Method) -> Iterator[None]:
        if self.problem.size > 1:
            return super().steps(method)
        self.offer([0])  # The only order there is, so no method has to cope with it.
        self.prove(self.upper_bound)
        return iter(())

    def probe(self, method: Method, share: float, start: Solution | None) -> Generator[None, None, Solution | None]:
        # One method may drive the penalty or the price of room to where another could not work.
        totals = self.scorer.totals
        weights = totals.penalty, totals.room_price
        reached = yield from super().probe(method, share, start)
        totals.penalty, totals.room_price = weights
        return reached

    def run_apart(self, method: Method, start: Solution | None, iterations: int) -> Solution:
        """The best that a method finds from a given start, knowing nothing of this search's best."""
        inner = self._fresh(Budget(iterations=iterations), None)
        inner.best = start
        inner.prove(self.lower_bound)
        for _ in inner.steps(method):
            pass
        self.prove(inner.lower_bound)
        return inner.best or self.score(self.problem.fallback())

    def _call(self, component: _Part, make_order: Callable[[], ArrayLike], before: Solution | None) -> Solution:
        _ = self.scorer  # Making it is no part of the operator's time.
        with self.counting(component) as counts:
            best, after = self.best, self.score(make_order())
            self.offer(after)
        if before is not None and after.rank < before.rank:
            counts.improvements += 1
        if best is None or after.cost < best.cost:
            counts.new_bests += 1
        if self.problem.has_violation and before is not None and component.role == "local search":
            self.weigh_violation(after)
        return after

    def counting(self, component: _Part) -> "_Counting":
        """A block whose time and evaluations go to a part's row of statistics, and whose faults are its own."""
        return _Counting(self.worker, component)

    def weigh_violation(self, reached: Solution | Scorer) -> None:
        """Raise the penalty while the search stays infeasible, and ease it while it does not."""
        weigh_violation(self.scorer.totals, reached.cost)

    def _fresh(self, budget: Budget, listener: Listener | None) -> "OrderSearch":
        fresh = OrderSearch(self.problem, budget, self.worker, listener)
        fresh.scorer, fresh.memory = self.scorer, self.memory
        return fresh


class _Counting:
    def __init__(self, worker: Worker, component: _Part) -> None:
        self._worker, self._component = worker, component

    def __enter__(self) -> OperatorCounts:
        worker = self._worker
        self._counts = worker.operators.of(self._component)
        self._evaluations, self._started = worker.evaluations, time.perf_counter() - worker.clock.paused_seconds
        return self._counts

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        worker, counts = self._worker, self._counts
        if isinstance(error, ContractError):
            raise error.blaming(f"the {self._component.role} {self._component.name}") from None
        counts.calls += 1
        counts.evaluations += worker.evaluations - self._evaluations
        counts.seconds += time.perf_counter() - worker.clock.paused_seconds - self._started


def as_positions(given: ArrayLike, count: int, order: Order) -> Ints:
    """What a destroy operator has chosen, once it is checked."""
    positions = np.asarray(given)
    are_integers = positions.shape == (count,) and positions.dtype.kind in "iu"
    if not (
        are_integers and 0 <= positions.min() <= positions.max() < len(order) and len(set(positions.tolist())) == count
    ):
        raise ContractError(f"it must choose {count} different positions of the order")
    return positions.astype(np.int64)


def _as_integers(values: ArrayLike, dimensions: int) -> Ints:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ContractError("orders must be rows of integers, all of one length") from None
    if array.ndim != dimensions or (array.dtype.kind not in "iu" and array.size):
        raise ContractError(f"expected integers in {dimensions} dimension(s), not {array.dtype} in {array.ndim}")
    return array.astype(np.int64, order="C")
