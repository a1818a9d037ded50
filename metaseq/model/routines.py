"""What a problem compiles, for loops that know nothing of it."""

from collections.abc import Callable
from dataclasses import dataclass

from numba.core import types

from metaseq.compiler.arrays import Ints
from metaseq.compiler.struct import Slot, Struct
from metaseq.model.layout import ONE_SEQUENCE, Layout
from metaseq.model.rule_checks import RuleTables
from metaseq.model.totals import NO_TOTALS, Totals

COST, ENERGY = range(2)
"""The columns of a table of scores."""


_ROW, _ROWS, _SCORES = types.int64[::1], types.int64[:, ::1], types.float64[:, ::1]
SCORE = ANCHOR = Slot(types.UniTuple(types.float64, 2), _ROW)
SCORE_ORDERS = Slot(types.void, _ROWS, _SCORES)
SCORE_APPENDED = Slot(types.void, _ROW, _ROW, _SCORES)
SCORE_PLACES = Slot(types.void, _ROW, types.int64, types.int64, _SCORES)
SEEK = Slot(types.Tuple([types.int64, types.float64, types.float64]), _ROW, _ROWS, types.float64[::1])
SLOW_SEEK = Slot(types.Tuple([types.int64, types.float64, types.float64]), _ROWS, types.float64[::1])
ALLOWS = Slot(types.boolean, _ROW)
SPREAD = Slot(types.void, _ROW, types.boolean)
COMMIT = Slot(types.void, _ROW, _ROW)
VIOLATION = Slot(types.float64, _ROW)


@dataclass(frozen=True)
class Routines:
    """A problem's compiled functions, and the data and scratch space that they take first.

    Attributes:
        score: `(data, order) -> (cost, energy)`. The others are faster ways to the same numbers.
        score_orders: `(data, orders, scores)` fills a row of `scores` for each order.
        anchor: `(data, order) -> (cost, energy)` prepares to score moves on an order.
        seek: `(data, order, moves, limits) -> (index, cost, energy)` finds the first move on the anchored
            order whose energy is within its limit; the index is `len(moves)` if there is none. The score
            is exact. A move under a finite limit may be passed over on an estimate. `blocks_of` and `copy_moved`
            tell what a move does.
        commit: `(data, order, move)` makes the moved `order` the anchored one.
        score_appended: `(data, order, elements, scores)` scores a partial order with each element at its end, as
            the start of a whole order. Only constructions use it.
        violation: `(data, order) -> amount` by which a whole order breaks the hard constraints.
        score_places: `(data, order, source, last, scores)` scores the whole anchored order with its element at `source`
            moved to each position up to `last`. The row `source` of `scores` holds the anchored score already.
        work: One number, to which `seek` adds the elements that it reads. Searches then prefer cheap moves.
        layout, totals, rules, seek_data, seek_places: metaseq sets these where it has made the routines. Leave them
            out.
    """

    data: Struct
    score: Callable[..., tuple[float, float]]
    score_orders: Callable[..., None] | None = None
    anchor: Callable[..., tuple[float, float]] | None = None
    seek: Callable[..., tuple[int, float, float]] | None = None
    commit: Callable[..., None] | None = None
    score_appended: Callable[..., None] | None = None
    violation: Callable[..., float] | None = None
    work: Ints | None = None
    layout: Layout = ONE_SEQUENCE
    totals: Totals = NO_TOTALS
    rules: RuleTables | None = None
    seek_data: Struct | None = None
    seek_places: Callable[..., int] | None = None
    score_places: Callable[..., None] | None = None
