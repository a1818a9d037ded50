"""A cutting order: checked, and in the whole numbers that the solvers work with."""

import copy
import math
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from metaseq.basics.errors import InputError, naming
from metaseq.basics.text import counted
from metaseq.core.problem import Problem
from metaseq.problems.cutting.arguments import at_least_zero, checked_pieces, checked_stock, whole
from metaseq.problems.cutting.plans import Lots, common_scale, plain
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled
from metaseq.tables.lengths import Wording

_FINEST = 2**48
OR_PARTIAL = "For a plan of what can be cut, give --partial"

NO_PLAN = f"there is too little stock: no plan cuts all the pieces. {OR_PARTIAL}"


class CuttingInstance(Problem):
    """An order as the checker and the methods know it. `Cutting` adds reading and writing."""

    wording = Wording()
    lots = Lots((), ())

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
        min_remnant: float | Fraction | None = None,
        partial: bool = False,
    ) -> None:
        self.name, self.partial = name, bool(partial)
        self.pieces, self.piece_materials = checked_pieces(pieces)
        rows = stock if isinstance(stock, Iterable) and not isinstance(stock, str) else [stock]
        self.stock, self.stock_materials = checked_stock(rows, self.materials)
        self.kerf, self.trim = at_least_zero(kerf, "the kerf"), at_least_zero(trim, "the trim")
        self.cycle_cost = at_least_zero(cycle_cost, "the cycle cost")
        self.min_remnant = None if min_remnant is None else at_least_zero(min_remnant, "the least remnant")
        self.saw_capacity = None if saw_capacity is None else whole(saw_capacity, "the saw capacity", 1)
        self.max_open_stacks = None if max_open_stacks is None else whole(max_open_stacks, "max_open_stacks", 1)
        cycle_cost = self.cycle_cost if self.saw_capacity else Fraction(0)
        costs = [cycle_cost, *(stock.cost for stock in self.stock)]
        self.integral = common_scale(costs) == 1
        if self.partial and not any(map(self.can_cut, range(self.size))):
            raise InputError("no piece fits the stock")
        for material in self.materials:
            with self.naming_material(material):
                part = self.only(*self.indices_of(material)) if len(self.materials) > 1 else self
                if not self.partial:
                    part._check_stock_suffices()
                if part.stock:
                    _ = part.scaled  # It refuses too many digits.

    @cached_property
    def materials(self) -> tuple[str, ...]:
        """Return the names of the materials. A piece that names no material has the material ""."""
        return tuple(dict.fromkeys(self.piece_materials))

    def naming_material(self, material: str) -> AbstractContextManager[None]:
        return naming(f"material {material!r}") if len(self.materials) > 1 else nullcontext()

    def indices_of(self, material: str) -> tuple[list[int], list[int]]:
        """Return the indices of a material's pieces, and the indices of its stock."""
        pieces, stock = (
            [index for index, name in enumerate(names) if name == material]
            for names in (self.piece_materials, self.stock_materials)
        )
        return pieces, stock

    def can_cut(self, piece: int) -> bool:
        length, material = self.pieces[piece].length, self.piece_materials[piece]
        return any(
            name == material and stock.available != 0 and stock.length - self.trim >= length
            for stock, name in zip(self.stock, self.stock_materials)
        )

    def only(self, pieces: Sequence[int], stock: Sequence[int], quantities: Sequence[int] | None = None) -> Self:
        """Return a plain order that has only these pieces and this stock, all of one material."""
        part = copy.copy(self)
        part.pieces, part.stock = tuple(self.pieces[at] for at in pieces), tuple(self.stock[at] for at in stock)
        if quantities is not None:
            part.pieces = tuple(piece._replace(quantity=count) for piece, count in zip(part.pieces, quantities))
        part.piece_materials, part.stock_materials = ("",) * len(pieces), ("",) * len(stock)
        part.min_remnant, part.partial = None, False
        return part

    def _check_stock_suffices(self) -> None:
        """The pieces from each length upwards must fit into the stock that is long enough for them."""
        if not self.stock:
            raise InputError(f"there is no stock of it. {OR_PARTIAL}")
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
                    raise InputError(f"there is too little stock: it runs out at the piece {label!r}. {OR_PARTIAL}")

    @cached_property
    def scaled(self) -> Scaled:
        """Express the order in whole numbers for the solvers. The order must have only one material."""
        sizes = [piece.length + self.kerf for piece in self.pieces]
        scale = common_scale(sizes)
        step = math.gcd(*(int(size * scale) for size in sizes))
        rooms = [max(math.floor((stock.length - self.trim + self.kerf) * scale / step), 1) for stock in self.stock]
        cycle_cost = self.cycle_cost if self.saw_capacity else Fraction(0)
        cost_scale = common_scale([cycle_cost, *(stock.cost for stock in self.stock)])
        if max(rooms) > _FINEST or cost_scale * max(cycle_cost, *(stock.cost for stock in self.stock)) > _FINEST:
            raise InputError("the lengths or costs have too many digits; round them")
        shortest, limit = min(piece.length for piece in self.pieces), self.max_open_stacks
        counts = []
        for stock in self.stock:
            if stock.length - self.trim < shortest:
                counts.append(0)
            elif stock.available is None:
                counts.append(UNLIMITED)
            else:
                counts.append(min(stock.available, UNLIMITED))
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
        lengths = {stock.length for stock in self.stock}
        stock = f"stock {self.wording.show(min(lengths))}" if len(lengths) == 1 else f"{len(lengths)} stock lengths"
        settings = {
            "kerf": self.kerf and self.wording.show(self.kerf),
            "trim": self.trim and self.wording.show(self.trim),
            "remnants from": self.min_remnant and self.wording.show(self.min_remnant),
            "saw capacity": self.saw_capacity,
            "open stacks at most": self.max_open_stacks,
        }
        extras = "".join(f", {key} {value}" for key, value in settings.items() if value)
        text = f"{total} of {counted(self.size, 'kind')}"
        if len(self.materials) > 1:
            text += f" in {len(self.materials)} materials"
        text += f", {stock}{extras}"
        if self.wording.unit:
            text += f" (lengths in {self.wording.unit})".replace("in in", "in inches")
        return text

    @property
    def is_plain(self) -> bool:
        """Tell whether the order has one material, must be cut whole, and keeps no remnants."""
        return len(self.materials) == 1 and self.min_remnant is None and not self.partial

    def content(self) -> tuple[Any, ...]:
        saw = self.kerf, self.trim, self.saw_capacity, self.cycle_cost, self.max_open_stacks
        more = () if self.is_plain else (self.piece_materials, self.stock_materials, self.min_remnant, self.partial)
        return self.pieces, self.stock, *saw, *more
