"""Taking elements out of a draft, scoring the places for one, and putting it back."""

import numpy as np

from metaseq.basics.errors import ContractError
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import as_index, pointer_to
from metaseq.compiler.stream import below, random_bits
from metaseq.core.feasibility import INFEASIBLE
from metaseq.model.draft import Draft, wake, wake_at
from metaseq.model.editing import revalue, rewrite
from metaseq.model.frame import anchored_score, set_values, value_of, write_elements
from metaseq.model.incidence import Lists
from metaseq.model.insertions import SEEK_PLACES, Insertions, consider
from metaseq.model.journal import add_range, add_sequence
from metaseq.model.layout import NO_SEQUENCE
from metaseq.model.places import move_back, try_inserting
from metaseq.model.routines import COST, ENERGY
from metaseq.model.scorer import anchor, evaluations_left, keeps_rules, score

_call_seek_places = SEEK_PLACES.call

NO_PLACE = -1
_LARGEST = np.finfo(float).max
_MOST_NEIGHBOURS = 32
_LONGEST_TRIED_WHOLE = 24
"""A repair tries all places of a neighbour's sequence, if it is no longer than this."""
_NEIGHBOURS_TRIED = 12
"""In longer ones it tries the places beside so many neighbours."""
_LAST_CHANGED = 8
_SEQUENCES_LOOKED_AT = 16
_FEW_ENTRIES = 60
"""Up to so many entries, it tries all places."""


@kernel
def take_out(draft: Draft, entry: int) -> bool:
    """Choose an entry for the repair to put back. Say whether it was neither frozen nor chosen before.

    All stay at their positions until the part that chooses them has ended.
    """
    if not 0 <= entry < draft.entries:
        raise ContractError("there is no such entry")
    if draft.is_waiting[entry] or draft.is_fixed[entry]:
        return False
    if draft.waiting_count > draft.leaving_count:
        raise ContractError("no more can be taken out once a repair has begun")
    draft.is_waiting[entry] = True
    draft.waiting[draft.waiting_count] = entry
    draft.waiting_count += 1
    draft.leaving_count += 1
    return True


@outlined
def close_gaps(draft: Draft) -> None:
    """Remove the entries that have been chosen."""
    if not draft.leaving_count:
        return
    scorer, count = draft.scorer, draft.leaving_count
    draft.leaving_count = 0
    for entry in draft.waiting[:count]:
        wake_at(draft, scorer.position[entry])
        wake_at(draft, scorer.position[entry] + 1)
    if not scorer.layout.is_spread:
        _close_gaps_in_order(draft)
        return
    for entry in draft.waiting[:count]:
        position = scorer.position[entry]
        sequence = scorer.layout.sequence_at[position]
        if position < scorer.layout.ends[sequence] and scorer.order[position] == entry:
            _close_gaps_in_sequence(draft, sequence)


@inlined
def _close_gaps_in_order(draft: Draft) -> None:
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


@inlined
def _require_waiting(draft: Draft, entry: int) -> None:
    if not (0 <= entry < draft.entries and draft.is_waiting[entry]):
        raise ContractError("only an entry that has been taken out can be put back")


@outlined
def find_places(draft: Draft, entry: int, blink: float, only_best: bool) -> Insertions:
    """Score the places for a waiting entry. Each is passed over with the chance `blink`.

    With `only_best` a place is listed only if it is the best so far.
    """
    _require_waiting(draft, entry)
    close_gaps(draft)
    found = draft.frame.insertions
    found.count, found.best, found.only_best = 0, NO_PLACE, only_best
    found.blink, found.luck = blink, random_bits(draft.stream)
    if draft.scorer.layout.is_spread:
        _find_in_sequences(draft, entry, draft.near)
    else:
        _find_in_order(draft, entry)
    return found


@inlined
def _bring_forward(draft: Draft, entry: int) -> None:
    """Let an entry be the first of those that wait behind one order."""
    source = draft.placed
    while draft.row[source] != entry:
        source += 1
    move_back(draft.row, source, draft.placed)


