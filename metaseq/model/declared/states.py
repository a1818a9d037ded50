"""Scoring by a state that takes one more element, and perhaps one that grows from the back.

A move starts from the stored state at the end of its head. After its blocks it meets the stored state of its tail; or
without one, it goes on until its state equals the stored one. While one block is tried at many places of its sequence,
the states of the sequence without it are kept too, so all places cost one pass.

Where a state forgets what lies a few elements back, a move also skips the inside of each block that it does not turn
round. It then expects those insides to cost what they did, and so is often turned away at its first cut.
"""

from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import as_index, borrowed, pointer_to
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.arguments import checked_amount
from metaseq.model.declared.forms import Form
from metaseq.model.declared.state_tables import (
    BackSteps,
    FrontSteps,
    back_row,
    compile_back_steps,
    compile_front_steps,
    copy_state,
)
from metaseq.model.declared.tables import NOT_HELD, Home, Tables, home_of, knows_tail, own_home, tail_home
from metaseq.model.measures import Function, Measure
from metaseq.model.moves import END, FLIP_LEFT, FLIP_RIGHT, FLIPS, LEFT_END, RIGHT_START, SEGMENTS, START, segment
from metaseq.model.pieces import Pieces, is_rearranged, keeps_tail, piece_of
from metaseq.model.routines import COST, ENERGY

_NOT_BEGUN = -1
_STEPS_TO_REJOIN = 12
"""Within a block, the running state is compared with the anchored one for so many elements."""
_SHORTEST_SKIPPED = 8
_REJOINING_WEIGHT = 1 / 32
_OFTEN_REJOINING = 0.5
_NEARLY_ALWAYS = 0.98
"""Only if states rejoin so often is a move turned away on what its blocks are expected to cost."""
_BLOCKS_A_PROBE = 64
"""While states seldom rejoin, they are compared in only one of so many blocks."""


def state_measures(code: UserCode, form: Form, sign: int) -> tuple[Measure | None, Measure | None]:
    """The measures of the cost and of the violation."""
    fronts = compile_front_steps(code, form, sign)
    backs = compile_back_steps(code, form) if "prepend" in form.roles else None
    cost = _measure(code, form, fronts, backs, sign, is_cost=True) if form.gives_cost else None
    violation = _measure(code, form, fronts, backs, sign, is_cost=False) if form.gives_violation else None
    return cost, violation


def _measure(
    code: UserCode, form: Form, fronts: FrontSteps, backs: BackSteps | None, sign: int, is_cost: bool
) -> Measure:
    append, begin, _, need_fronts, run = fronts
    ended, met = _endings(code, form, append, sign, is_cost)

    @code.outlined
    def through(tables: Tables, sequence: int, elements: Order) -> float:
        cost = begin(tables, sequence, tables.more.running)
        return run(tables, elements, sequence, (0, len(elements), 0), cost, np.inf)

    @code.entry
    def afresh(tables: Tables, sequence: int, elements: Order) -> float:
        return ended(tables, sequence, through(tables, sequence, elements))

    @code.entry
    def anchored(tables: Tables, order: Order, sequence: int) -> float:
        home, more = home_of(tables.layout, sequence), tables.more
        need_fronts(tables, order, home, home[2])
        copy_state(more.fronts[home[2]], more.running)
        return ended(tables, sequence, more.costs[home[2]])

    @code.entry
    def appended(tables: Tables, order: Order, elements: Ints, scores: Floats) -> None:
        cost = through(tables, 0, order)
        tables.known.held_start, trial = NOT_HELD, tables.more.gap_fronts[0]
        for row, element in enumerate(elements):
            copy_state(tables.more.running, trial)
            scores[row, COST] = scores[row, ENERGY] = cost + append(tables, 0, trial, element)

    finish = _by_meeting(code, backs, met) if backs else _by_going_on(code, fronts, ended, is_cost)
    move_left = _moving_left(code, fronts, backs, met) if backs else None
    moved = _moved(code, fronts, finish, move_left, is_cost)
    return Measure(moved, afresh=afresh, anchored=anchored, appended=appended)


def _endings(code: UserCode, form: Form, append: Function, sign: int, is_cost: bool) -> tuple[Function, Function]:
    """The value of a sequence, given the running state and its cost: after its last element, and before a suffix."""
    has_end, is_two_sided = form.has_end, "prepend" in form.roles
    role = "meet" if is_cost else "violation"
    closing: Any = form.compiled(code, role) if role in form.roles else None

    @code.inner
    def met(tables: Tables, sequence: int, cost: float, back: Any) -> float:
        tables.work[0] += 1
        found = closing(tables.value, sequence, tables.more.running, borrowed(back))
        if is_cost:
            return cost + sign * found
        return checked_amount(found)

    @code.inner
    def ended(tables: Tables, sequence: int, cost: float) -> float:
        more = tables.more
        if has_end:
            added = append(tables, sequence, more.running, tables.end_depots[sequence])
            more.has_fallen |= added < 0
            cost += added
        if is_cost:
            return cost
        if is_two_sided:
            return met(tables, sequence, cost, more.empty_backs[sequence])
        return checked_amount(closing(tables.value, sequence, more.running))

    return ended, met


