"""What a problem compiles: the cost and the violation of one sequence, plainly and perhaps from its pieces."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba.core import types

from metaseq.compiler.arrays import Floats
from metaseq.compiler.struct import Slot, Struct

Function = Callable[..., Any]

_ROW = types.int64[::1]
OF_ELEMENTS = Slot(types.float64, types.int64, _ROW)
OF_ANCHORED = Slot(types.float64, _ROW, types.int64)
SWEEP = Slot(types.void, _ROW, _ROW, types.int64, types.int64, types.float64[:, ::1])
RESET = Slot(types.void, _ROW)
UPDATE = Slot(types.void, _ROW, _ROW, types.int64)


_LIMITS_ROUNDING = 1e-9
_MOST_TOLERATED = 1e-3


def tolerated(limits: Floats) -> Floats:
    """The most that keeps to each limit. A sum of fractions may pass one by rounding, in one order and not another."""
    return limits + np.minimum(_LIMITS_ROUNDING * limits, _MOST_TOLERATED)


class Plain(NamedTuple):
    """Compiled functions `(data, sequence, elements) -> float`. They get a copy of the elements, and at least one.

    Attributes:
        cost, energy: With the search's sign. Only one order can have an energy of its own.
        violation: The amount by which the sequence breaks the hard constraints.
    """

    data: Struct
    cost: Function
    violation: Function | None = None
    energy: Function | None = None


class Measure(NamedTuple):
    """A quick way to the cost or to the violation of a sequence. Its compiled functions take its tables first.

    In their `order`, the copies of an element have that element's index. No sequence that they are asked about is
    empty, or holds an element that it may not take. `moved`, `estimate` and `inserted` are compiled into the seeks,
    and the others are called by address.

    Attributes:
        moved: `(tables, order, pieces, known, limit) -> value` of a sequence as a move leaves it. `known` holds the
            value of each anchored sequence. Above the limit it may give infinity, and NaN asks for a count afresh.
        estimate: `(tables, order, pieces) -> value`, which is quicker and perhaps wrong. It should err on the low side.
        afresh: `(tables, sequence, elements) -> value`, which leaves the tables true. The plain function stands in.
        anchored: `(tables, order, sequence) -> value` of an anchored sequence, where that is quicker than `afresh`.
        inserted: `(tables, order, sequence, (start, end), cut, element) -> change` if one more element comes at a cut
            of a sequence that lies there and is not empty. `moved` stands in.
        sweep: `(tables, order, scratch, source, last, scores)`, as `score_places` of `Routines`.
        appended: `(tables, order, elements, scores)`, as `score_appended` of `Routines`.
        is_order_free: The value depends only on which elements a sequence has.
    """

    moved: Function
    estimate: Function | None = None
    afresh: Function | None = None
    anchored: Function | None = None
    appended: Function | None = None
    inserted: Function | None = None
    sweep: Function | None = None
    is_order_free: bool = False


class Upkeep(NamedTuple):
    """The compiled functions that keep a measure's tables true, and the data that they take first.

    Attributes:
        reset: `(data, order)` is for a newly anchored order.
        update: `(data, order, move, count)` follows the order through a move that touched so many sequences.
    """

    data: Struct
    reset: Function
    update: Function


class Tabled(NamedTuple):
    """A measure with one thread's tables."""

    measure: Measure
    tables: Struct
    upkeep: Upkeep | None = None


class Seeks(NamedTuple):
    """The loops that are compiled around a problem's measures. Only sequences that may be spread out have `places`."""

    moves: Function
    places: Function | None


class Measures(NamedTuple):
    """All that one thread needs to score a problem. Where a measure is None, the plain function stands in.

    Attributes:
        seeks: What `compile_seeks` has made of the two measures.
        limits: By sequence, what the measure of the violation may reach. Only the excess counts.
    """

    plain: Plain
    seeks: Seeks | None = None
    cost: Tabled | None = None
    violation: Tabled | None = None
    limits: Floats | None = None