@inlined
def _find_in_order(draft: Draft, entry: int) -> None:
    scorer, found, row = draft.scorer, draft.frame.insertions, draft.row[: draft.scorer.size]
    _bring_forward(draft, entry)
    is_pruned = found.only_best != 0 and draft.has_frame and not found.blink
    source = try_inserting(scorer, draft.places, row, draft.placed, is_pruned)
    for position in range(source, draft.placed):
        row[position] = row[position + 1]
    row[draft.placed] = entry
    scores = draft.places.scores
    for cut in range(source + 1):
        if scores[cut, ENERGY] < np.inf or cut == source:
            cost, energy = scores[cut, COST], scores[cut, ENERGY]
            consider(found, cut, cost if cost >= INFEASIBLE else 0.0, cost, energy)


@inlined
def _find_in_sequences(draft: Draft, entry: int, near: Lists) -> None:
    """Places that add a violation are looked for only where there are no others."""
    scorer, frame = draft.scorer, draft.frame
    layout, found, spare = scorer.layout, frame.insertions, scorer.length - 1
    if not frame.is_summed:
        anchored_score(frame)
    scorer.order[spare] = entry
    if len(frame.placed):
        write_elements(frame, scorer.order[spare:], frame.placed[spare:])
    found.most_excess = 0.0
    if layout.left_out != NO_SEQUENCE and _may_take(draft, layout.left_out, entry):
        consider(found, layout.ends[layout.left_out], 0.0, frame.cost.prices[entry], 0.0)
    if len(near.starts) and draft.entries > _FEW_ENTRIES:
        _score_stretches(draft, _list_near_stretches(draft, entry, near))
        if found.best != NO_PLACE:
            return
    count = 0
    for sequence in range(len(layout.starts)):
        if sequence != layout.left_out:
            count = _add_stretch(draft, count, entry, layout.starts[sequence], layout.ends[sequence])
    if found.best == NO_PLACE:
        found.most_excess = _LARGEST
    _score_stretches(draft, count)


@inlined
def _may_take(draft: Draft, sequence: int, entry: int) -> bool:
    allowed = draft.scorer.rules.allowed
    return not len(allowed) or allowed[sequence, entry]


@inlined
def _list_near_stretches(draft: Draft, entry: int, near: Lists) -> int:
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
        elif tried < _NEIGHBOURS_TRIED:
            count = _add_stretch(draft, count, entry, position, position + 1)
            tried += 1
    for index in range(min(changed.count, _LAST_CHANGED)):
        sequence = changed.sequences[changed.count - 1 - index]
        if sequence == layout.left_out or found.listed_at[sequence] == found.listing:
            continue
        if _is_short(draft, sequence):
            count = _add_whole(draft, count, entry, sequence)
        else:
            count = _add_stretch(draft, count, entry, layout.starts[sequence], layout.starts[sequence])
            count = _add_stretch(draft, count, entry, layout.ends[sequence], layout.ends[sequence])
    empty = empty_sequence(draft)
    if empty != NO_SEQUENCE:
        count = _add_stretch(draft, count, entry, layout.starts[empty], layout.starts[empty])
    return count


@inlined
def _is_short(draft: Draft, sequence: int) -> bool:
    layout = draft.scorer.layout
    return pointer_to(layout.ends)[sequence] - pointer_to(layout.starts)[sequence] <= _LONGEST_TRIED_WHOLE


@inlined
def _add_whole(draft: Draft, count: int, entry: int, sequence: int) -> int:
    layout, found = draft.scorer.layout, draft.frame.insertions
    pointer_to(found.listed_at)[sequence] = found.listing
    return _add_stretch(draft, count, entry, pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence])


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
def _add_stretch(draft: Draft, count: int, entry: int, first: int, last: int) -> int:
    """List those of some cuts of one sequence that the rules allow, and return the number of stretches."""
    if draft.scorer.rules.restricts_moves:
        first, last = _allowed_cuts(draft, entry, first, last)
    if first > last:
        return count
    stretches = pointer_to(draft.frame.insertions.stretches)
    stretches[2 * count], stretches[2 * count + 1] = first, last
    return count + 1