@inlined
def _are_equal(first: Any, second: Any) -> bool:
    for index in range(len(first)):
        if first[index] != second[index]:
            return False
    return True


def _by_going_on(code: UserCode, fronts: FrontSteps, ended: Function, is_cost: bool) -> Function:
    append, need_fronts = fronts.append, fronts.need

    @code.inner
    def finish(
        tables: Tables, order: Order, sequence: int, tail: tuple[Home, int], cost: float, known: Floats, limit: float
    ) -> float:
        """The value of the sequence, given the running state and its cost before the tail."""
        (home, start), more = tail, tables.more
        for cut in range(as_index(start), home[2]):
            need_fronts(tables, order, home, cut)
            if _are_equal(more.running, more.fronts[cut]):
                whole = pointer_to(known)[home[0]]
                return cost + (whole - more.costs[cut]) if is_cost else whole
            cost += append(tables, sequence, more.running, as_index(order[cut]))
            tables.work[0] += 1
            more.has_strayed = 1
            if cost > limit:
                return np.inf
        return ended(tables, sequence, cost)

    return finish


def _by_meeting(code: UserCode, backs: BackSteps, met: Function) -> Function:
    need_backs = backs.need

    @code.inner
    def finish(
        tables: Tables, order: Order, sequence: int, tail: tuple[Home, int], cost: float, known: Floats, limit: float
    ) -> float:
        home, start = tail
        need_backs(tables, order, home, start)
        return met(tables, sequence, cost, tables.more.backs[back_row(home, start)])

    return finish


@inlined
def _hold(tables: Tables, start: int, end: int) -> None:
    """Let the gap tables be those of the order without this block."""
    more = tables.more
    if tables.known.held_start != start or more.held_end != end:
        tables.known.held_start, more.held_end = start, end
        more.gap_fronts_end = more.gap_backs_start = _NOT_BEGUN


def _moving_left(code: UserCode, fronts: FrontSteps, backs: BackSteps, met: Function) -> Function:
    need_fronts, run, grow_backs, need_backs = fronts.need, fronts.run, backs.grow, backs.need

    @code.inner
    def move_left(tables: Tables, order: Order, home: Home, block: tuple[int, int, int], gap: int) -> float:
        more, (start, end, _) = tables.more, block
        _hold(tables, start, end)
        if more.gap_backs_start == _NOT_BEGUN:
            need_backs(tables, order, home, end)
            copy_state(more.backs[back_row(home, end)], more.gap_backs[back_row(home, start)])
            more.gap_backs_start = start
        if gap < more.gap_backs_start:
            grow_backs(tables, order, home, more.gap_backs, (gap, more.gap_backs_start))
            more.gap_backs_start = gap
        need_fronts(tables, order, home, gap)
        copy_state(more.fronts[gap], more.running)
        cost = run(tables, order, home[0], block, more.costs[gap], np.inf)
        return met(tables, home[0], cost, more.gap_backs[back_row(home, gap)])

    return move_left


@inlined
def _inner_cost(tables: Tables, block: tuple[int, int, int]) -> float:
    """What a block is expected to add wherever it stands: what it adds now, once a state has had time to rejoin."""
    (start, end, flipped), more = block, tables.more
    first = start + more.rejoining_steps
    return more.costs[end] - more.costs[first] if first < end and not flipped else 0.0


