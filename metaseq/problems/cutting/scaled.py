"""An order in whole numbers, as the solvers see it."""

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from metaseq.compiler.arrays import Ints
from metaseq.problems.cutting.plans import Cuts, Pattern

UNLIMITED = 1 << 60


@dataclass(frozen=True)
class Scaled:
    """Each piece takes up its length and one kerf. Each stock has room for one kerf more than its length.

    Attributes:
        stack: The objects that one saw cycle cuts; 1 where cycles do not matter.
        cost_scale: The costs here are the user's times this.
        most_open: The limit on open stacks, if it can bind.
    """

    sizes: Ints
    demand: Ints
    rooms: Ints
    costs: Ints
    available: Ints
    stack: int
    cycle_cost: int
    cost_scale: int
    most_open: int | None

    def used(self, pattern: Pattern) -> int:
        return sum(self.sizes.item(piece) * count for piece, count in pattern.pieces)

    def stock_cost(self, cuts: Iterable[tuple[Pattern, int]]) -> int:
        return sum(self.costs.item(pattern.stock) * objects for pattern, objects in cuts)

    def cost(self, cuts: Cuts) -> int:
        return self.stock_cost(cuts.items()) + self.cycle_cost * sum(
            -(-objects // self.stack) for objects in cuts.values()
        )

    def round_stock_cost(self, bound: float) -> int:
        """The least stock cost that is possible at or above a bound, allowing for rounding errors in it."""
        step = math.gcd(*self.costs.tolist()) or 1
        return step * max(math.ceil(bound / step * (1 - 1e-11) - 1e-7), 0)

    def after(self, cuts: Iterable[tuple[Pattern, int]]) -> "Scaled":
        """The demand and the stock that are left after these cuts."""
        demand, available = self.demand.copy(), self.available.copy()
        for pattern, objects in cuts:
            available[pattern.stock] -= objects
            for piece, count in pattern.pieces:
                demand[piece] -= count * objects
        return replace(self, demand=demand, available=available)

    def in_stacks(self, height: int, round_up: bool) -> "Scaled":
        """The order whose objects are whole stacks of this height."""
        demand = -(-self.demand // height) if round_up else self.demand // height
        return replace(self, demand=demand, available=self.available // height, stack=1, cycle_cost=0)

    def most_objects(self, pattern: Pattern) -> int:
        """How often a pattern can be cut without surplus."""
        return min(
            self.available.item(pattern.stock),
            *(self.demand.item(piece) // count for piece, count in pattern.pieces),
        )


def as_pattern(stock: int, counts: Ints, pieces: Ints | None = None) -> Pattern:
    """The pattern with these counts of all pieces, or of some."""
    held = np.flatnonzero(counts)
    return Pattern(stock, tuple(zip((held if pieces is None else pieces[held]).tolist(), counts[held].tolist())))


def longest_first(order: Scaled) -> Cuts | None:
    """A quick plan that fills each object with the longest pieces that fit. None if the stock runs out.

    Under a limit on open stacks it looks only at that many of the longest pieces still wanted.
    """
    sizes, demand, available = order.sizes.tolist(), order.demand.tolist(), order.available.tolist()
    waiting = sorted(np.flatnonzero(order.demand).tolist(), key=sizes.__getitem__)
    cuts: Cuts = {}

    def fill(stock: int) -> tuple[float, Pattern]:
        room, end, pieces = order.rooms.item(stock), len(waiting), []
        first = max(end - (order.most_open or end), 0)
        while (end := bisect.bisect_right(waiting, room, first, end, key=sizes.__getitem__) - 1) >= first:
            pieces.append((waiting[end], min(demand[waiting[end]], room // sizes[waiting[end]])))
            room -= pieces[-1][1] * sizes[waiting[end]]
        return order.costs.item(stock) / (order.rooms.item(stock) - room), Pattern(stock, tuple(sorted(pieces)))

    while waiting:
        fitting = [
            stock for stock, room in enumerate(order.rooms.tolist()) if available[stock] and room >= sizes[waiting[-1]]
        ]
        if not fitting:
            return None
        _, pattern = min(map(fill, fitting))
        objects = min(available[pattern.stock], *(demand[piece] // count for piece, count in pattern.pieces))
        cuts[pattern] = cuts.get(pattern, 0) + objects
        available[pattern.stock] -= objects
        for piece, count in pattern.pieces:
            demand[piece] -= count * objects
            if not demand[piece]:
                waiting.remove(piece)
    return cuts
