"""Seeking where a problem's own seek is missing, or knows nothing of its constraints. It is called by address."""

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel
from metaseq.model.moves import END, START, write_moved
from metaseq.model.pieces import of_one_order
from metaseq.model.routines import ALLOWS, SEEK, SLOW_SEEK, SPREAD
from metaseq.model.rule_checks import allows_pieces, changes_nothing, keeps_order
from metaseq.model.scorer import evaluate, evaluations_left, require_move, stopped, with_violation
from metaseq.model.scorer_state import Scorer
from metaseq.model.spreading import pack, spread_out

_call_seek, _call_allows = SEEK.call, ALLOWS.call


def with_slow_seek(scorer: Scorer) -> Scorer:
    """The scorer, with the seek that stands in for its problem's own where one is needed.

    The seek of several sequences checks the rules itself.
    """
    needed = None
    if not scorer.seek_address:
        needed = _seek_by_scoring
    elif scorer.violation_address or (scorer.rules.restricts_moves and not scorer.rules.has_sequences):
        needed = _seek_within_constraints
    scorer.own_address, scorer.slow_seek_address = scorer.address, SLOW_SEEK.address(needed, scorer)
    if scorer.rules.restricts_moves and not scorer.rules.has_sequences:
        scorer.allows_address = ALLOWS.address(_keeps_rules, scorer)
    if scorer.layout.is_spread:
        scorer.spread_address = SPREAD.address(_spread_or_pack, scorer)
    return scorer


@kernel
def _spread_or_pack(scorer: Scorer, order: Order, spreads: bool) -> None:
    """Spread an order out in the scorer's row, or else write that row into the order."""
    if spreads:
        scorer.length = len(scorer.order)
        spread_out(scorer.layout, order, scorer.order, scorer.position)
    else:
        pack(scorer.layout, scorer.order, order)


@inlined
def _restore(scorer: Scorer, move: Ints) -> None:
    """Between moves, `spare` equals the anchored order."""
    for position in range(move[START], move[END]):
        scorer.spare[position] = scorer.order[position]


@inlined
def is_allowed(scorer: Scorer, move: Ints) -> bool:
    """Whether a move on one order keeps to the rules, and changes anything."""
    require_move(move, scorer.length)
    return not scorer.allows_address or _call_allows(scorer.allows_address, (scorer.own_address, move))


@kernel
def _keeps_rules(scorer: Scorer, move: Ints) -> bool:
    rules, order = scorer.rules, scorer.order[: scorer.length]
    if len(order) == scorer.size:
        return allows_pieces(rules, order, of_one_order(move, len(order))) and not changes_nothing(rules, order, move)
    # A partial order must also keep to what follows from the precedences of the elements that it lacks.
    write_moved(order, move, scorer.spare)
    is_kept = keeps_order(rules, scorer.spare[move[START] : move[END]])
    _restore(scorer, move)
    return is_kept


@kernel
def _seek_by_scoring(scorer: Scorer, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    moved = scorer.spare[: scorer.length]
    for index in range(len(moves)):
        if stopped(scorer):
            break
        move = moves[index]
        if is_allowed(scorer, move):
            write_moved(scorer.order, move, moved)
            cost, energy = evaluate(scorer, moved)
            _restore(scorer, move)
            if energy <= limits[index]:
                return index, cost, energy
    return len(moves), 0.0, 0.0


@kernel
def _seek_within_constraints(scorer: Scorer, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    """A violation only adds to the energy, so only the moves that pass without it need a second look."""
    order, moved, first = scorer.order[: scorer.length], scorer.spare[: scorer.length], 0
    while first < len(moves) and not stopped(scorer):
        if not is_allowed(scorer, moves[first]):
            first += 1
            continue
        count = 1 if scorer.rules.restricts_moves else min(len(moves) - first, evaluations_left(scorer))
        tried = moves[first : first + count]
        index, cost, energy = _call_seek(scorer.seek_address, (scorer.seek_data, order, tried, limits[first:]))
        scorer.meter.evaluations += min(index + 1, count)
        first += min(index + 1, count)
        if index == count:
            continue
        if scorer.violation_address:
            write_moved(order, tried[index], moved)
            cost, energy = with_violation(scorer, moved, cost, energy)
            _restore(scorer, tried[index])
        if energy <= limits[first - 1]:
            return first - 1, cost, energy
    return len(moves), 0.0, 0.0