def _running_with_skips(code: UserCode, fronts: FrontSteps) -> Function:
    append, _, _, need_fronts, run = fronts

    @code.outlined
    def skipping(
        tables: Tables, order: Order, home: Home, stretch: tuple[int, int], cost: float, limit: float
    ) -> float:
        (start, end), more = stretch, tables.more
        last_compared = min(start + _STEPS_TO_REJOIN, end)
        need_fronts(tables, order, home, last_compared)
        early_limit = limit
        if more.rejoining > _NEARLY_ALWAYS and limit < np.inf:
            need_fronts(tables, order, home, end)
            early_limit -= _inner_cost(tables, (start, end, 0))
        for cut in range(as_index(start), last_compared):
            if _are_equal(more.running, more.fronts[cut]):
                more.rejoining += _REJOINING_WEIGHT * (1 - more.rejoining)
                more.rejoining_steps = max(more.rejoining_steps, cut - start)
                tables.work[0] += cut - start
                need_fronts(tables, order, home, end)
                copy_state(more.fronts[end], more.running)
                cost += more.costs[end] - more.costs[cut]
                return np.inf if cost > limit else cost
            cost += append(tables, home[0], more.running, as_index(order[cut]))
            if cost > early_limit:
                tables.work[0] += cut + 1 - start
                return np.inf
        more.rejoining *= 1 - _REJOINING_WEIGHT
        tables.work[0] += last_compared - start
        return run(tables, order, home[0], (last_compared, end, 0), cost, limit)

    @code.inner
    def run_or_skip(
        tables: Tables, order: Order, home: Home, block: tuple[int, int, int], cost: float, limit: float
    ) -> float:
        """`run`, which skips the rest of a block of the same sequence once its state is the anchored one."""
        (start, end, flipped), more = block, tables.more
        if end - start >= _SHORTEST_SKIPPED and not flipped and home[1] <= start and end <= home[2]:
            more.blocks_seen += 1
            if more.rejoining > _OFTEN_REJOINING or more.blocks_seen % _BLOCKS_A_PROBE == 0:
                return skipping(tables, order, home, (start, end), cost, limit)
        return run(tables, order, home[0], block, cost, limit)

    return run_or_skip


def _moved(code: UserCode, fronts: FrontSteps, finish: Function, move_left: Any, is_cost: bool) -> Function:
    _, _, grow_fronts, need_fronts, run = fronts
    run_or_skip = _running_with_skips(code, fronts)
    is_two_sided = move_left is not None
    may_expect_the_rest = is_cost and not is_two_sided

    @code.inner
    def move_right(tables: Tables, order: Order, home: Home, block: tuple[int, int, int], gap: int) -> float:
        """The cost up to the tail, whose state is then the running one."""
        more, (start, end, _) = tables.more, block
        _hold(tables, start, end)
        if more.gap_fronts_end == _NOT_BEGUN:
            need_fronts(tables, order, home, start)
            copy_state(more.fronts[start], more.gap_fronts[end])
            more.gap_costs[end], more.gap_fronts_end = more.costs[start], end
        if gap > more.gap_fronts_end:
            grow_fronts(tables, order, home[0], more.gap_fronts, more.gap_costs, (more.gap_fronts_end, gap))
            more.gap_fronts_end = gap
        copy_state(more.gap_fronts[gap], more.running)
        return run(tables, order, home[0], block, more.gap_costs[gap], np.inf)

    @code.inner
    def moved(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
        more, move, sequence, home = tables.more, pieces.move, pieces.sequence, own_home(pieces)
        start, middle, end = as_index(move[START]), as_index(move[LEFT_END]), as_index(move[END])
        limit = np.inf if more.has_fallen else limit
        if is_rearranged(pieces) and start < middle == move[RIGHT_START] < end and more.rejoining <= _OFTEN_REJOINING:
            is_held = tables.known.held_start == start and more.held_end == middle
            if middle - start < end - middle + is_held and not move[FLIPS] & FLIP_RIGHT:
                cost = move_right(tables, order, home, segment(move, 2), end)
                return finish(tables, order, sequence, (home, end), cost, known, limit)
            if is_two_sided and not move[FLIPS] & FLIP_LEFT:
                return move_left(tables, order, home, segment(move, 0), start)
        need_fronts(tables, order, home, pieces.head_end)
        copy_state(more.fronts[pieces.head_end], more.running)
        cost, room = more.costs[pieces.head_end], limit
        expects_blocks = is_cost and more.rejoining > _NEARLY_ALWAYS and is_rearranged(pieces) and limit < np.inf
        if expects_blocks:
            rejoined = min(end + more.rejoining_steps, pieces.end)
            need_fronts(tables, order, home, rejoined)
            if rejoined < pieces.end:
                room -= pointer_to(known)[sequence] - more.costs[rejoined]
            for index in range(SEGMENTS):
                room -= _inner_cost(tables, segment(move, index))
        elif may_expect_the_rest and is_rearranged(pieces) and not more.has_strayed and limit < np.inf:
            need_fronts(tables, order, home, end)
            room -= pointer_to(known)[sequence] - more.costs[end]
        tail, blocks_end = (tail_home(tables, pieces), pieces.tail_start), pieces.blocks_end
        if not (keeps_tail(pieces) or (knows_tail(tables, pieces) and known[pieces.tail_sequence] < np.inf)):
            tail, blocks_end = (home, pieces.end), blocks_end + 1
        for index in range(pieces.first_block, blocks_end):
            if expects_blocks:
                room += _inner_cost(tables, piece_of(pieces, index))
            cost = run_or_skip(tables, order, home, piece_of(pieces, index), cost, room)
            if is_cost and cost == np.inf:
                return cost
        return finish(tables, order, sequence, tail, cost, known, limit)

    return moved
