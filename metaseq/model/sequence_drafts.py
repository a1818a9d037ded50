"""Undoing, taking out and putting back in a draft of spread sequences."""

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import below
from metaseq.model.draft import Draft, wake_at
from metaseq.model.editing import revalue, rewrite
from metaseq.model.frame import anchored_score, set_values, write_elements
from metaseq.model.insertions import FEW_PLACES, NO_PLACE, SEEK_PLACES, consider
from metaseq.model.journal import add_sequence, write_chain
from metaseq.model.layout import NO_SEQUENCE
from metaseq.model.scorer import evaluations_left
from metaseq.model.stretches import add_stretch, allowed_cuts, list_near_stretches, may_take

_call_seek_places = SEEK_PLACES.call

_LARGEST = np.finfo(float).max


@kernel
def undo(draft: Draft) -> None:
    journal, scorer, frame = draft.journal, draft.scorer, draft.frame
    difference = journal.kept.difference
    for index in range(difference.count):  # All are emptied first, so that no entry is ever in two.
        scorer.layout.ends[difference.sequences[index]] = scorer.layout.starts[difference.sequences[index]]
    for index in range(difference.count):
        sequence = difference.sequences[index]
        length = write_chain(journal.kept, scorer.layout, sequence, draft.row)
        rewrite(frame, scorer.order, sequence, draft.row[:length], 0, 0)
        set_values(frame, sequence, journal.values[sequence, 0], journal.values[sequence, 1])
    scorer.cost, scorer.energy = anchored_score(frame)


@kernel
def close_gaps(draft: Draft) -> None:
    scorer = draft.scorer
    for entry in draft.waiting[: draft.waiting_count]:
        position = scorer.position[entry]
        sequence = scorer.layout.sequence_at[position]
        if position < scorer.layout.ends[sequence] and scorer.order[position] == entry:
            _close_gaps_in_sequence(draft, sequence)


@inlined
def _close_gaps_in_sequence(draft: Draft, sequence: int) -> None:
    scorer, kept, is_waiting = draft.scorer, pointer_to(draft.row), draft.is_waiting
    start, end = scorer.layout.starts[sequence], scorer.layout.ends[sequence]
    length, head, tail = 0, end - start, 0
    for position in range(start, end):
        entry = pointer_to(scorer.order)[position]
        if is_waiting[entry]:
            head, tail = min(head, position - start), end - 1 - position
        else:
            kept[length] = entry
            length += 1
    add_sequence(draft.journal.kept.difference, sequence)
    rewrite(draft.frame, scorer.order, sequence, draft.row[:length], head, tail)
    revalue(draft.frame, scorer.order, sequence)


@kernel
def find_places(draft: Draft, entry: int) -> None:
    """Places that add a violation are looked for only where there are no others."""
    scorer, frame = draft.scorer, draft.frame
    layout, found, spare = scorer.layout, frame.insertions, scorer.length - 1
    if not frame.is_summed:
        anchored_score(frame)
    scorer.order[spare] = entry
    if len(frame.placed):
        write_elements(frame, scorer.order[spare:], frame.placed[spare:])
    found.most_excess = 0.0
    if layout.left_out != NO_SEQUENCE and may_take(draft, layout.left_out, entry):
        consider(found, layout.ends[layout.left_out], 0.0, frame.cost.prices[entry], 0.0)
    if len(draft.near.starts) and draft.entries > FEW_PLACES:
        _score_stretches(draft, list_near_stretches(draft, entry, draft.near))
        if found.best != NO_PLACE:
            return
    count = 0
    for sequence in range(len(layout.starts)):
        if sequence != layout.left_out:
            count = add_stretch(draft, count, entry, layout.starts[sequence], layout.ends[sequence])
    if found.best == NO_PLACE:
        found.most_excess = _LARGEST
    _score_stretches(draft, count)


@inlined
def _score_stretches(draft: Draft, count: int) -> None:
    scorer, found = draft.scorer, draft.frame.insertions
    if evaluations_left(scorer):
        scored = _call_seek_places(found.seek_address, (scorer.seek_data, scorer.order, count))
        scorer.meter.evaluations += min(scored, evaluations_left(scorer))


@kernel
def put_in(draft: Draft, entry: int, cut: int) -> None:
    scorer, frame, row = draft.scorer, draft.frame, pointer_to(draft.row)
    layout = scorer.layout
    if cut == NO_PLACE:
        cut = layout.ends[_any_home(draft, entry)]
    if not (0 <= cut < scorer.length and cut <= layout.ends[layout.sequence_at[cut]]):
        raise ContractError("a place lies outside the sequences")
    sequence = layout.sequence_at[cut]
    start, end = layout.starts[sequence], layout.ends[sequence]
    if scorer.rules.restricts_moves and sequence != layout.left_out:
        first, last = allowed_cuts(draft, entry, cut, cut)
        draft.may_break_rules |= first > last
    wake_at(draft, cut)
    for position in range(start, end):
        row[position - start + (position >= cut)] = pointer_to(scorer.order)[position]
    row[cut - start] = entry
    add_sequence(draft.journal.kept.difference, sequence)
    rewrite(frame, scorer.order, sequence, draft.row[: end - start + 1], cut - start, end - cut)
    if sequence == layout.left_out and may_take(draft, sequence, entry):
        set_values(frame, sequence, frame.cost.known[sequence] + frame.cost.prices[entry], 0.0)
    else:
        draft.may_break_rules |= sequence == layout.left_out
        revalue(frame, scorer.order, sequence)
    if not draft.waiting_count:
        scorer.cost, scorer.energy = anchored_score(frame)


@inlined
def _any_home(draft: Draft, entry: int) -> int:
    """A sequence that may take the entry. Leaving it out is safest."""
    layout = draft.scorer.layout
    if layout.left_out != NO_SEQUENCE and may_take(draft, layout.left_out, entry):
        return layout.left_out
    count = len(layout.starts)
    sequence = below(draft.stream, count)
    while not may_take(draft, sequence, entry):
        sequence = (sequence + 1) % count
    return sequence
