"""How compiled loops score orders and moves without knowing the problem.

A score is a pair: the cost, and an energy that guides the search. The energy breaks ties between equal
costs and is what annealing feels. Where a problem has no better guide, it equals the cost.

The functions here check every index that they are given, so a faulty operator gets an exception and
never reads outside an array. They run from Python and from a user's compiled code alike.
"""

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to, read_shared
from metaseq.model.moves import END, MOVE_FIELDS, START, fits, write_moved
from metaseq.model.routines import (
    ANCHOR,
    COMMIT,
    COST,
    ENERGY,
    SCORE,
    SCORE_APPENDED,
    SCORE_ORDERS,
    SEEK,
    SLOW_SEEK,
    SPREAD,
    VIOLATION,
)
from metaseq.model.rule_checks import keeps_order
from metaseq.model.scorer_state import Scorer
from metaseq.model.totals import penalised

_call_score, _call_score_orders, _call_score_appended = SCORE.call, SCORE_ORDERS.call, SCORE_APPENDED.call
_call_anchor, _call_seek, _call_commit, _call_violation = ANCHOR.call, SEEK.call, COMMIT.call, VIOLATION.call
_call_slow_seek, _call_spread = SLOW_SEEK.call, SPREAD.call


@inlined
def evaluations_left(scorer: Scorer) -> int:
    return max(scorer.meter.allowance - scorer.meter.evaluations, 0)


@kernel
def stopped(scorer: Scorer) -> bool:
    """Whether the run is over. A loop that may last for more than a millisecond should ask."""
    return read_shared(pointer_to(scorer.stop)) != 0 or evaluations_left(scorer) == 0


@kernel
def count_evaluations(scorer: Scorer, count: int) -> None:
    """Declare that code of your own has scored so many orders or moves, so that a budget of evaluations counts them."""
    if count < 0:
        raise ContractError("a count of evaluations cannot be negative")
    scorer.meter.evaluations += min(count, evaluations_left(scorer))


@outlined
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


@inlined
def keeps_rules(scorer: Scorer, order: Order) -> bool:
    return not scorer.rules.restricts_orders or keeps_order(scorer.rules, order)


@outlined
def with_violation(scorer: Scorer, order: Order, cost: float, energy: float) -> tuple[float, float]:
    """The score once the routine for the violation of whole orders has had its say, if there is one."""
    if not scorer.violation_address or len(order) < scorer.size:
        return cost, energy
    amount = _call_violation(scorer.violation_address, (scorer.data, order))
    if not amount >= 0:
        raise ContractError("the problem's violation is negative or NaN")
    return penalised(scorer.totals, cost, energy, amount)


@outlined
def evaluate(scorer: Scorer, order: Order) -> tuple[float, float]:
    scorer.meter.evaluations += 1
    cost, energy = _call_score(scorer.score_address, (scorer.data, order))
    if scorer.is_constrained:
        cost, energy = with_violation(scorer, order, cost, energy)
    is_best = (cost, energy) < (scorer.best_cost, scorer.best_energy) or not scorer.has_best
    if scorer.is_plain and is_best and len(order) == scorer.size and keeps_rules(scorer, order):
        scorer.best_cost, scorer.best_energy, scorer.has_best = cost, energy, 1
        for position in range(len(order)):
            scorer.best[position] = order[position]
    return cost, energy


@kernel
def score(scorer: Scorer, order: Order) -> tuple[float, float]:
    """The cost and the energy of an order: infinite if it is not allowed, and perhaps once the run is over."""
    _require_order(scorer, order)
    return _score_or_recall(scorer, order) if keeps_rules(scorer, order) else (np.inf, np.inf)


@outlined
def _score_or_recall(scorer: Scorer, order: Order) -> tuple[float, float]:
    is_whole = len(order) == scorer.size
    if not (scorer.is_plain and stopped(scorer)) or (is_whole and not scorer.has_best):
        return evaluate(scorer, order)
    for position in range(len(order)):
        is_whole &= order[position] == scorer.best[position]
    if is_whole:
        return scorer.best_cost, scorer.best_energy
    scorer.has_skipped = 1
    return np.inf, np.inf


@outlined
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
        score_sound_orders(scorer, batch, results)


