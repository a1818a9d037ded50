"""The states of the anchored sequences at each cut, from the front and perhaps from the back."""

from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import as_index, borrowed, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.forms import Form, Resolved
from metaseq.model.declared.tables import Home, Known, Tables, make_known
from metaseq.model.layout import Layout
from metaseq.model.measures import Function


class StateTables(Struct):
    """Tables by cut. Those of the backs count a sequence's cuts from its end, so they outlast a change of length."""

    empty_fronts: Any  # by sequence
    empty_backs: Any
    fronts: Any
    costs: Floats
    backs: Any
    running: Any
    held_end: int  # of the block that the next three tables leave out
    gap_fronts: Any
    gap_costs: Floats
    gap_backs: Any
    gap_fronts_end: int
    gap_backs_start: int
    has_fallen: int  # whether an element has ever lowered the cost so far
    has_strayed: int  # whether a move has ever changed a state beyond its range
    rejoining: float  # the share of the recent blocks in which the running state has become the anchored one
    rejoining_steps: int  # the most that this has taken
    blocks_seen: int


def make_state_tables(declaration: Resolved, layout: Layout) -> tuple[Known, StateTables]:
    fronts, backs, cuts = declaration.states, declaration.back_states, len(layout.sequence_at)
    assert fronts is not None
    assert backs is not None
    return make_known(layout), StateTables(
        empty_fronts=fronts,
        empty_backs=backs.copy(),
        fronts=np.tile(fronts[0], (cuts, 1)),
        costs=np.zeros(cuts),
        backs=np.tile(backs[0], (cuts, 1)),
        running=fronts[0].copy(),
        held_end=0,
        gap_fronts=np.tile(fronts[0], (cuts, 1)),
        gap_costs=np.zeros(cuts),
        gap_backs=np.tile(backs[0], (cuts, 1)),
        gap_fronts_end=0,
        gap_backs_start=0,
        has_fallen=0,
        has_strayed=0,
        rejoining=0,
        rejoining_steps=0,
        blocks_seen=0,
    )


@inlined
def copy_state(source: Any, target: Any) -> None:
    old, new = pointer_to(source), pointer_to(target)
    for index in range(len(target)):
        new[index] = old[index]


@inlined
def back_row(home: Home, cut: int) -> int:
    return as_index(home[1] + home[2] - cut)


class FrontSteps(NamedTuple):
    """Compiled functions that take the tables first. Costs have the search's sign.

    Attributes:
        append: `(tables, sequence, state, element) -> cost`.
        begin: `(tables, sequence, state) -> cost` writes the state before the first element.
        grow: `(tables, order, sequence, fronts, costs, (start, end))` fills these tables from one cut on to another.
        need: `(tables, order, home, cut)` makes `fronts` and `costs` true up to a cut.
        run: `(tables, order, sequence, block, cost, limit) -> cost` appends a block to the running state. The cost is
            infinite once it passes the limit.
    """

    append: Function
    begin: Function
    grow: Function
    need: Function
    run: Function


def compile_front_steps(code: UserCode, form: Form, sign: int) -> FrontSteps:
    user_append, gives_cost, has_start = form.compiled(code, "append"), form.gives_cost, form.has_start

    @code.inner
    def append(tables: Tables, sequence: int, state: Any, element: int) -> float:
        added = user_append(tables.value, as_index(sequence), borrowed(state), element)
        if gives_cost:
            return float(sign * added)
        return 0.0

    @code.inner
    def begin(tables: Tables, sequence: int, state: Any) -> float:
        copy_state(tables.more.empty_fronts[sequence], state)
        if has_start:
            return append(tables, sequence, state, tables.start_depots[sequence])
        return 0.0

    @code.outlined
    def grow(tables: Tables, order: Order, sequence: int, fronts: Any, costs: Floats, cuts: tuple[int, int]) -> None:
        (start, end), placed, sums = cuts, pointer_to(order), pointer_to(costs)
        cost, least = sums[start], 0.0
        for cut in range(as_index(start), end):
            copy_state(fronts[cut], fronts[cut + 1])
            added = append(tables, sequence, fronts[cut + 1], as_index(placed[cut]))
            sums[cut + 1] = cost = cost + added
            least = min(least, added)
        tables.more.has_fallen |= least < 0
        tables.work[0] += end - start

    @code.outlined
    def extend(tables: Tables, order: Order, home: Home, cut: int) -> None:
        (sequence, start, _), more, counts = home, tables.more, pointer_to(tables.known.fronts)
        if not counts[sequence]:
            more.costs[start] = begin(tables, sequence, more.fronts[start])
            counts[sequence] = 1
        grow(tables, order, sequence, more.fronts, more.costs, (start + counts[sequence] - 1, cut))
        counts[sequence] = cut - start + 1

    @code.inner
    def need(tables: Tables, order: Order, home: Home, cut: int) -> None:
        if cut - home[1] >= pointer_to(tables.known.fronts)[home[0]]:
            extend(tables, order, home, cut)

    @code.inner
    def run(
        tables: Tables, order: Order, sequence: int, block: tuple[int, int, int], cost: float, limit: float
    ) -> float:
        (start, end, flipped), state, placed = block, tables.more.running, pointer_to(order)
        position, step = (end - 1, -1) if flipped else (start, 1)
        for done in range(end - start):
            cost += append(tables, sequence, state, as_index(placed[position + done * step]))
            if cost > limit:
                tables.work[0] += done + 1
                return np.inf
        tables.work[0] += end - start
        return cost

    return FrontSteps(append, begin, grow, need, run)


class BackSteps(NamedTuple):
    """Compiled functions that take the tables first.

    Attributes:
        grow: `(tables, order, home, backs, (start, end))` fills this table from the later cut back to the earlier.
        need: `(tables, order, home, cut)` makes `backs` true from a cut on.
    """

    grow: Function
    need: Function


def compile_back_steps(code: UserCode, form: Form) -> BackSteps:
    prepend, has_end = form.compiled(code, "prepend"), form.has_end

    @code.outlined
    def grow(tables: Tables, order: Order, home: Home, backs: Any, cuts: tuple[int, int]) -> None:
        (start, end), value, placed = cuts, tables.value, pointer_to(order)
        for cut in range(end - 1, start - 1, -1):
            row = back_row(home, cut)
            copy_state(backs[as_index(row - 1)], backs[row])
            prepend(value, home[0], borrowed(backs[row]), as_index(placed[cut]))
        tables.work[0] += end - start

    @code.outlined
    def extend(tables: Tables, order: Order, home: Home, cut: int) -> None:
        (sequence, start, end), more, counts = home, tables.more, pointer_to(tables.known.backs)
        if not counts[sequence]:
            copy_state(more.empty_backs[sequence], more.backs[start])
            if has_end:
                prepend(tables.value, sequence, more.backs[start], tables.end_depots[sequence])
            counts[sequence] = 1
        grow(tables, order, home, more.backs, (cut, end - counts[sequence] + 1))
        counts[sequence] = end - cut + 1

    @code.inner
    def need(tables: Tables, order: Order, home: Home, cut: int) -> None:
        if home[2] - cut >= pointer_to(tables.known.backs)[home[0]]:
            extend(tables, order, home, cut)

    return BackSteps(grow, need)
