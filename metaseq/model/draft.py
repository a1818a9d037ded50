"""A solution that compiled parts change in place, and that knows what they have changed."""

import numpy as np
from numba.core import types

from metaseq.basics.errors import ContractError
from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import Stream, below
from metaseq.compiler.struct import Slot, Struct
from metaseq.model.frame import Frame
from metaseq.model.incidence import Lists
from metaseq.model.journal import (
    Journal,
    add_difference,
    add_range,
    add_sequence,
    catch_up,
    clear,
    write_copy,
)
from metaseq.model.layout import touch, touched_sequence
from metaseq.model.moves import END, LEFT_END, MOVE_FIELDS, RIGHT_START, START, write_moved
from metaseq.model.places import Places
from metaseq.model.scorer import anchor, commit, place, require_move, seek, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.slow_seeks import is_allowed

ON_DRAFT = Slot(types.void)
FIND_PLACES = Slot(types.void, types.int64)
PUT_IN = Slot(types.void, types.int64, types.int64)
_call_on_draft = ON_DRAFT.call


class RunIsOverError(Exception):
    """This ends a user's compiled part, whose loops may wait for a move or a gain that can no longer come."""


class Draft(Struct):
    """What a compiled part works on. Read these fields, and change it only through the functions of `kernels`.

    Attributes:
        stream: The random numbers, for `below` and `uniform`.
        scorer: For `stopped` and `count_evaluations`.
        entries: How many entries there are: one for each copy of an element, and no markers.
        current_cost, current_energy: The score of the solution that the iteration began with.
        best_cost: The lowest that the run knows.
        progress: The share of the budget that is used, from 0 to 1.
        temperature: An acceptance rule may set this, for `explain` to show.
        waiting, waiting_count: The first so many of those are the entries that have been taken out.
        first_parent, second_parent, child: Whole orders, for a crossover. It reads the first two and writes the third.
    """

    stream: Stream
    scorer: Scorer
    frame: Frame
    has_frame: bool  # False if the problem has routines of its own
    scores_at_once: bool  # whether a move is cheaper to score than the whole order
    own_address: int
    # One order and spread sequences each have these four functions. Only those that are needed get compiled.
    undo_address: int
    close_gaps_address: int
    find_places_address: int
    put_in_address: int
    mend_address: int  # 0 if no order can break a rule
    mending_address: int  # what that function takes first
    entries: int
    movable: Ints
    is_fixed: Bools
    near: Lists  # the wide lists of neighbours, if they are declared
    may_break_rules: int  # whether a repair has put an entry where it is not allowed
    is_stale: int  # whether the scorer's order has been changed behind its back
    row: Order  # of one order: the entries that are placed, and then those that wait
    placed: int
    waiting: Ints
    waiting_count: int
    leaving_count: int  # so many of the last that wait are still in their places
    is_waiting: Bools
    woken: Ints  # a ring of the entries whose surroundings have changed
    woken_count: int
    first_parent: Order
    second_parent: Order
    child: Order
    journal: Journal
    places: Places
    move: Ints
    limit: Floats
    current_cost: float
    current_energy: float
    best_cost: float
    progress: float
    temperature: float


@inlined
def wake(draft: Draft, entry: int) -> None:
    """Tell the descents that the surroundings of an entry have changed."""
    if entry < draft.entries:
        pointer_to(draft.woken)[draft.woken_count & (len(draft.woken) - 1)] = entry
        draft.woken_count += 1


@inlined
def wake_all(draft: Draft) -> None:
    """Whoever finds that the ring has been overwritten wakes every entry."""
    draft.woken_count += len(draft.woken) + 1


@inlined
def wake_at(draft: Draft, cut: int) -> None:
    """Wake the entries on both sides of a cut."""
    start, end = bounds_at(draft, cut)
    if cut > start:
        wake(draft, pointer_to(draft.scorer.order)[cut - 1])
    if cut < end:
        wake(draft, pointer_to(draft.scorer.order)[cut])


