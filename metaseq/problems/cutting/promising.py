"""The patterns that can be part of a plan better than the best one known, by the relaxation's prices."""

import math

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import compiled
from metaseq.problems.cutting.order import Pattern
from metaseq.problems.cutting.relaxation import Relaxation
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled, as_pattern

_MOST_NODES = 1_000_000
_TRIES = 6
_TOLERANCE = 1e-6


def promising_patterns(order: Scaled, relaxation: Relaxation, cost: int, most: int) -> tuple[list[Pattern], bool]:
    """Full patterns of low reduced cost, and whether every plan whose stock costs less can be made of them.

    A plan costs the prices' bound plus its patterns' reduced costs. So none of those exceeds the gap between the two.
    """
    rents = np.where(order.available < UNLIMITED // 2**30, relaxation.rents, 0)
    bound, slack = relaxation.prices @ order.demand - rents @ order.available, _TOLERANCE * (order.costs.max() or 1)
    # The solver's tolerance lets a reduced cost be a little below 0, for each object of a plan.
    gap = cost - (math.gcd(*order.costs.tolist()) or 1) - bound + slack * (order.demand.sum() + 1)
    ranking = np.argsort(-relaxation.prices / order.sizes, kind="stable")
    items = relaxation.prices[ranking], order.sizes[ranking], order.demand[ranking]
    patterns: list[Pattern] = []
    for attempt in range(_TRIES):
        patterns, is_whole, is_priced = [], True, True
        for stock in np.flatnonzero(order.available).tolist():
            price, found = order.costs[stock] + rents[stock], np.empty((most - len(patterns), len(ranking)), np.int64)
            count, is_whole = _enumerate(items, order.rooms.item(stock), price - max(gap, slack) / 3**attempt, found)
            is_priced &= bool((found[:count] @ items[0]).max(initial=0) <= price + slack)
            if not is_whole and attempt < _TRIES - 1:
                break
            patterns += [as_pattern(stock, counts) for counts in found[:count, np.argsort(ranking)]]
        else:
            return patterns, attempt == 0 and is_priced
    return patterns, False


@compiled
def _enumerate(items: tuple[Floats, Ints, Ints], room: int, least: float, found: Ints) -> tuple[int, bool]:
    """Write the counts that are worth at least so much and leave room for no other piece, and say if that is all.

    The pieces are sorted by falling value for their size.
    """
    values, sizes, limits = items
    counts, value, first, count = np.zeros(len(sizes), np.int64), 0.0, 0, 0
    for _ in range(_MOST_NODES // len(sizes) * 8):
        for piece in range(first, len(sizes)):
            counts[piece] = min(limits[piece], room // sizes[piece]) if sizes[piece] <= room else 0
            room, value = room - counts[piece] * sizes[piece], value + counts[piece] * values[piece]
        is_kept, held = value >= least, 0
        for piece in range(len(sizes) if is_kept else 0):
            is_kept, held = is_kept and (counts[piece] == limits[piece] or sizes[piece] > room), held + counts[piece]
        if is_kept and held:
            if count == len(found):
                return count, False
            for piece in range(len(sizes)):
                found[count, piece] = counts[piece]
            count += 1
        for first in range(len(sizes), -1, -1):
            if first == 0:
                return count, True
            last = first - 1
            if counts[last]:
                counts[last] -= 1
                room, value = room + sizes[last], value - values[last]
                if first < len(sizes) and value + room * values[first] / sizes[first] >= least:
                    break
                room, value, counts[last] = room + counts[last] * sizes[last], value - counts[last] * values[last], 0
    return count, False
