"""Taking elements out of a draft, scoring the places for one, and putting it back."""

from metaseq.basics.errors import ContractError
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.stream import random_bits
from metaseq.model.draft import FIND_PLACES, ON_DRAFT, PUT_IN, Draft, wake, wake_at
from metaseq.model.frame import value_of
from metaseq.model.insertions import NO_PLACE, Insertions
from metaseq.model.routines import COST
from metaseq.model.scorer import score
from metaseq.model.stretches import may_take

_call_on_draft, _call_find_places, _call_put_in = ON_DRAFT.call, FIND_PLACES.call, PUT_IN.call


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
    _require_repair(draft)
    _call_on_draft(draft.close_gaps_address, (draft.own_address,))


@inlined
def _require_repair(draft: Draft) -> None:
    if not draft.put_in_address:
        raise ContractError("it takes elements out, but no repair follows")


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
    _call_find_places(draft.find_places_address, (draft.own_address, entry))
    return found


@kernel
def best_place(draft: Draft, entry: int) -> int:
    """The cut at which a waiting entry adds the least violation, and then the least energy. Chance breaks ties."""
    found = find_places(draft, entry, 0.0, True)
    return NO_PLACE if found.best == NO_PLACE else found.cuts[found.best]


@outlined
def put_in(draft: Draft, entry: int, cut: int) -> None:
    """Put a waiting entry before a position, such as the one that `best_place` gives, or for -1 at any place.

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
    _call_put_in(draft.put_in_address, (draft.own_address, entry, cut))


@outlined
def values_alone(draft: Draft, entry: int) -> tuple[float, float]:
    """The cost of an entry alone in a sequence, and its measure of the violation. They are 0 where they are unknown."""
    scorer, frame, alone = draft.scorer, draft.frame, draft.move[0, :1]
    alone[0] = entry
    if not scorer.layout.is_spread:
        return score(scorer, alone)[COST] if scorer.partial else 0.0, 0.0
    sequence = 0
    while not may_take(draft, sequence, entry):
        sequence += 1
    amount = value_of(frame, frame.violation, sequence, alone, False) if frame.has_violation else 0.0
    return value_of(frame, frame.cost, sequence, alone, False), amount
