"""Undoing, taking out and putting back in a draft of one order. Those that wait stand behind the others in its row."""

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.core.feasibility import INFEASIBLE
from metaseq.model.draft import Draft, anchor_again, wake
from metaseq.model.editing import update_tables
from metaseq.model.insertions import FEW_PLACES, NEIGHBOURS_TRIED, NO_PLACE, Insertions, consider
from metaseq.model.journal import add_range
from metaseq.model.moves import set_insertion, set_move
from metaseq.model.places import anchor_for_inserting, move_back, score_earlier_places
from metaseq.model.routines import COST, ENERGY
from metaseq.model.scorer import anchor, keeps_rules, seek


@kernel
def undo(draft: Draft) -> None:
    journal, scorer, frame = draft.journal, draft.scorer, draft.frame
    low, high = journal.kept.difference.low, journal.kept.difference.high
    if high <= low:
        return
    for position in range(low, high):
        entry = pointer_to(journal.kept.cells)[position]
        pointer_to(scorer.order)[position] = pointer_to(scorer.spare)[position] = entry
        pointer_to(scorer.position)[entry] = position
    scorer.cost, scorer.energy = draft.current_cost, draft.current_energy
    if not scorer.anchor_address:
        return
    if not draft.has_frame or len(frame.placed):
        anchor_again(draft)
        return
    frame.cost.known[0], frame.violation.known[0] = journal.values[0, 0], journal.values[0, 1]
    set_move(draft.move[0], low, high, high, high, 0)
    update_tables(frame, scorer.order, draft.move[0], 1)


@kernel
def close_gaps(draft: Draft) -> None:
    scorer, placed = draft.scorer, 0
    for entry in scorer.order[: scorer.size]:
        if not draft.is_waiting[entry]:
            draft.row[placed] = entry
            placed += 1
    for index in range(draft.waiting_count):
        draft.row[placed + index] = draft.waiting[index]
    draft.placed, draft.is_stale = placed, 0
    add_range(draft.journal.kept.difference, 0, scorer.size)


@inlined
def _bring_forward(draft: Draft, entry: int) -> None:
    """Let an entry be the first of those that wait behind one order."""
    source = draft.placed
    while draft.row[source] != entry:
        source += 1
    move_back(draft.row, source, draft.placed)


@kernel
def find_places(draft: Draft, entry: int) -> None:
    """All places are scored, unless one beside a neighbour is feasible."""
    scorer, found, row = draft.scorer, draft.frame.insertions, draft.row[: draft.scorer.size]
    _bring_forward(draft, entry)
    source = anchor_for_inserting(scorer, row, draft.placed)
    for position in range(source, draft.placed):
        row[position] = row[position + 1]
    row[draft.placed] = entry
    if len(draft.near.starts) and source > FEW_PLACES and _try_beside_neighbours(draft, entry, source):
        return
    found.count, found.best = 0, NO_PLACE
    is_pruned = found.only_best != 0 and draft.has_frame and not found.blink
    score_earlier_places(scorer, draft.places, source, is_pruned)
    scores = draft.places.scores
    for cut in range(source + 1):
        if scores[cut, ENERGY] < np.inf or cut == source:
            _consider(found, cut, scores[cut, COST], scores[cut, ENERGY])


@inlined
def _consider(found: Insertions, cut: int, cost: float, energy: float) -> None:
    consider(found, cut, cost if cost >= INFEASIBLE else 0.0, cost, energy)


@inlined
def _is_listed(found: Insertions, cut: int) -> bool:
    for row in range(found.count):
        if found.cuts[row] == cut:
            return True
    return False


@inlined
def _try_beside_neighbours(draft: Draft, entry: int, source: int) -> bool:
    """Score the entry at `source` beside each of its nearest placed neighbours. Say whether any place is feasible."""
    scorer, near, found = draft.scorer, draft.near, draft.frame.insertions
    _consider(found, source, scorer.cost, scorer.energy)
    draft.limit[0] = np.inf
    is_feasible = False
    tried = 0
    for neighbour in near.items[near.starts[entry] : near.starts[entry + 1]]:
        if draft.is_waiting[neighbour] or scorer.position[neighbour] >= source:
            continue
        for cut in range(scorer.position[neighbour], min(scorer.position[neighbour] + 2, source)):
            set_insertion(draft.move[0], source, source + 1, cut, False)
            if not _is_listed(found, cut) and seek(scorer, draft.move, draft.limit) == 0:
                _consider(found, cut, scorer.found_cost, scorer.found_energy)
                is_feasible |= scorer.found_cost < INFEASIBLE
        tried += 1
        if tried == NEIGHBOURS_TRIED:
            break
    return is_feasible


@kernel
def put_in(draft: Draft, entry: int, cut: int) -> None:
    if cut == NO_PLACE:
        cut = draft.placed
    if not 0 <= cut <= draft.placed:
        raise ContractError("a place lies outside the order")
    _bring_forward(draft, entry)
    move_back(draft.row, draft.placed, cut)
    draft.placed += 1
    for position in range(max(cut - 1, 0), min(cut + 2, draft.placed)):
        wake(draft, draft.row[position])
    if not draft.waiting_count:
        anchor(draft.scorer, draft.row)
        if draft.scorer.cost == np.inf or not keeps_rules(draft.scorer, draft.row):
            draft.may_break_rules = 1