@outlined
def score_sound_orders(scorer: Scorer, orders: Ints, scores: Floats) -> None:
    """`score_orders` without its checks."""
    done = (
        min(len(orders), evaluations_left(scorer)) if scorer.score_orders_address and not scorer.is_constrained else 0
    )
    if done:
        _call_score_orders(scorer.score_orders_address, (scorer.data, orders[:done], scores[:done]))
        scorer.meter.evaluations += done
    for row in range(done, len(orders)):
        if stopped(scorer):
            scores[row, COST] = scores[row, ENERGY] = np.inf
            scorer.has_skipped = 1
        elif keeps_rules(scorer, orders[row]):
            scores[row, COST], scores[row, ENERGY] = evaluate(scorer, orders[row])
        else:
            scores[row, COST] = scores[row, ENERGY] = np.inf


@inlined
def place(scorer: Scorer, order: Order) -> None:
    """Copy an order into `scorer.order`, and score nothing."""
    scorer.length = len(order)
    for position in range(len(order)):
        scorer.order[position] = scorer.spare[position] = order[position]
        scorer.position[order[position]] = position


@outlined
def anchor(scorer: Scorer, order: Order) -> None:
    """Copy an order into `scorer.order`, to try moves on it. Sets `scorer.cost`, `energy` and `position`."""
    _require_order(scorer, order)
    if scorer.layout.is_spread:
        _call_spread(scorer.spread_address, (scorer.own_address, order, True))
    else:
        place(scorer, order)
    anchored = scorer.order[: scorer.length]
    if scorer.anchor_address:
        scorer.meter.evaluations += evaluations_left(scorer) > 0  # Beyond the budget, no move can follow from it.
        cost, energy = _call_anchor(scorer.anchor_address, (scorer.data, anchored))
        scorer.cost, scorer.energy = with_violation(scorer, anchored, cost, energy)
    else:
        scorer.cost, scorer.energy = _score_or_recall(scorer, anchored)


@kernel
def score_appended(scorer: Scorer, order: Order, elements: Ints, scores: Floats) -> bool:
    """Score a partial order with each of the elements at its end, if the problem has a quick way to. Says whether."""
    if not scorer.score_appended_address or evaluations_left(scorer) < len(elements):
        return False
    _call_score_appended(scorer.score_appended_address, (scorer.data, order, elements, scores))
    scorer.meter.evaluations += len(elements)
    return True


@outlined
def seek(scorer: Scorer, moves: Ints, limits: Floats) -> int:
    """The index of the first move whose energy is at most its limit, or `len(moves)` if none is.

    Its exact score is left in `scorer.found_cost` and `found_energy`. For speed a problem may pass over
    a move on an estimate, except under an infinite limit. One that breaks a precedence or touches a frozen element
    is never found, nor one that only lets copies trade places or rearranges what is left out.
    """
    length = scorer.length
    if moves.shape[1] != MOVE_FIELDS or len(limits) < len(moves):
        raise ContractError("moves are rows of five numbers, each with a limit")
    if scorer.slow_seek_address:
        index, cost, energy = _call_slow_seek(scorer.slow_seek_address, (scorer.own_address, moves, limits))
    else:
        tried = moves[: min(len(moves), evaluations_left(scorer))]
        index, cost, energy = _call_seek(scorer.seek_address, (scorer.seek_data, scorer.order[:length], tried, limits))
        scorer.meter.evaluations += min(index + 1, len(tried))
        index = index if index < len(tried) else len(moves)
    scorer.found_cost, scorer.found_energy = cost, energy
    return index


@inlined
def require_move(move: Ints, length: int) -> None:
    if not fits(move, length):
        raise ContractError("a move reaches outside the order")


@outlined
def commit(scorer: Scorer, move: Ints) -> None:
    """Apply the move that `seek` has just found to the anchored order."""
    require_move(move, scorer.length)
    order, moved, position_of = scorer.order, scorer.spare, scorer.position
    if not scorer.layout.is_spread:
        write_moved(order, move, moved)
        for position in range(move[START], move[END]):
            order[position] = moved[position]
            position_of[moved[position]] = position
    scorer.cost, scorer.energy = scorer.found_cost, scorer.found_energy
    if scorer.commit_address:
        _call_commit(scorer.commit_address, (scorer.data, order[: scorer.length], move))


@outlined
def copy_anchored(scorer: Scorer, order: Order) -> None:
    """Write the anchored order back into `order`."""
    if scorer.layout.is_spread:
        _call_spread(scorer.spread_address, (scorer.own_address, order, False))
        return
    for position in range(min(scorer.length, len(order))):
        order[position] = scorer.order[position]
