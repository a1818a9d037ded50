"""The compiled loops of the descents, which take improving moves until none is left."""

import numpy as np
from numba.core import types

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.stream import Stream, below, shuffle, uniform
from metaseq.compiler.struct import Slot, Struct
from metaseq.model.composition import Composition
from metaseq.model.draft import Draft, commit_found, rescore
from metaseq.model.incidence import Lists
from metaseq.model.layout import NO_SEQUENCE
from metaseq.model.moves import MOVE_FIELDS, set_insertion
from metaseq.model.nearness import nearness_of
from metaseq.model.places import best_position, score_places
from metaseq.model.scorer import anchor, copy_anchored, seek, stopped
from metaseq.model.steps import is_gain
from metaseq.model.stretches import empty_sequence
from metaseq.operators.neighbourhoods import (
    BLOCKS,
    INSERTION,
    MOST_MOVES_A_POSITION,
    TAILS,
    list_moves,
    list_near_moves,
)
from metaseq.operators.sequence_moves import list_towards
from metaseq.operators.waking import NONE_AWAKE, Awake, has_news, make_awake, next_awake

_IMPROVE = Slot(types.boolean, types.int64, types.boolean)
_call_improve = _IMPROVE.call

_ROUNDS_A_CHECK = 8
"""A descent calls `_has_advanced` after so many rounds. Few descents last so long, and any two rounds hold a gain."""


class _Plan(Struct):
    """A descent's settings and its scratch space."""

    draft: Draft
    own_address: int
    improve_address: int  # of the function that tries the moves of one entry
    kind: int
    block: int
    sample: float
    exhaustive: bool
    near: Lists
    awake: Awake
    moves: Ints
    limits: Floats
    turns: int  # since the last check
    checked_cost: float
    checked_energy: float


def make_plan(parts: Composition, kind: int, block: int, sample: float = 1.0, exhaustive: bool = False) -> _Plan:
    """Return the settings and the scratch space for `run_descent` or `run_reinsertion`."""
    search = parts.search
    moves_a_position = MOST_MOVES_A_POSITION
    if kind == BLOCKS:  # The other block can have any length too.
        moves_a_position = max(moves_a_position, block)
    most = (search.problem.size + 1) * block * moves_a_position
    plan = _Plan(
        draft=parts.draft,
        own_address=0,
        improve_address=0,
        kind=kind,
        block=block,
        sample=sample,
        exhaustive=exhaustive,
        near=nearness_of(search).near,
        awake=make_awake(search.problem.rules.entries),
        moves=np.empty((most, MOVE_FIELDS), np.int64),
        limits=np.empty(most),
        turns=0,
        checked_cost=0,
        checked_energy=0,
    )
    improve = _improve_in_sequences if search.problem.rules.has_sequences else _improve_in_order
    plan.own_address = plan.address
    plan.improve_address = _IMPROVE.address(improve, plan)
    return plan


@inlined
def _begin(draft: Draft, plan: _Plan) -> None:
    rescore(draft)
    plan.turns, plan.checked_cost, plan.checked_energy = 0, draft.scorer.cost, draft.scorer.energy


@inlined
def _goes_on(draft: Draft, plan: _Plan) -> bool:
    """Count a turn, and say whether the descent may make it."""
    plan.turns += 1
    if plan.turns > _ROUNDS_A_CHECK * draft.entries and not _has_advanced(draft, plan):
        return False
    return not stopped(draft.scorer)


@outlined
def _has_advanced(draft: Draft, plan: _Plan) -> bool:
    """Score the draft afresh, and say whether it beats the score of the last such check.

    No margin suits every cost: where large terms cancel, rounding can pass for a gain for ever. A fresh score has no
    such drift, so a descent that asks now and then must end.
    """
    scorer, checked = draft.scorer, (plan.checked_cost, plan.checked_energy)
    copy_anchored(scorer, draft.row)
    anchor(scorer, draft.row)
    _begin(draft, plan)
    return (scorer.cost, scorer.energy) < checked


@kernel
def run_reinsertion(draft: Draft, plan: _Plan) -> None:
    scorer, places, entries = draft.scorer, draft.places, plan.awake.queue
    if not has_news(plan.awake, draft):
        return
    last = draft.entries - 1
    for entry in range(draft.entries):
        entries[entry] = entry
    shuffle(draft.stream, entries)
    _begin(draft, plan)
    turn = 0
    idle = 0  # So many elements in a row are known to be at their best place.
    while idle < draft.entries and _goes_on(draft, plan):
        source = scorer.position[entries[turn]]
        cost, energy = scorer.cost, scorer.energy
        score_places(scorer, places, source, last, energy, draft.has_frame)
        target = best_position(draft.stream, places, source, last)
        if target != source:
            gap = target + 1 if target > source else target
            set_insertion(places.moves[0], source, source + 1, gap, False)
            places.limits[0] = np.inf
            if seek(scorer, places.moves[:1], places.limits) == 0:
                commit_found(draft, places.moves[0])
        if is_gain(scorer.cost, scorer.energy, cost, energy):
            idle = 1
        else:
            idle += 1
        turn = turn + 1 if turn < last else 0
    plan.awake.seen = draft.woken_count