@inlined
def bounds_at(draft: Draft, cut: int) -> tuple[int, int]:
    scorer = draft.scorer
    if not scorer.rules.has_sequences:
        return 0, scorer.length
    sequence = pointer_to(scorer.layout.sequence_at)[cut]
    return pointer_to(scorer.layout.starts)[sequence], pointer_to(scorer.layout.ends)[sequence]


@inlined
def _note(draft: Draft, move: Ints) -> None:
    """Note a move that is about to be made."""
    layout, difference = draft.scorer.layout, draft.journal.kept.difference
    for field in START, LEFT_END, RIGHT_START, END:
        if field == START or move[field] != move[field - 1]:
            wake_at(draft, move[field])
    if not layout.is_spread:
        add_range(difference, move[START], move[END])
        return
    for touched in range(touch(layout, move)):
        add_sequence(difference, touched_sequence(layout, touched))


@outlined
def commit_found(draft: Draft, move: Ints) -> None:
    """Make the move that `seek` has just found."""
    _note(draft, move)
    commit(draft.scorer, move)


@inlined
def _require_whole(draft: Draft, move: Ints) -> None:
    if draft.waiting_count:
        raise ContractError("no move can be made while elements wait to be put back")
    if len(move) != MOVE_FIELDS:
        raise ContractError("a move is a row of five numbers")
    require_move(move, draft.scorer.length)
    for field in START, LEFT_END, RIGHT_START, END:
        if move[field] > bounds_at(draft, move[field])[1]:
            raise ContractError("a move has an end that lies in no sequence")


@inlined
def _end_if_over(draft: Draft) -> None:
    if stopped(draft.scorer):
        raise RunIsOverError


@inlined
def _seek_one(draft: Draft, move: Ints) -> bool:
    for field in range(MOVE_FIELDS):
        draft.move[0, field] = move[field]
    draft.limit[0] = np.inf
    return seek(draft.scorer, draft.move, draft.limit) == 0


@kernel
def score_move(draft: Draft, move: Ints) -> tuple[float, float]:
    """The cost and the energy that the draft would have after a move. They are infinite if it is not allowed."""
    _end_if_over(draft)
    _require_whole(draft, move)
    rescore(draft)
    return (draft.scorer.found_cost, draft.scorer.found_energy) if _seek_one(draft, move) else (np.inf, np.inf)


@kernel
def make_move(draft: Draft, move: Ints) -> bool:
    """Make a move, whatever it costs. Say whether it was allowed, and so has been made."""
    _end_if_over(draft)
    return try_move(draft, move)


@outlined
def try_move(draft: Draft, move: Ints) -> bool:
    """`make_move` for our own parts, whose loops all end. Once the run is over, no move in sequences is made."""
    scorer = draft.scorer
    _require_whole(draft, move)
    if draft.scores_at_once and (scorer.rules.has_sequences or not stopped(scorer)):
        rescore(draft)
        is_found = _seek_one(draft, move)
        if is_found:
            commit_found(draft, draft.move[0])
        return is_found
    if not is_allowed(scorer, move):
        return False
    _note(draft, move)
    write_moved(scorer.order, move, scorer.spare)
    for position in range(move[START], move[END]):
        scorer.order[position] = scorer.spare[position]
        scorer.position[scorer.spare[position]] = position
    draft.is_stale = 1
    return True


@inlined
def rescore(draft: Draft) -> None:
    """Bring the scorer up to date with moves that were made without scoring them."""
    if draft.is_stale:
        draft.is_stale = 0
        anchor(draft.scorer, draft.scorer.order[: draft.scorer.size])


@kernel
def score_of(draft: Draft) -> tuple[float, float]:
    """The draft's cost and its energy, with the search's sign. They mean nothing while elements wait."""
    _end_if_over(draft)
    rescore(draft)
    return draft.scorer.cost, draft.scorer.energy


@kernel
def random_entry(draft: Draft) -> int:
    """An entry that is not frozen, unless all are."""
    return draft.movable[below(draft.stream, len(draft.movable))]


