"""The patterns that can be part of a plan better than the best one known, by the relaxation's prices.

A plan costs the prices' bound plus its patterns' reduced costs. So none of those exceeds the gap between the two.
"""

import math
import operator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import compiled
from metaseq.problems.cutting.plans import Pattern
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled, as_pattern
from metaseq.problems.cutting.solving.knapsack import relax_row
from metaseq.problems.cutting.solving.relaxation import Relaxation

_MOST_STEPS = 8_000_000
_MOST_CELLS = 500_000
_TRIES = 6
_TOLERANCE = 1e-6


class _Items(NamedTuple):
    values: Floats
    sizes: Ints
    limits: Ints


class _Wanted(NamedTuple):
    """One that `is_full` leaves room for no other piece."""

    room: int
    least_value: float
    most_waste: int
    is_full: bool


class _Pricing:
    def __init__(self, order: Scaled, relaxation: Relaxation, cost: int) -> None:
        rents = np.where(order.available < UNLIMITED // 2**30, relaxation.rents, 0)
        bound = relaxation.prices @ order.demand - rents @ order.available
        self._order, self._prices, self._slack = order, order.costs + rents, _TOLERANCE * (order.costs.max() or 1)
        # The solver's tolerance lets a reduced cost be a little below 0, for each object of a plan.
        gap = cost - (math.gcd(*order.costs.tolist()) or 1) - bound + self._slack * (order.demand.sum() + 1)
        self.gap, self.is_sound = max(gap, self._slack), True
        wanted = np.flatnonzero(order.demand)
        self._pieces = wanted[np.argsort(-order.sizes[wanted], kind="stable")]
        self._items = _Items(relaxation.prices[self._pieces], order.sizes[self._pieces], order.demand[self._pieces])

    def find(self, stock: int, gap: float, most: int, most_waste: int | None = None) -> tuple[Ints, bool]:
        """The counts of patterns within the gap, and whether that is all. Without `most_waste` they are full ones."""
        room, price = self._order.rooms.item(stock), float(self._prices[stock])
        wanted = _Wanted(room, price - gap, room if most_waste is None else most_waste, most_waste is None)
        found = np.empty((most, len(self._pieces)), np.int64)
        count, is_whole = _enumerate(self._items, wanted, found)
        self.is_sound &= bool((found[:count] @ self._items.values).max(initial=0) <= price + self._slack)
        return found[:count], is_whole

    def patterns(self, stock: int, found: Ints) -> list[Pattern]:
        ranking = np.argsort(self._pieces)
        pieces = self._pieces[ranking]
        return [as_pattern(stock, counts, pieces) for counts in found[:, ranking]]


def promising_patterns(order: Scaled, relaxation: Relaxation, cost: int, most: int) -> tuple[list[Pattern], bool]:
    """Full patterns of low reduced cost, and whether they can cover the demand of every plan whose stock costs less."""
    pricing, found = _Pricing(order, relaxation, cost), dict[int, Ints]()
    for attempt in range(_TRIES):
        found, is_whole = {}, True
        for stock in np.flatnonzero(order.available).tolist():
            room_left = most - sum(map(len, found.values()))
            found[stock], are_all = pricing.find(stock, pricing.gap / 3**attempt, room_left)
            is_whole &= are_all
            if not is_whole and attempt < _TRIES - 1:
                break
        if is_whole:
            break
    patterns = [pattern for stock, counts in found.items() for pattern in pricing.patterns(stock, counts)]
    return patterns, attempt == 0 and pricing.is_sound


def possible_patterns(order: Scaled, relaxation: Relaxation, objects: int, most: int) -> list[Pattern] | None:
    """With one stock length: all that a plan of at most so many objects can hold, unless there are more than `most`.

    A relaxation ends once it meets the material's bound, whatever its prices. Then the lengths serve as prices.
    """
    stock = int(order.available.argmax())
    room, cost = order.rooms.item(stock), order.costs.item(stock)
    waste = objects * room - sum(map(operator.mul, order.sizes.tolist(), order.demand.tolist()))
    for priced in (
        relaxation,
        replace(relaxation, prices=order.sizes.astype(float) * cost / room, rents=0 * relaxation.rents),
    ):
        pricing = _Pricing(order, priced, cost * (objects + 1))
        found, is_whole = pricing.find(stock, pricing.gap, most, min(max(waste, 0), room))
        if pricing.is_sound:
            return pricing.patterns(stock, found) if is_whole else None
    return None


@compiled
def _most_values(items: _Items, wanted: _Wanted, cell: int) -> Floats:
    """By piece and by room in cells: at least what that piece and the later ones can be worth there."""
    values, sizes, limits = items
    cells = wanted.room // cell + 1
    table, before = np.empty((len(sizes) + 1, cells)), np.empty(cells)
    for room in range(cells):
        table[-1, room] = -np.inf if cell == 1 and room > wanted.most_waste else 0.0
    for piece in range(len(sizes) - 1, -1, -1):
        left, bundle = min(limits[piece], wanted.room // sizes[piece]), 1
        for room in range(cells):
            table[piece, room] = table[piece + 1, room]
        while left:
            for room in range(cells):
                before[room] = table[piece, room]
            relax_row(before, table[piece], bundle * sizes[piece] // cell, bundle * values[piece])
            left -= bundle
            bundle = min(2 * bundle, left)
    return table


@compiled
def _enumerate(items: _Items, wanted: _Wanted, found: Ints) -> tuple[int, bool]:
    """Write the counts of the wanted patterns, depth first. Returns their number, and whether that is all."""
    values, sizes, limits = items
    cell = wanted.room * len(sizes) // _MOST_CELLS + 1
    table, counts = _most_values(items, wanted, cell), np.full(len(sizes), -1)
    room, value, piece, count = wanted.room, 0.0, 0, 0
    for _ in range(_MOST_STEPS):
        change = -1 if counts[piece] >= 0 else min(limits[piece], room // sizes[piece]) if sizes[piece] <= room else 0
        if counts[piece] == 0:
            counts[piece], piece = -1, piece - 1
            if piece < 0:
                return count, True
            continue
        counts[piece] = max(counts[piece], 0) + change
        room, value = room - change * sizes[piece], value + change * values[piece]
        if value + table[piece + 1, room // cell if cell > 1 else room] < wanted.least_value:
            continue
        if piece + 1 < len(sizes):
            piece += 1
        elif room <= wanted.most_waste and room < wanted.room:
            is_kept = True
            for other in range(len(sizes) if wanted.is_full else 0):
                is_kept &= counts[other] == limits[other] or sizes[other] > room
            if is_kept and count == len(found):
                return count, False
            for other in range(len(sizes) if is_kept else 0):
                found[count, other] = counts[other]
            count += is_kept
    return count, False