@kernel
def run_descent(draft: Draft, plan: _Plan) -> None:
    _begin(draft, plan)
    if len(plan.near.starts) and not plan.exhaustive:
        while _goes_on(draft, plan):
            entry = next_awake(plan.awake, draft)
            if entry == NONE_AWAKE:
                break
            _improve_at(draft, plan, entry, False)
    elif plan.sample < 1 or has_news(plan.awake, draft):  # Another sample may find what the last has missed.
        _go_round(draft, plan)
        plan.awake.seen = draft.woken_count


@inlined
def _go_round(draft: Draft, plan: _Plan) -> None:
    """Try the moves of one entry after the other, until a whole round gains nothing. One order is gone along."""
    size = draft.entries
    turn = below(draft.stream, size)
    idle = 0  # So many entries in a row have given no gain.
    idle_rounds = 2 if plan.exhaustive else 1  # The second round without a gain scores every move exactly.
    while idle < idle_rounds * size and _goes_on(draft, plan):
        turn = turn + 1 if turn + 1 < size else 0
        entry = turn if draft.scorer.rules.has_sequences else draft.scorer.order[turn]
        if _improve_at(draft, plan, entry, idle >= size):
            idle = 0
        else:
            idle += 1


@inlined
def _improve_at(draft: Draft, plan: _Plan, entry: int, exactly: bool) -> bool:
    """Try the moves of one entry, and say whether one has been made."""
    return _call_improve(plan.improve_address, (plan.own_address, entry, exactly))


@kernel
def _improve_in_sequences(plan: _Plan, entry: int, exactly: bool) -> bool:
    if len(plan.near.starts) and not exactly:
        return _improve_beside_neighbours(plan.draft, plan, entry)
    return _improve_anywhere(plan.draft, plan, entry, exactly)


@kernel
def _improve_in_order(plan: _Plan, entry: int, exactly: bool) -> bool:
    draft, scorer = plan.draft, plan.draft.scorer
    is_near = len(plan.near.starts) > 0 and not exactly
    if is_near:
        count = list_near_moves(scorer, plan.near, plan.moves, (plan.kind, plan.block), scorer.position[entry])
    else:
        count = list_moves(plan.moves, plan.kind, plan.block, scorer.position[entry], scorer.length)
    return _take_improving(draft, plan, count, exactly, is_near)


@inlined
def _improve_anywhere(draft: Draft, plan: _Plan, entry: int, exactly: bool) -> bool:
    scorer = draft.scorer
    has_gained = False
    layout = scorer.layout
    for sequence in range(len(layout.starts)):
        start, end = layout.starts[sequence], layout.ends[sequence]
        if sequence == layout.left_out and plan.kind == INSERTION:
            end = start
        count = list_towards(layout, plan.moves, (plan.kind, plan.block), scorer.position[entry], (start, end), False)
        has_gained |= _take_improving(draft, plan, count, exactly, True)
    return has_gained


@inlined
def _improve_beside_neighbours(draft: Draft, plan: _Plan, entry: int) -> bool:
    """No neighbour leads into an empty sequence, nor surely to those that are left out, so these are tried too."""
    scorer = draft.scorer
    shape = (plan.kind, plan.block)
    layout = scorer.layout
    here = scorer.position[entry]
    count = 0
    most_a_stretch = 2 * plan.block * max(MOST_MOVES_A_POSITION, plan.block)
    for neighbour in plan.near.items[plan.near.starts[entry] : plan.near.starts[entry + 1]]:
        there = scorer.position[neighbour]
        is_left_out = layout.sequence_at[there] == layout.left_out
        if count + most_a_stretch <= len(plan.moves) and not (is_left_out and plan.kind == INSERTION):
            count += list_towards(layout, plan.moves[count:], shape, here, (there, there + 1), True)
    for sequence in empty_sequence(draft), layout.left_out:
        if sequence != NO_SEQUENCE and count + most_a_stretch <= len(plan.moves) and plan.kind in (INSERTION, TAILS):
            start = layout.starts[sequence]
            count += list_towards(layout, plan.moves[count:], shape, here, (start, start), False)
    return _take_improving(draft, plan, count, False, True)


@outlined
def _take_improving(draft: Draft, plan: _Plan, count: int, exactly: bool, only_first: bool) -> bool:
    """Make, in turn, each of the listed moves that gains, or `only_first` if the others would then be out of date."""
    scorer, limits = draft.scorer, plan.limits
    if plan.sample < 1:
        count = _thin_out(draft.stream, plan.moves[:count], plan.sample)
    moves = plan.moves[:count]
    first = 0
    has_gained = False
    are_limits_stale = True
    while first < count:
        if are_limits_stale:
            for index in range(first, count):
                limits[index] = np.inf if exactly else scorer.energy
            are_limits_stale = False
        first += seek(scorer, moves[first:], limits[first:])
        if first < count and is_gain(scorer.found_cost, scorer.found_energy, scorer.cost, scorer.energy):
            commit_found(draft, moves[first])
            if only_first:
                return True
            has_gained = True
            are_limits_stale = True
        first += 1
    return has_gained


@kernel
def _thin_out(stream: Stream, moves: Ints, share: float) -> int:
    """Keep each move with the chance `share`, gather the kept moves at the front, and return their number."""
    count = 0
    for index in range(len(moves)):
        for field in range(MOVE_FIELDS):
            moves[count, field] = moves[index, field]
        count += uniform(stream) < share  # This has no branch, for speed.
    return count
