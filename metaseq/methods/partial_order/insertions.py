"""The compiled steps of partial ordering: inserting an element at every place of many partial orders."""

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Pointer
from metaseq.compiler.jit import compiled, inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to
from metaseq.compiler.vectors import load, store
from metaseq.model.routines import COST
from metaseq.model.scorer import score_sound_orders, stopped
from metaseq.model.scorer_state import Scorer

_BATCH = 128
"""So many children are scored at once."""
_LANES = 4
"""So many elements are copied as one vector."""


@kernel
def _write_child(parent: Ints, length: int, source: int, place: int, child: Ints) -> None:
    """Write the start of `parent` with its element at `source` inserted at `place` of the first `length`."""
    old, new = pointer_to(parent), pointer_to(child)
    _copy(old, new, 0, len(child))
    _copy(advance(old, -1), new, place + 1, length + 1)
    if length < source < len(child):
        new[source] = old[length]
    new[place] = old[source]


@inlined
def _copy(old: Pointer, new: Pointer, start: int, end: int) -> None:
    """Copy a range in short vectors, of which the last overlaps the one before.

    The vectors that LLVM would choose are too long for these few elements.
    """
    if end - start >= _LANES:
        for position in range(start, end - _LANES, _LANES):
            store(new, position, load(old, position, _LANES))
        store(new, end - _LANES, load(old, end - _LANES, _LANES))
    elif end > start:  # The range has at most three elements: a first, a middle and a last.
        middle = (start + end) // 2
        new[start], new[middle], new[end - 1] = old[start], old[middle], old[end - 1]


@compiled
def insertion_costs(scorer: Scorer, orders: Ints, length: int, sources: Ints) -> Floats:
    """Return each row's cost of inserting its element at `sources[row]` at each place of the partial order."""
    places = length + 1
    costs = np.full(len(orders) * places, np.inf)
    children = np.empty((_BATCH, places), np.int64)
    scores = np.empty((_BATCH, 2))
    row = place = 0
    for first in range(0, len(costs), _BATCH):
        if stopped(scorer):
            break
        count = min(_BATCH, len(costs) - first)
        for child in range(count):
            _write_child(orders[row], length, sources[row], place, children[child])
            if place < length:
                place += 1
            else:
                row += 1
                place = 0
        score_sound_orders(scorer, children[:count], scores)
        for child in range(count):
            costs[first + child] = scores[child, COST]
    return costs.reshape(len(orders), places)


@compiled
def make_children(orders: Ints, length: int, sources: Ints, rows: Ints, places: Ints) -> Ints:
    """Return a child for each pair of a row and a place: that row's order with its next element at that place."""
    children = np.empty((len(rows), orders.shape[1]), np.int64)
    for child in range(len(rows)):
        _write_child(orders[rows[child]], length, sources[rows[child]], places[child], children[child])
    return children
