"""How compiled loops score orders and moves without knowing the problem.

A score is a pair: the cost, and an energy that guides the search. The energy breaks ties between equal
costs and is what annealing feels. Where a problem has no better guide, it equals the cost.

The functions here check every index that they are given, so a faulty operator gets an exception and
never reads outside an array. They run from Python and from a user's compiled code alike.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numba.core import types

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.compiler.struct import Slot, Struct
from metaseq.core.meter import NO_LIMIT, Meter
from metaseq.orders.moves import END, MOVE_FIELDS, START, fits, write_moved

COST, ENERGY = range(2)
"""The columns of a table of scores."""

_ROW, _ROWS = types.int64[::1], types.int64[:, ::1]
_SCORE = Slot(types.UniTuple(types.float64, 2), _ROW)
_SCORE_ORDERS = Slot(types.void, _ROWS, types.float64[:, ::1])
_ANCHOR = Slot(types.UniTuple(types.float64, 2), _ROW)
_SEEK = Slot(types.Tuple([types.int64, types.float64, types.float64]), _ROW, _ROWS, types.float64[::1])
_COMMIT = Slot(types.void, _ROW, _ROW)
_call_score, _call_score_orders = _SCORE.call, _SCORE_ORDERS.call
_call_anchor, _call_seek, _call_commit = _ANCHOR.call, _SEEK.call, _COMMIT.call


@dataclass(frozen=True)
class Routines:
    """A problem's compiled functions, and the data and scratch space that they take first.

    Attributes:
        score: `(data, order) -> (cost, energy)`. The others are faster ways to the same numbers.
        score_orders: `(data, orders, scores)` fills a row of `scores` for each order.
        anchor: `(data, order) -> (cost, energy)` prepares to score moves on an order.
        seek: `(data, order, moves, limits) -> (index, cost, energy)` finds the first move on the anchored
            order whose energy is within its limit; the index is `len(moves)` if there is none. The score
            is exact. A move under a finite limit may be passed over on an estimate.
        commit: `(data, order, move)` makes the moved `order` the anchored one.
    """

    data: Struct
    score: Callable[..., tuple[float, float]]
    score_orders: Callable[..., None] | None = None
    anchor: Callable[..., tuple[float, float]] | None = None
    seek: Callable[..., tuple[int, float, float]] | None = None
    commit: Callable[..., None] | None = None


class Scorer(Struct):
    """One thread's access to a problem's cost. It holds an anchored `order` on which moves are tried.

    A problem `is_plain` if it can only score whole orders, which may be slow. Then none is begun once the run is
    over. The scorer answers for the `best` order that it has seen, and gives any other an infinite score.
    """

    data: int
    score_address: int
    score_orders_address: int
    anchor_address: int
    seek_address: int
    commit_address: int
    size: int
    partial: bool
    is_plain: bool
    meter: Meter
    stop: Ints
    marks: Ints
    mark: int
    order: Order
    spare: Order
    position: Ints
    length: int
    cost: float
    energy: float
    found_cost: float
    found_energy: float
    best: Order
    best_cost: float
    best_energy: float
    has_best: int
    has_skipped: int


def make_scorer(
    routines: Routines, size: int, *, partial: bool, stop: Ints | None = None, meter: Meter | None = None
) -> Scorer:
    data = routines.data
    scorer = Scorer(
        data=data.address,
        score_address=_SCORE.address(routines.score, data),
        score_orders_address=0,
        anchor_address=0,
        seek_address=0,
        commit_address=0,
        size=size,
        partial=partial,
        is_plain=routines.seek is None and routines.score_orders is None,
        meter=Meter(evaluations=0, allowance=NO_LIMIT) if meter is None else meter,
        stop=np.zeros(1, np.int64) if stop is None else stop,
        marks=np.zeros(size, np.int64),
        mark=0,
        order=np.zeros(size, np.int64),
        spare=np.zeros(size, np.int64),
        position=np.zeros(size, np.int64),
        length=0,
        cost=0.0,
        energy=0.0,
        found_cost=0.0,
        found_energy=0.0,
        best=np.zeros(size, np.int64),
        best_cost=np.inf,
        best_energy=np.inf,
        has_best=0,
        has_skipped=0,
    )
    scorer.score_orders_address = _SCORE_ORDERS.address(routines.score_orders, data)
    scorer.anchor_address = _ANCHOR.address(routines.anchor, data)
    scorer.seek_address = _SEEK.address(routines.seek, data)
    scorer.commit_address = _COMMIT.address(routines.commit, data)
    vars(scorer)["routines"] = routines  # The addresses hold only while these live.
    return scorer


@inlined
def _allowed(scorer: Scorer) -> int:
    return max(scorer.meter.allowance - scorer.meter.evaluations, 0)


@kernel
def stopped(scorer: Scorer) -> bool:
    """Whether the run is over. A loop that may last for more than a millisecond should ask."""
    return read_shared(pointer_to(scorer.stop)) != 0 or _allowed(scorer) == 0


@kernel
def is_order(scorer: Scorer, order: Order) -> bool:
    """Whether these are distinct elements: all of them, unless the problem scores partial orders."""
    size, length = scorer.size, len(order)
    if length != size and not scorer.partial:
        return False
    if length == size <= 64:  # One word of bits vectorises, which batches of small orders need.
        seen = 0
        for position in range(length):
            seen |= (np.uint64(order[position]) < np.uint64(size)) << (order[position] & 63)
        return seen == (2 << (size - 1)) - 1
    scorer.mark += 1
    marks, mark = scorer.marks, scorer.mark
    for element in order:
        if not 0 <= element < size or marks[element] == mark:
            return False
        marks[element] = mark
    return True


@inlined
def _require_order(scorer: Scorer, order: Order) -> None:
    if not is_order(scorer, order):
        raise ContractError("an order repeats an element, lacks one or holds one that does not exist")


@kernel
def _evaluate(scorer: Scorer, order: Order) -> tuple[float, float]:
    scorer.meter.evaluations += 1
    cost, energy = _call_score(scorer.score_address, (scorer.data, order))
    is_best = (cost, energy) < (scorer.best_cost, scorer.best_energy) or not scorer.has_best
    if scorer.is_plain and is_best and len(order) == scorer.size:
        scorer.best_cost, scorer.best_energy, scorer.has_best = cost, energy, 1
        for position in range(len(order)):
            scorer.best[position] = order[position]
    return cost, energy


@kernel
def score(scorer: Scorer, order: Order) -> tuple[float, float]:
    """The cost and the energy of an order. Once the run has been stopped, they may be infinite."""
    _require_order(scorer, order)
    is_whole = len(order) == scorer.size
    if not (scorer.is_plain and stopped(scorer)) or (is_whole and not scorer.has_best):
        return _evaluate(scorer, order)
    for position in range(len(order)):
        is_whole &= order[position] == scorer.best[position]
    if is_whole:
        return scorer.best_cost, scorer.best_energy
    scorer.has_skipped = 1
    return np.inf, np.inf


@kernel
def score_orders(scorer: Scorer, orders: Ints, scores: Floats) -> None:
    """Write the cost and the energy of each row of `orders` to the same row of `scores`.

    Once the run has been stopped, the rows still to do may get an infinite score.
    """
    if len(scores) < len(orders) or scores.shape[1] != 2:
        raise ContractError("scores needs a row of two numbers for each order")
    for first in range(0, len(orders), 128):  # In batches, so that each is read from memory only once.
        batch, results = orders[first : first + 128], scores[first : first + 128]
        for row in range(len(batch)):
            _require_order(scorer, batch[row])
        done = min(len(batch), _allowed(scorer)) if scorer.score_orders_address else 0
        if done:
            _call_score_orders(scorer.score_orders_address, (scorer.data, batch[:done], results[:done]))
            scorer.meter.evaluations += done
        for row in range(done, len(batch)):
            if stopped(scorer):
                results[row, COST] = results[row, ENERGY] = np.inf
                scorer.has_skipped = 1
            else:
                results[row, COST], results[row, ENERGY] = _evaluate(scorer, batch[row])


@kernel
def anchor(scorer: Scorer, order: Order) -> None:
    """Copy an order into `scorer.order`, to try moves on it. Sets `scorer.cost`, `energy` and `position`."""
    _require_order(scorer, order)
    scorer.length = len(order)
    for position in range(len(order)):
        scorer.order[position] = scorer.spare[position] = order[position]
        scorer.position[order[position]] = position
    if scorer.anchor_address:
        scorer.meter.evaluations += _allowed(scorer) > 0  # Beyond the budget, no move can follow from it.
        scorer.cost, scorer.energy = _call_anchor(scorer.anchor_address, (scorer.data, scorer.order[: len(order)]))
    else:
        scorer.cost, scorer.energy = score(scorer, scorer.order[: len(order)])


@kernel
def seek(scorer: Scorer, moves: Ints, limits: Floats) -> int:
    """The index of the first move whose energy is at most its limit, or `len(moves)` if none is.

    Its exact score is left in `scorer.found_cost` and `found_energy`. For speed a problem may pass over
    a move on an estimate, except under an infinite limit.
    """
    length = scorer.length
    if moves.shape[1] != MOVE_FIELDS or len(limits) < len(moves):
        raise ContractError("moves are rows of five numbers, each with a limit")
    if scorer.seek_address:
        tried = moves[: min(len(moves), _allowed(scorer))]
        index, cost, energy = _call_seek(scorer.seek_address, (scorer.data, scorer.order[:length], tried, limits))
        scorer.meter.evaluations += min(index + 1, len(tried))
        index = index if index < len(tried) else len(moves)
    else:
        index, cost, energy = _seek_by_scoring(scorer, moves, limits)
    scorer.found_cost, scorer.found_energy = cost, energy
    return index


@inlined
def require_move(move: Ints, length: int) -> None:
    if not fits(move, length):
        raise ContractError("a move reaches outside the order")


@inlined
def _seek_by_scoring(scorer: Scorer, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    order, moved = scorer.order, scorer.spare[: scorer.length]
    for index in range(len(moves)):
        if stopped(scorer):
            break
        move = moves[index]
        require_move(move, len(moved))
        write_moved(order, move, moved)
        cost, energy = _evaluate(scorer, moved)
        for position in range(move[START], move[END]):
            moved[position] = order[position]
        if energy <= limits[index]:
            return index, cost, energy
    return len(moves), 0.0, 0.0


@kernel
def commit(scorer: Scorer, move: Ints) -> None:
    """Apply the move that `seek` has just found to the anchored order."""
    require_move(move, scorer.length)
    order, moved, position_of = scorer.order, scorer.spare, scorer.position
    write_moved(order, move, moved)
    for position in range(move[START], move[END]):
        order[position] = moved[position]
        position_of[moved[position]] = position
    scorer.cost, scorer.energy = scorer.found_cost, scorer.found_energy
    if scorer.commit_address:
        _call_commit(scorer.commit_address, (scorer.data, order[: scorer.length], move))


@kernel
def copy_anchored(scorer: Scorer, order: Order) -> None:
    """Write the anchored order back into `order`."""
    for position in range(min(scorer.length, len(order))):
        order[position] = scorer.order[position]