@outlined
def _allowed_cuts(draft: Draft, entry: int, first: int, last: int) -> tuple[int, int]:
    scorer = draft.scorer
    rules, sequence = scorer.rules, scorer.layout.sequence_at[first]
    if not _may_take(draft, sequence, entry):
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


@inlined
def _score_stretches(draft: Draft, count: int) -> None:
    scorer, found = draft.scorer, draft.frame.insertions
    if evaluations_left(scorer):
        scored = _call_seek_places(found.seek_address, (scorer.seek_data, scorer.order, count))
        scorer.meter.evaluations += min(scored, evaluations_left(scorer))


@kernel
def best_place(draft: Draft, entry: int) -> int:
    """The cut at which a waiting entry adds the least violation, and then the least energy. Chance breaks ties."""
    found = find_places(draft, entry, 0.0, True)
    return NO_PLACE if found.best == NO_PLACE else found.cuts[found.best]


@outlined
def put_in(draft: Draft, entry: int, cut: int) -> None:
    """Put a waiting entry at a cut that `best_place` has given, or for -1 at any place.

    If that breaks a rule, the solution is put right at the end of the repair.
    """
    _require_waiting(draft, entry)
    close_gaps(draft)
    index = draft.waiting_count - 1
    while draft.waiting[index] != entry:
        index -= 1
    for later in range(index + 1, draft.waiting_count):
        draft.waiting[later - 1] = draft.waiting[later]
    draft.waiting_count -= 1
    draft.is_waiting[entry] = False
    wake(draft, entry)
    if draft.scorer.layout.is_spread:
        _put_into_sequence(draft, entry, cut)
    else:
        _put_into_order(draft, entry, cut)


@inlined
def _put_into_order(draft: Draft, entry: int, cut: int) -> None:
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


@inlined
def _put_into_sequence(draft: Draft, entry: int, cut: int) -> None:
    scorer, frame, row = draft.scorer, draft.frame, pointer_to(draft.row)
    layout = scorer.layout
    if cut == NO_PLACE:
        cut = layout.ends[_any_home(draft, entry)]
    if not (0 <= cut < scorer.length and cut <= layout.ends[layout.sequence_at[cut]]):
        raise ContractError("a place lies outside the sequences")
    sequence = layout.sequence_at[cut]
    start, end = layout.starts[sequence], layout.ends[sequence]
    if scorer.rules.restricts_moves and sequence != layout.left_out:
        first, last = _allowed_cuts(draft, entry, cut, cut)
        draft.may_break_rules |= first > last
    wake_at(draft, cut)
    for position in range(start, end):
        row[position - start + (position >= cut)] = pointer_to(scorer.order)[position]
    row[cut - start] = entry
    add_sequence(draft.journal.kept.difference, sequence)
    rewrite(frame, scorer.order, sequence, draft.row[: end - start + 1], cut - start, end - cut)
    if sequence == layout.left_out and _may_take(draft, sequence, entry):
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
    if layout.left_out != NO_SEQUENCE and _may_take(draft, layout.left_out, entry):
        return layout.left_out
    count = len(layout.starts)
    sequence = below(draft.stream, count)
    while not _may_take(draft, sequence, entry):
        sequence = (sequence + 1) % count
    return sequence


@outlined
def values_alone(draft: Draft, entry: int) -> tuple[float, float]:
    """The cost of an entry alone in a sequence, and its measure of the violation. They are 0 where they are unknown."""
    scorer, frame, alone = draft.scorer, draft.frame, draft.move[0, :1]
    alone[0] = entry
    if not scorer.layout.is_spread:
        return score(scorer, alone)[COST] if scorer.partial else 0.0, 0.0
    sequence = 0
    while not _may_take(draft, sequence, entry):
        sequence += 1
    amount = value_of(frame, frame.violation, sequence, alone, False) if frame.has_violation else 0.0
    return value_of(frame, frame.cost, sequence, alone, False), amount
