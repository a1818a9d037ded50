"""The cutting problem."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from metaseq.core.budget import Budget
from metaseq.core.errors import ContractError, InputError
from metaseq.core.problem import Problem, Sheet, Strategy
from metaseq.core.search import Listener, Worker
from metaseq.core.text import counted
from metaseq.problems.cutting.checker import check, cycles_for, offcut
from metaseq.problems.cutting.model import AllPatterns
from metaseq.problems.cutting.order import Piece, Plan, Stock, common_scale, exact, plain
from metaseq.problems.cutting.recut import Recut
from metaseq.problems.cutting.relaxation import material_bound
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled, longest_first
from metaseq.problems.cutting.search import CuttingSearch, ScoredPlan
from metaseq.problems.cutting.sequencing import quick_order

_FINEST = 2**48
_MOST_PIECES = 10**9


class Cutting(Problem):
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

    def __init__(
        self,
        pieces: Iterable[Sequence[Any]],
        stock: float | Fraction | Iterable[float | Sequence[Any]],
        *,
        kerf: float | Fraction = 0,
        trim: float | Fraction = 0,
        saw_capacity: int | None = None,
        cycle_cost: float | Fraction = 1,
        max_open_stacks: int | None = None,
        name: str = "instance",
    ) -> None:
        self.name = name
        self.pieces = tuple(piece for piece in map(_piece, pieces) if piece.quantity)
        self.stock = _stock_list(stock if isinstance(stock, Iterable) and not isinstance(stock, str) else [stock])
        self.kerf, self.trim = _at_least_zero(kerf, "the kerf"), _at_least_zero(trim, "the trim")
        self.cycle_cost = _at_least_zero(cycle_cost, "the cycle cost")
        self.saw_capacity = None if saw_capacity is None else _whole(saw_capacity, "the saw capacity", 1)
        self.max_open_stacks = None if max_open_stacks is None else _whole(max_open_stacks, "max_open_stacks", 1)
        if not self.pieces:
            raise InputError("there are no pieces to cut")
        self._check_stock_suffices()
        self.integral = self.scaled.cost_scale == 1

    def _check_stock_suffices(self) -> None:
        """The pieces from each length upwards must fit into the stock that is long enough for them."""
        needed = Fraction(0)
        for label, length, quantity in sorted(self.pieces, key=lambda piece: -piece.length):
            usable = [stock for stock in self.stock if stock.length - self.trim >= length and stock.available != 0]
            if not usable:
                longest = max((stock.length for stock in self.stock if stock.available != 0), default=Fraction(0))
                trimmed = f", less a trim of {plain(self.trim)}" if self.trim else ""
                raise InputError(
                    f"piece {label!r} is {plain(length)} long, but the longest stock is {plain(longest)}{trimmed}"
                )
            needed += (length + self.kerf) * quantity
            if all(stock.available is not None for stock in usable):
                rooms = [(stock.length - self.trim + self.kerf, stock.available or 0) for stock in usable]
                fitting = sum(room // (length + self.kerf) * count for room, count in rooms)
                if needed > sum(room * count for room, count in rooms) or fitting < quantity:
                    raise InputError(f"there is too little stock: it runs out at the piece {label!r}")

    @cached_property
    def scaled(self) -> Scaled:
        sizes = [piece.length + self.kerf for piece in self.pieces]
        scale = common_scale(sizes)
        step = math.gcd(*(int(size * scale) for size in sizes))
        rooms = [max(math.floor((stock.length - self.trim + self.kerf) * scale / step), 1) for stock in self.stock]
        cycle_cost = self.cycle_cost if self.saw_capacity else Fraction(0)
        cost_scale = common_scale([cycle_cost, *(stock.cost for stock in self.stock)])
        if max(rooms) > _FINEST or cost_scale * max(cycle_cost, *(stock.cost for stock in self.stock)) > _FINEST:
            raise InputError("the lengths or costs have too many digits; round them")
        shortest, limit = min(piece.length for piece in self.pieces), self.max_open_stacks
        counts = [
            0
            if stock.length - self.trim < shortest
            else UNLIMITED
            if stock.available is None
            else min(stock.available, UNLIMITED)
            for stock in self.stock
        ]
        return Scaled(
            sizes=np.array([int(size * scale) // step for size in sizes]),
            demand=np.array([piece.quantity for piece in self.pieces]),
            rooms=np.array(rooms),
            costs=np.array([int(stock.cost * cost_scale) for stock in self.stock]),
            available=np.array(counts),
            stack=(self.saw_capacity or 1) if cycle_cost else 1,
            cycle_cost=int(cycle_cost * cost_scale),
            cost_scale=cost_scale,
            most_open=limit if limit and limit < len(self.pieces) else None,
        )

    @property
    def size(self) -> int:
        return len(self.pieces)

    def summary(self) -> str:
        total = counted(sum(piece.quantity for piece in self.pieces), "piece")
        stock = f"stock {plain(self.stock[0].length)}" if len(self.stock) == 1 else f"{len(self.stock)} stock lengths"
        settings = {
            "kerf": self.kerf,
            "trim": self.trim,
            "saw capacity": self.saw_capacity,
            "open stacks at most": self.max_open_stacks,
        }
        extras = "".join(f", {key} {plain(Fraction(value))}" for key, value in settings.items() if value)
        return f"{total} of {counted(self.size, 'kind')}, {stock}{extras}"

    def content(self) -> tuple[Any, ...]:
        return (
            self.pieces,
            self.stock,
            self.kerf,
            self.trim,
            self.saw_capacity,
            self.cycle_cost,
            self.max_open_stacks,
        )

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

    def measures(self, solution: Plan) -> dict[str, float]:
        totals = check(self, solution)
        counts = {"objects": totals.objects, "cycles": totals.cycles, "patterns": len(solution.cuts)}
        return counts | {
            "waste": plain(totals.waste),
            "open_stacks": totals.open_stacks,
            "surplus": sum(totals.surplus.values()),
        }

    def describe(self, solution: Plan) -> dict[str, Any]:
        def listed(counts: Iterable[tuple[int, int]]) -> list[dict[str, Any]]:
            longest_first = sorted(counts, key=lambda pair: -self.pieces[pair[0]].length)
            return [
                {
                    "label": self.pieces[piece].label,
                    "length": plain(self.pieces[piece].length),
                    "count": count,
                }
                for piece, count in longest_first
            ]

        patterns = [
            {
                "stock": plain(self.stock[pattern.stock].length),
                "count": objects,
                "cycles": cycles_for(self, objects),
                "offcut": plain(max(offcut(self, pattern), Fraction(0))),
                "pieces": listed(pattern.pieces),
            }
            for pattern, objects in solution.cuts
        ]
        return {"patterns": patterns, "surplus_pieces": listed(check(self, solution).surplus.items())}

    def sheet(self, solution: Plan) -> Sheet:
        rows = [
            (number, cut["stock"], cut["count"], cut["cycles"], cut["offcut"], *piece.values())
            for number, cut in enumerate(self.describe(solution)["patterns"], start=1)
            for piece in cut["pieces"]
        ]
        return Sheet(("pattern", "stock", "objects", "cycles", "offcut", "label", "length", "count"), rows, grouped=5)


def _at_least_zero(value: Any, what: str) -> Fraction:
    if (number := exact(value, what)) < 0:
        raise InputError(f"{what} must not be negative, but is {plain(number)}")
    return number


def _whole(value: Any, what: str, least: int) -> int:
    number = exact(value, what)
    if number.denominator != 1 or not least <= number <= _MOST_PIECES:
        raise InputError(f"{what} must be a whole number from {least} to {_MOST_PIECES:,}, not {plain(number)}")
    return int(number)


def _piece(row: Sequence[Any]) -> Piece:
    if not isinstance(row, Sequence) or len(row) != 3:
        raise InputError(f"a piece is (label, length, quantity), not {row!r}")
    label, length = str(row[0]), exact(row[1], f"the length of piece {str(row[0])!r}")
    if length <= 0:
        raise InputError(f"piece {label!r} has the length {plain(length)}; it must be more than 0")
    return Piece(label, length, _whole(row[2], f"the quantity of piece {label!r}", 0))


def _stock_list(rows: Iterable[Any]) -> tuple[Stock, ...]:
    """The stock with exact numbers and default costs. Rows of equal length and cost are added up."""
    given = [Stock(*row[:3]) if isinstance(row, list | tuple) else Stock(row) for row in rows]
    lengths = [exact(stock.length, "a stock length") for stock in given]
    if not given or min(lengths) <= 0:
        raise InputError("give at least one stock length, and none that is 0 or less")
    if len({stock.cost is None for stock in given}) > 1:
        raise InputError("give a cost for every stock length, or for none")
    counts: dict[tuple[Fraction, Fraction], int | None] = {}
    for length, (_, cost, available) in zip(lengths, given):
        default = length if len(set(lengths)) > 1 else Fraction(1)
        key = length, default if cost is None else _at_least_zero(cost, f"the cost of stock {plain(length)}")
        so_far = counts.get(key, 0)
        is_limited = available is not None and so_far is not None
        counts[key] = (
            (so_far or 0) + _whole(available, f"the count of stock {plain(length)}", 0) if is_limited else None
        )
    return tuple(Stock(length, cost, available) for (length, cost), available in counts.items())