@kernel
def position_of(draft: Draft, entry: int) -> int:
    """Where an entry stands. Positions are consecutive within a sequence, but there may be gaps between sequences."""
    if not 0 <= entry < draft.entries:
        raise ContractError("there is no such entry")
    if draft.is_waiting[entry] and not draft.leaving_count:
        raise ContractError("an entry that waits to be put back has no position")
    if not _is_in_row(draft):
        return draft.scorer.position[entry]
    position = 0
    while draft.row[position] != entry:
        position += 1
    return position


@inlined
def _is_in_row(draft: Draft) -> bool:
    """Whether one order is being repaired. The scorer then has only what was last tried."""
    return draft.waiting_count > draft.leaving_count and not draft.scorer.layout.is_spread


@kernel
def entry_at(draft: Draft, position: int) -> int:
    """The entry at a position of one of the sequences."""
    start, end = sequence_around(draft, position)
    if not start <= position < end:
        raise ContractError("no entry stands at that position")
    return draft.row[position] if _is_in_row(draft) else draft.scorer.order[position]


@kernel
def sequence_around(draft: Draft, position: int) -> tuple[int, int]:
    """The first position of the sequence that a position lies in, and the one after its last."""
    if not 0 <= position <= (draft.placed if _is_in_row(draft) else draft.scorer.length):
        raise ContractError("a position lies outside the order")
    return (0, draft.placed) if _is_in_row(draft) else bounds_at(draft, position)


@kernel
def load(draft: Draft, order: Order) -> None:
    """Let an order, which may be partial, take the draft's place. Nothing then waits, and nothing is woken."""
    anchor(draft.scorer, order)
    for index in range(draft.waiting_count):
        draft.is_waiting[draft.waiting[index]] = False
    draft.is_stale = draft.waiting_count = draft.leaving_count = 0
    mark_all(draft)


@inlined
def mark_all(draft: Draft) -> None:
    """Note that all of the draft may differ from the current solution."""
    scorer, difference = draft.scorer, draft.journal.kept.difference
    if not scorer.layout.is_spread:
        add_range(difference, 0, scorer.size)
        return
    for sequence in range(len(scorer.layout.starts)):
        add_sequence(difference, sequence)


@outlined
def keep(draft: Draft) -> None:
    """Make the draft the current solution, to which `undo` goes back."""
    journal, scorer, frame = draft.journal, draft.scorer, draft.frame
    difference = journal.kept.difference
    for index in range(difference.count):
        sequence = difference.sequences[index]
        journal.values[sequence, 0] = frame.cost.known[sequence]
        journal.values[sequence, 1] = frame.violation.known[sequence]
    if difference.high > difference.low and draft.has_frame:
        journal.values[0, 0], journal.values[0, 1] = frame.cost.known[0], frame.violation.known[0]
    add_difference(journal.best.difference, difference)
    catch_up(journal.kept, scorer.layout, scorer.order)
    draft.current_cost, draft.current_energy = scorer.cost, scorer.energy


@outlined
def undo(draft: Draft) -> None:
    """Go back to the current solution."""
    _call_on_draft(draft.undo_address, (draft.own_address,))
    clear(draft.journal.kept.difference)


@outlined
def anchor_again(draft: Draft) -> None:
    """Anchor the current solution, after others may have used the scorer."""
    scorer = draft.scorer
    write_copy(draft.journal.kept, scorer.layout, draft.row)
    anchor_known(draft, draft.row, draft.current_cost, draft.current_energy)
    draft.current_cost, draft.current_energy = scorer.cost, scorer.energy


@outlined
def anchor_known(draft: Draft, order: Order, cost: float, energy: float) -> None:
    """Anchor a whole order that has been scored before. That tells nothing new, so it is not counted."""
    scorer, evaluations = draft.scorer, draft.scorer.meter.evaluations
    draft.is_stale = 0
    if scorer.anchor_address:
        anchor(scorer, order)
        scorer.meter.evaluations = evaluations
    else:
        place(scorer, order)
        scorer.cost, scorer.energy = cost, energy
