"""The bounded knapsack that prices patterns: a table where that is small, else branch and bound."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import compiled, kernel
from metaseq.compiler.llvm import pointer_to

_SMALL_TABLE = 1_000_000
_LARGEST_TABLE = 20_000_000
_MOST_NODES = 100_000


def best_pattern(values: Floats, sizes: Ints, limits: Ints, room: int) -> tuple[Ints, float]:
    """The counts of greatest value that fit, and a value that no counts exceed.

    The two agree unless the room is so fine that the search had to give up.
    """
    limits = np.where(values > 1e-12, np.minimum(limits, room // sizes), 0)
    cells = float(np.ceil(np.log2(limits + 1)).sum()) * room
    if cells > _SMALL_TABLE:
        ranking = np.flatnonzero(limits)
        ranking = ranking[np.argsort(-values[ranking] / sizes[ranking], kind="stable")]
        counts = np.zeros_like(limits)
        counts[ranking], most, is_complete = _branch_and_bound(values[ranking], sizes[ranking], limits[ranking], room)
        if is_complete or cells > _LARGEST_TABLE:
            return counts, most
    return _by_table(values, sizes, limits, room) if cells else (limits, 0.0)


@kernel
def relax_row(previous: Floats, following: Floats, size: int, value: float) -> None:
    """Improve each cell of `following` by adding a bundle to the cell of `previous` that leaves it room."""
    source, target = pointer_to(previous), pointer_to(following)
    for cell in range(len(following) - size):
        target[cell + size] = max(target[cell + size], source[cell] + value)


@compiled
def _by_table(values: Floats, sizes: Ints, limits: Ints, room: int) -> tuple[Ints, float]:
    """Each piece comes in bundles of 1, 2, 4, ..., so that any count up to its limit is a choice of bundles."""
    bundles, count = np.empty((64 * len(sizes), 2), np.int64), 0
    for piece in range(len(sizes)):
        left, bundle = limits[piece], 1
        while left:
            bundles[count] = piece, min(bundle, left)
            left, bundle, count = left - min(bundle, left), 2 * bundle, count + 1
    best, following = np.zeros(room + 1), np.zeros(room + 1)
    is_taken = np.empty((count, room + 1), np.bool_)
    for index in range(count):
        piece, bundle = bundles[index]
        relax_row(best, following, bundle * sizes[piece], bundle * values[piece])
        for cell in range(room + 1):
            is_taken[index, cell], best[cell] = following[cell] > best[cell], following[cell]
    counts, cell = np.zeros(len(sizes), np.int64), room
    for index in range(count - 1, -1, -1):
        if is_taken[index, cell]:
            piece, bundle = bundles[index]
            counts[piece] += bundle
            cell -= bundle * sizes[piece]
    return counts, best[room]


@compiled
def _branch_and_bound(values: Floats, sizes: Ints, limits: Ints, room: int) -> tuple[Ints, float, bool]:
    """Depth first over pieces that are sorted by falling value for their size."""
    counts, best = np.zeros(len(sizes), np.int64), np.zeros(len(sizes), np.int64)
    best_value, value, first, ceiling = 0.0, 0.0, 0, room * values[0] / sizes[0]
    for _ in range(_MOST_NODES):
        for piece in range(first, len(sizes)):
            if sizes[piece] <= room:
                counts[piece] = min(limits[piece], room // sizes[piece])
                room, value = room - counts[piece] * sizes[piece], value + counts[piece] * values[piece]
        if value > best_value:
            best_value, best = value, counts.copy()
        for first in range(len(sizes), -1, -1):
            if first == 0:
                return best, best_value * (1 + 1e-10), True
            last = first - 1
            if counts[last]:
                counts[last] -= 1
                room, value = room + sizes[last], value - values[last]
                if first < len(sizes) and value + room * values[first] / sizes[first] > best_value * (1 + 1e-11):
                    break
                # Fewer of this piece would only lower the bound further.
                room, value = room + counts[last] * sizes[last], value - counts[last] * values[last]
                counts[last] = 0
    return best, ceiling, False
