"""A state that takes one more element, and perhaps one that grows from the back.

The anchored order keeps its state at every cut. A move starts from the state before its range. After the range
it meets the stored state of the suffix; or without one, it goes on until its state equals the stored one. While
one block is tried at many places, the states of the order without it are kept too, so all places cost one pass.
States are only brought up to date when a move needs them.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Data, Declared, Function, Rung
from metaseq.model.moves import END, FLIP_LEFT, FLIP_RIGHT, FLIPS, LEFT_END, RIGHT_START, START, segment
from metaseq.model.routines import COST, ENERGY


class States(Struct):
    """Tables by cut. `fronts` hold up to `fronts_end`, and `backs` from `backs_start`."""

    fronts: Any
    costs: Floats
    fronts_end: int
    backs: Any
    backs_start: int
    empty_back: Any
    running: Any
    held_start: int  # the block that the next three tables leave out
    held_end: int
    gap_fronts: Any
    gap_costs: Floats
    gap_fronts_end: int
    gap_backs: Any
    gap_backs_start: int
    has_fallen: int  # whether an element has ever lowered the cost so far
    has_strayed: int  # whether a move has ever changed a state beyond its range


def make_states(size: int, state: NDArray[Any], back_state: NDArray[Any]) -> States:
    return States(
        fronts=np.tile(state, (size + 1, 1)),
        costs=np.zeros(size + 1),
        fronts_end=0,
        backs=np.tile(back_state, (size + 1, 1)),
        backs_start=0,
        empty_back=back_state.copy(),
        running=state.copy(),
        held_start=-1,
        held_end=-1,
        gap_fronts=np.tile(state, (size + 1, 1)),
        gap_costs=np.zeros(size + 1),
        gap_fronts_end=0,
        gap_backs=np.tile(back_state, (size + 1, 1)),
        gap_backs_start=0,
        has_fallen=0,
        has_strayed=0,
    )


@inlined
def copy_state(source: Any, target: Any) -> None:
    old, new = pointer_to(source), pointer_to(target)
    for index in range(len(target)):
        new[index] = old[index]


@inlined
def _are_equal(first: Any, second: Any) -> bool:
    for index in range(len(first)):
        if first[index] != second[index]:
            return False
    return True


def state_rung(code: UserCode, declared: Declared) -> Rung:
    user_append, sign = code.jitted(declared.append, inline=True), declared.sign

    @code.inner
    def append(value: Any, state: Any, element: int) -> float:
        return float(sign * user_append(value, state, element))

    @code.outlined
    def grow_fronts(data: Data, order: Order, fronts: Any, costs: Floats, cuts: tuple[int, int]) -> None:
        (start, end), value, placed, sums = cuts, data.value, pointer_to(order), pointer_to(costs)
        cost, least = sums[start], 0.0
        for cut in range(start, end):
            copy_state(fronts[cut], fronts[cut + 1])
            added = append(value, fronts[cut + 1], placed[cut])
            sums[cut + 1] = cost = cost + added
            least = min(least, added)
        data.tables.has_fallen |= least < 0
        data.work[0] += end - start

    @code.inner
    def need_fronts(data: Data, order: Order, cut: int) -> None:
        tables = data.tables
        if cut > tables.fronts_end:
            grow_fronts(data, order, tables.fronts, tables.costs, (tables.fronts_end, cut))
            tables.fronts_end = cut

    @code.inner
    def run(data: Data, order: Order, block: tuple[int, int, int], cost: float, limit: float) -> float:
        """Append a block to the running state, unless the cost passes the limit on the way."""
        (start, end, flipped), state, placed = block, data.tables.running, pointer_to(order)
        value = data.value
        position, step = (end - 1, -1) if flipped else (start, 1)
        for done in range(end - start):
            cost += append(value, state, placed[position + done * step])
            if cost > limit:
                data.work[0] += done + 1
                return np.inf
        data.work[0] += end - start
        return cost

    @code.inner
    def hold(data: Data, start: int, end: int) -> None:
        tables = data.tables
        if tables.held_start != start or tables.held_end != end:
            tables.held_start, tables.held_end, tables.gap_fronts_end, tables.gap_backs_start = start, end, -1, -1

    finish, move_left = (_two_sided if declared.meet else _one_sided)(code, declared, append, need_fronts, run)

    @code.inner
    def move_right(data: Data, order: Order, block: tuple[int, int, int], gap: int, limit: float) -> float:
        tables, (start, end, _) = data.tables, block
        if tables.gap_fronts_end < 0:
            need_fronts(data, order, start)
            copy_state(tables.fronts[start], tables.gap_fronts[end])
            tables.gap_costs[end], tables.gap_fronts_end = tables.costs[start], end
        if gap > tables.gap_fronts_end:
            grow_fronts(data, order, tables.gap_fronts, tables.gap_costs, (tables.gap_fronts_end, gap))
            tables.gap_fronts_end = gap
        copy_state(tables.gap_fronts[gap], tables.running)
        return finish(data, order, gap, run(data, order, block, tables.gap_costs[gap], np.inf), limit)

    is_two_sided = declared.meet is not None

    @code.inner
    def moved(data: Data, order: Order, move: Ints, limit: float) -> float:
        tables, start, middle, end = data.tables, move[START], move[LEFT_END], move[END]
        limit = np.inf if tables.has_fallen else limit
        if start < middle == move[RIGHT_START] < end:
            left, right = segment(move, 2), segment(move, 0)
            is_held = tables.held_start == start and tables.held_end == middle
            if middle - start < end - middle + is_held and not move[FLIPS] & FLIP_RIGHT:
                hold(data, start, middle)
                return move_right(data, order, left, end, limit)
            if is_two_sided and not move[FLIPS] & FLIP_LEFT:
                hold(data, middle, end)
                return move_left(data, order, right, start)
        need_fronts(data, order, start)
        copy_state(tables.fronts[start], tables.running)
        cost, room = tables.costs[start], limit
        if not is_two_sided and not tables.has_strayed and limit < np.inf:
            need_fronts(data, order, end)
            room -= data.cost - tables.costs[end]
        for index in range(3):
            cost = run(data, order, segment(move, index), cost, room)
            if cost == np.inf:
                return cost
        return finish(data, order, end, cost, limit)

    @code.inner
    def update(data: Data, order: Order, move: Ints) -> None:
        tables = data.tables
        tables.fronts_end, tables.backs_start = min(tables.fronts_end, move[START]), max(tables.backs_start, move[END])
        tables.held_start = -1

    @code.inner
    def prepare(data: Data, order: Order) -> float:
        tables = data.tables
        tables.fronts_end, tables.backs_start, tables.held_start = 0, len(order), -1
        copy_state(tables.empty_back, tables.backs[len(order)])
        need_fronts(data, order, len(order))
        return tables.costs[len(order)]

    @code.outlined
    def partial(data: Data, order: Order) -> float:
        copy_state(data.tables.fronts[0], data.tables.running)
        return run(data, order, (0, len(order), 0), 0.0, np.inf)

    @code.inner
    def appended(data: Data, order: Order, elements: Ints, scores: Floats) -> None:
        tables, cost = data.tables, partial(data, order)
        tables.held_start, trial = -1, tables.gap_fronts[0]
        for row in range(len(elements)):
            copy_state(tables.running, trial)
            scores[row, COST] = scores[row, ENERGY] = cost + append(data.value, trial, elements[row])

    return Rung(prepare, moved, update, partial, appended)


def _one_sided(
    code: UserCode, declared: Declared, append: Function, need_fronts: Function, run: Function
) -> tuple[Function, Function]:
    @code.inner
    def finish(data: Data, order: Order, start: int, cost: float, limit: float) -> float:
        """The whole cost, given the running state and its cost at a cut."""
        tables, state = data.tables, data.tables.running
        for cut in range(start, len(order)):
            need_fronts(data, order, cut)
            if _are_equal(state, tables.fronts[cut]) and data.cost < np.inf:
                return cost + (data.cost - tables.costs[cut])
            cost += append(data.value, state, order[cut])
            data.work[0] += 1
            tables.has_strayed = 1
            if cost > limit:
                return np.inf
        return cost

    @code.inner
    def move_left(data: Data, order: Order, block: tuple[int, int, int], gap: int) -> float:
        return np.nan  # Never called: that takes the states from the back.

    return finish, move_left


def _two_sided(
    code: UserCode, declared: Declared, append: Function, need_fronts: Function, run: Function
) -> tuple[Function, Function]:
    prepend, meet, sign = (
        code.jitted(declared.prepend, inline=True),
        code.jitted(declared.meet, inline=True),
        declared.sign,
    )

    @code.outlined
    def grow_backs(data: Data, order: Order, backs: Any, cuts: tuple[int, int]) -> None:
        (start, end), value, placed = cuts, data.value, pointer_to(order)
        for cut in range(end - 1, start - 1, -1):
            copy_state(backs[cut + 1], backs[cut])
            prepend(value, backs[cut], placed[cut])
        data.work[0] += end - start

    @code.inner
    def need_backs(data: Data, order: Order, cut: int) -> None:
        tables = data.tables
        if cut < tables.backs_start:
            grow_backs(data, order, tables.backs, (cut, tables.backs_start))
            tables.backs_start = cut

    @code.inner
    def finish(data: Data, order: Order, start: int, cost: float, limit: float) -> float:
        need_backs(data, order, start)
        data.work[0] += 1
        return cost + sign * meet(data.value, data.tables.running, data.tables.backs[start])

    @code.inner
    def move_left(data: Data, order: Order, block: tuple[int, int, int], gap: int) -> float:
        tables, (start, end, _) = data.tables, block
        if tables.gap_backs_start < 0:
            need_backs(data, order, end)
            copy_state(tables.backs[end], tables.gap_backs[start])
            tables.gap_backs_start = start
        if gap < tables.gap_backs_start:
            grow_backs(data, order, tables.gap_backs, (gap, tables.gap_backs_start))
            tables.gap_backs_start = gap
        need_fronts(data, order, gap)
        copy_state(tables.fronts[gap], tables.running)
        cost = run(data, order, block, tables.costs[gap], np.inf)
        data.work[0] += 1
        return cost + sign * meet(data.value, tables.running, tables.gap_backs[gap])

    return finish, move_left
