"""The places of spread sequences that are worth scoring for one element, as stretches of cuts."""

from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import as_index, pointer_to
from metaseq.model.draft import Draft
from metaseq.model.incidence import Lists
from metaseq.model.insertions import NEIGHBOURS_TRIED
from metaseq.model.layout import NO_SEQUENCE

_MOST_NEIGHBOURS = 32
_LONGEST_TRIED_WHOLE = 24
"""A repair tries all places of a neighbour's sequence, if it is no longer than this."""
_LAST_CHANGED = 8
_SEQUENCES_LOOKED_AT = 16


@inlined
def may_take(draft: Draft, sequence: int, entry: int) -> bool:
    allowed = draft.scorer.rules.allowed
    return not len(allowed) or allowed[sequence, entry]


@inlined
def list_near_stretches(draft: Draft, entry: int, near: Lists) -> int:
    """List the places near its neighbours, in the sequences that have changed last, and in an empty one."""
    scorer, changed = draft.scorer, draft.journal.kept.difference
    layout, found, count, tried = scorer.layout, draft.frame.insertions, 0, 0
    found.listing += 1
    for index in range(near.starts[entry], min(near.starts[entry + 1], near.starts[entry] + _MOST_NEIGHBOURS)):
        neighbour = as_index(pointer_to(near.items)[index])
        position = pointer_to(scorer.position)[neighbour]
        sequence = pointer_to(layout.sequence_at)[position]
        if pointer_to(found.listed_at)[sequence] == found.listing:
            continue
        if draft.is_waiting[neighbour] or sequence == layout.left_out:
            continue
        if _is_short(draft, sequence):
            count = _add_whole(draft, count, entry, sequence)
        elif tried < NEIGHBOURS_TRIED:
            count = add_stretch(draft, count, entry, position, position + 1)
            tried += 1
    for index in range(min(changed.count, _LAST_CHANGED)):
        sequence = changed.sequences[changed.count - 1 - index]
        if sequence == layout.left_out or found.listed_at[sequence] == found.listing:
            continue
        if _is_short(draft, sequence):
            count = _add_whole(draft, count, entry, sequence)
        else:
            count = add_stretch(draft, count, entry, layout.starts[sequence], layout.starts[sequence])
            count = add_stretch(draft, count, entry, layout.ends[sequence], layout.ends[sequence])
    empty = empty_sequence(draft)
    if empty != NO_SEQUENCE:
        count = add_stretch(draft, count, entry, layout.starts[empty], layout.starts[empty])
    return count


@inlined
def _is_short(draft: Draft, sequence: int) -> bool:
    layout = draft.scorer.layout
    return pointer_to(layout.ends)[sequence] - pointer_to(layout.starts)[sequence] <= _LONGEST_TRIED_WHOLE


@inlined
def _add_whole(draft: Draft, count: int, entry: int, sequence: int) -> int:
    layout, found = draft.scorer.layout, draft.frame.insertions
    pointer_to(found.listed_at)[sequence] = found.listing
    return add_stretch(draft, count, entry, pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence])


@inlined
def empty_sequence(draft: Draft) -> int:
    """An empty sequence, from a few that are tried. They may differ, so the search goes on from the last one."""
    layout, found = draft.scorer.layout, draft.frame.insertions
    count = len(layout.starts)
    sequence = found.last_empty
    for _ in range(min(count, _SEQUENCES_LOOKED_AT)):
        sequence = sequence + 1 if sequence + 1 < count else 0
        if pointer_to(layout.starts)[sequence] == pointer_to(layout.ends)[sequence] and sequence != layout.left_out:
            found.last_empty = sequence
            return sequence
    if layout.starts[found.last_empty] == layout.ends[found.last_empty] and found.last_empty != layout.left_out:
        return found.last_empty
    found.last_empty = sequence
    return NO_SEQUENCE


@inlined
def add_stretch(draft: Draft, count: int, entry: int, first: int, last: int) -> int:
    """List those of some cuts of one sequence that the rules allow, and return the number of stretches."""
    if draft.scorer.rules.restricts_moves:
        first, last = allowed_cuts(draft, entry, first, last)
    if first > last:
        return count
    stretches = pointer_to(draft.frame.insertions.stretches)
    stretches[2 * count], stretches[2 * count + 1] = first, last
    return count + 1


@outlined
def allowed_cuts(draft: Draft, entry: int, first: int, last: int) -> tuple[int, int]:
    scorer = draft.scorer
    rules, sequence = scorer.rules, scorer.layout.sequence_at[first]
    if not may_take(draft, sequence, entry):
        return first, first - 1
    start, end = scorer.layout.starts[sequence], scorer.layout.ends[sequence]
    if len(rules.frozen.items):
        first = max(first, start + rules.frozen.starts[sequence + 1] - rules.frozen.starts[sequence])
    if len(rules.later):
        for other in rules.predecessors.items[rules.predecessors.starts[entry] : rules.predecessors.starts[entry + 1]]:
            if not draft.is_waiting[other] and start <= scorer.position[other] < end:
                first = max(first, scorer.position[other] + 1)
        for other in rules.successors.items[rules.successors.starts[entry] : rules.successors.starts[entry + 1]]:
            if not draft.is_waiting[other] and start <= scorer.position[other] < end:
                last = min(last, scorer.position[other])
    return first, last
