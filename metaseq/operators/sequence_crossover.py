"""Breeding solutions that share their elements out among sequences, or leave some out."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.stream import below
from metaseq.compiler.struct import Struct
from metaseq.model.composition import TheLoop, part_of
from metaseq.model.draft import Draft
from metaseq.model.handing import begin_repair, write_draft
from metaseq.model.incidence import Lists
from metaseq.model.nearness import neighbours_of
from metaseq.model.roles import Crossover, Kernel, Repair
from metaseq.model.search import OrderSearch
from metaseq.model.steps import Loop, call
from metaseq.operators.constructions import BestInsertion

_LONGEST_STRETCH = 20
_NOT_REPLACED = -1
_FIRST, _SECOND = range(2)


class _Grafting(Struct):
    """The settings, and room for the work."""

    sequences: int  # without that of the elements that are left out
    most: int
    near: Lists
    homes: Ints  # of each parent: the sequence of each entry
    starts: Ints  # of each parent: the first position of each sequence
    donors: Ints  # by sequence of the first parent: that of the second which replaces it
    is_donated: Bools  # by sequence of the second parent
    shared: Ints
    is_lost: Bools  # by entry


class SequenceCrossover(Crossover):
    """Give the first parent some related sequences of the second, and let `repair` place the elements that are lost.

    Each takes the place of the sequence with which it shares most, after Nagata and Kobayashi (2010). With only one
    sequence, the elements of a stretch of each parent are placed anew.

    Attributes:
        most: At most so many sequences are taken over.
    """

    most: int = param(4, low=1, tune=(1, 10))
    repair: Repair = param(BestInsertion(blink=0.01, order="mixed"))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        rules = search.problem.rules
        count = rules.markers + 1
        grafting = _Grafting(
            sequences=rules.sequences,
            most=min(self.most, rules.sequences - 1),
            near=neighbours_of(search, is_wide=True),
            homes=np.zeros((2, rules.entries), np.int64),
            starts=np.zeros((2, count), np.int64),
            donors=np.zeros(count, np.int64),
            is_donated=np.zeros(count, bool),
            shared=np.zeros(count, np.int64),
            is_lost=np.zeros(search.problem.size, bool),
        )
        return _cross_and_repair, (TheLoop, part_of(self.repair, "complete"), grafting)


@kernel
def _cross_and_repair(draft: Draft, settings: tuple[Loop, int, _Grafting]) -> None:
    loop, repair, grafting = settings
    _locate(draft.first_parent, grafting.homes[_FIRST], grafting.starts[_FIRST])
    _locate(draft.second_parent, grafting.homes[_SECOND], grafting.starts[_SECOND])
    if grafting.sequences > 1:
        _choose_donors(draft, grafting)
        placed = _graft(draft, grafting)
    else:
        placed = _lose_stretches(draft, grafting)
    if placed < len(draft.child):
        begin_repair(draft, draft.child, placed)
        call(loop, repair)
        write_draft(draft, draft.child)


@inlined
def _locate(order: Order, homes: Ints, starts: Ints) -> None:
    """Write the sequence of each entry, and the first position of each sequence."""
    sequence = starts[0] = 0
    for position, entry in enumerate(order):
        if entry >= len(homes):
            sequence = entry - len(homes) + 1
            starts[sequence] = position + 1
        else:
            homes[entry] = sequence


@inlined
def _end_of_sequence(draft: Draft, order: Order, start: int) -> int:
    end = start
    while end < len(order) and order[end] < draft.entries:
        end += 1
    return end


@outlined
def _lose_stretches(draft: Draft, grafting: _Grafting) -> int:
    """Write the first parent with a stretch of each parent at its end. Return how many entries come before those."""
    for parent in draft.first_parent, draft.second_parent:
        length = _end_of_sequence(draft, parent, 0)
        start = below(draft.stream, length)
        end = min(start + 1 + below(draft.stream, _LONGEST_STRETCH - 1), length)
        for entry in parent[start:end]:
            grafting.is_lost[entry] = not draft.is_fixed[entry]
    placed, lost = 0, len(draft.child)
    for entry in draft.first_parent:
        if grafting.is_lost[entry]:
            grafting.is_lost[entry] = False
            lost -= 1
            draft.child[lost] = entry
        else:
            draft.child[placed] = entry
            placed += 1
    return placed


@outlined
def _choose_donors(draft: Draft, grafting: _Grafting) -> None:
    """Choose sequences of the second parent near a random entry, and for each the one that it replaces."""
    for sequence in range(len(grafting.donors)):
        grafting.donors[sequence] = _NOT_REPLACED
        grafting.is_donated[sequence] = False
    seed = below(draft.stream, draft.entries)
    wanted = 1 + below(draft.stream, grafting.most)
    neighbours = grafting.near.items[grafting.near.starts[seed] : grafting.near.starts[seed + 1]]
    for turn in range(1 + max(len(neighbours), 2 * wanted)):
        entry = seed
        if turn:
            entry = neighbours[turn - 1] if turn <= len(neighbours) else below(draft.stream, draft.entries)
        donor = grafting.homes[_SECOND, entry]
        if wanted and donor < grafting.sequences and not grafting.is_donated[donor]:
            grafting.donors[_most_alike(draft, grafting, donor)] = donor
            grafting.is_donated[donor] = True
            wanted -= 1


@inlined
def _most_alike(draft: Draft, grafting: _Grafting, donor: int) -> int:
    """The sequence, not yet replaced, that has most of a donor's entries. The donor's own index wins a tie."""
    shared, start = grafting.shared, grafting.starts[_SECOND, donor]
    for sequence in range(len(shared)):
        shared[sequence] = 0
    shared[donor] = 1
    for entry in draft.second_parent[start : _end_of_sequence(draft, draft.second_parent, start)]:
        shared[grafting.homes[_FIRST, entry]] += 2
    best = _NOT_REPLACED
    for sequence in range(grafting.sequences):
        if grafting.donors[sequence] == _NOT_REPLACED and (best == _NOT_REPLACED or shared[sequence] > shared[best]):
            best = sequence
    return best


@outlined
def _graft(draft: Draft, grafting: _Grafting) -> int:
    """Write the child, with the entries that are lost at its end. Return how many come before those."""
    first, second, child = draft.first_parent, draft.second_parent, draft.child
    placed, lost = 0, len(child)
    for sequence, donor in enumerate(grafting.donors):
        if sequence:
            child[placed] = draft.entries + sequence - 1
            placed += 1
        start = grafting.starts[_FIRST, sequence]
        for entry in first[start : _end_of_sequence(draft, first, start)]:
            if grafting.is_donated[grafting.homes[_SECOND, entry]] and not draft.is_fixed[entry]:
                continue
            if draft.is_fixed[entry] or donor == _NOT_REPLACED:
                child[placed] = entry
                placed += 1
            else:
                lost -= 1
                child[lost] = entry
        if donor != _NOT_REPLACED:
            start = grafting.starts[_SECOND, donor]
            for entry in second[start : _end_of_sequence(draft, second, start)]:
                if not draft.is_fixed[entry]:
                    child[placed] = entry
                    placed += 1
    return placed
