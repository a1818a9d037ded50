"""A cutting order: checked, and in the whole numbers that the solvers work with."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted
from metaseq.core.problem import Problem
from metaseq.problems.cutting.order import Piece, Stock, common_scale, exact, plain
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled

_FINEST = 2**48


_MOST_PIECES = 10**9


class CuttingInstance(Problem):
    """What the checker and the methods know of an order. `Cutting` adds the ways in and out."""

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
