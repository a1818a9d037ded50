"""Ways to choose what to take out of a solution, mostly after Ropke and Pisinger (2006)."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.stream import below, shuffle, uniform
from metaseq.model.draft import Draft, bounds_at, random_entry
from metaseq.model.frame import value_of
from metaseq.model.incidence import Lists
from metaseq.model.nearness import neighbours_of
from metaseq.model.placing import take_out
from metaseq.model.roles import Destroy, Kernel
from metaseq.model.scorer import score
from metaseq.model.search import OrderSearch

_MOST_COMPARED = 100
"""Worst removal compares a sample of so many elements, unless it must take out more."""
_REACH_A_REMOVAL = 2
"""Elements stand close if they are within so many positions of each other, for each element to take out."""
_DRAWS_A_REMOVAL = 10
"""A removal gives up after so many draws for each element that it is to take out."""


@inlined
def _sample(draft: Draft, count: int) -> int:
    """Bring so many random entries to the front of `movable`, or all of them. Return their number."""
    movable = draft.movable
    count = min(count, len(movable))
    for index in range(count):
        other = index + below(draft.stream, len(movable) - index)
        movable[index], movable[other] = movable[other], movable[index]
    return count


@inlined
def _shuffle_waiting(draft: Draft) -> None:
    shuffle(draft.stream, draft.waiting[: draft.waiting_count])


@inlined
def _take_string(draft: Draft, entry: int, length: int) -> None:
    """Take out a stretch of an entry's sequence that holds it, and has this length if the sequence has."""
    position = draft.scorer.position[entry]
    start, end = bounds_at(draft, position)
    length = min(length, end - start)
    earliest, latest = max(start, position - length + 1), min(position, end - length)
    first = earliest + below(draft.stream, latest - earliest + 1)
    for taken in draft.scorer.order[first : first + length]:
        take_out(draft, taken)


class RandomRemoval(Destroy):
    """Take out elements at random."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _take_at_random, self._amount_as_set(search.problem.size)


@kernel
def _take_at_random(draft: Draft, count: int) -> None:
    for entry in draft.movable[: _sample(draft, count)]:
        take_out(draft, entry)


class BlockRemoval(Destroy):
    """Take out one stretch of a sequence."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _take_block, self._amount_as_set(search.problem.size)


@kernel
def _take_block(draft: Draft, count: int) -> None:
    _take_string(draft, random_entry(draft), count)
    _shuffle_waiting(draft)


class WorstRemoval(Destroy):
    """Take out the elements whose going saves most, of a sample of 100. The greater `greed`, the more surely.

    Where partial orders have no cost, an element's going is its move to the end.
    """

    greed: float = param(3.0, low=1, tune=(1.0, 10.0))

    def as_kernel(self, search: OrderSearch) -> Kernel:
        count = self._amount_as_set(search.problem.size)
        return _take_worst, (count, float(self.greed), np.zeros(max(_MOST_COMPARED, count)))


@kernel
def _take_worst(draft: Draft, settings: tuple[int, float, Floats]) -> None:
    count, greed, energies = settings
    ranking, compared = draft.movable, _sample(draft, len(energies))
    for index in range(compared):  # An insertion sort puts the greatest saving first.
        entry, rank = ranking[index], index
        energy = _energy_without(draft, entry)
        while rank and energies[rank - 1] > energy:
            ranking[rank], energies[rank] = ranking[rank - 1], energies[rank - 1]
            rank -= 1
        ranking[rank], energies[rank] = entry, energy
    for taken in range(min(count, compared)):
        rank = taken + int(uniform(draft.stream) ** greed * (compared - taken))
        entry = ranking[rank]
        for later in range(rank, taken, -1):
            ranking[later] = ranking[later - 1]
        ranking[taken] = entry
        take_out(draft, entry)


@inlined
def _energy_without(draft: Draft, entry: int) -> float:
    """The energy once an entry has gone, up to a constant."""
    scorer, rest = draft.scorer, draft.row
    position = scorer.position[entry]
    start, end = bounds_at(draft, position) if scorer.layout.is_spread else (0, scorer.size)
    for index in range(start, end - 1):
        rest[index - start] = scorer.order[index + (index >= position)]
    length = end - start - 1
    if scorer.layout.is_spread:
        frame, sequence = draft.frame, scorer.layout.sequence_at[position]
        scorer.meter.evaluations += scorer.meter.evaluations < scorer.meter.allowance
        change = value_of(frame, frame.cost, sequence, rest[:length], False) - frame.cost.known[sequence]
        return frame.totals.slopes[sequence] * change
    rest[length] = entry
    return score(scorer, rest[: length if scorer.partial else length + 1])[1]


class RelatedRemoval(Destroy):
    """Take out elements that belong near each other. Where the problem names none, those that stand close."""

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _take_related, (self._amount_as_set(search.problem.size), neighbours_of(search))


@kernel
def _take_related(draft: Draft, settings: tuple[int, Lists]) -> None:
    (count, near), stream, scorer = settings, draft.stream, draft.scorer
    if not take_out(draft, random_entry(draft)):
        return
    for _ in range(_DRAWS_A_REMOVAL * count):
        if draft.waiting_count >= count:
            break
        entry = draft.waiting[below(stream, draft.waiting_count)]
        first, choices = near.starts[entry], near.starts[entry + 1] - near.starts[entry]
        offset = below(stream, choices)
        for turn in range(choices):
            if take_out(draft, near.items[first + (offset + turn) % choices]):
                break
        else:
            position = scorer.position[entry]
            start, end = bounds_at(draft, position)
            start, end = (
                max(start, position - _REACH_A_REMOVAL * count),
                min(end, position + _REACH_A_REMOVAL * count + 1),
            )
            if not take_out(draft, scorer.order[start + below(stream, end - start)]) and end - start < count:
                take_out(draft, random_entry(draft))  # Its sequence is too short to have them all.
    _shuffle_waiting(draft)


class StringRemoval(Destroy):
    """Take out a few stretches near a random element, mostly from different sequences.

    That is the removal of Christiaens and Vanden Berghe (2020). `count` is their mean number of elements, and is 10
    by default. Optional elements nearby that are left out get another try. Where the problem names no neighbours, the
    stretches lie anywhere.

    Attributes:
        longest: The most elements in one stretch.
    """

    _usual_count = 10

    longest: int = param(10, low=1, tune=(2, 30), log=True)

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _take_strings, (self._amount_as_set(search.problem.size), self.longest)


@kernel
def _take_strings(draft: Draft, settings: tuple[int, int]) -> None:
    (mean_count, longest), stream, near = settings, draft.stream, draft.near
    seed = random_entry(draft)
    start, end = bounds_at(draft, draft.scorer.position[seed])
    longest = min(longest, end - start, 2 * mean_count - 1)
    strings = int(1 + uniform(stream) * max(4 * mean_count / (1 + longest) - 1, 0))
    first, neighbours = 0, 0
    if len(near.starts):
        first, neighbours = near.starts[seed], near.starts[seed + 1] - near.starts[seed]
    tries_left = mean_count  # For those that are left out.
    for turn in range(1 + (neighbours or _DRAWS_A_REMOVAL * strings)):
        entry = seed
        if turn:
            entry = near.items[first + turn - 1] if neighbours else random_entry(draft)
        if _is_left_out(draft, entry):
            if tries_left:
                tries_left -= take_out(draft, entry)
        elif strings and not _is_near_a_gap(draft, entry, longest):
            _take_string(draft, entry, 1 + below(stream, longest))
            strings -= 1
        if not strings and (draft.scorer.layout.left_out < 0 or not tries_left):
            break
    _shuffle_waiting(draft)


@inlined
def _is_left_out(draft: Draft, entry: int) -> bool:
    layout = draft.scorer.layout
    return layout.left_out >= 0 and layout.sequence_at[draft.scorer.position[entry]] == layout.left_out


@inlined
def _is_near_a_gap(draft: Draft, entry: int, reach: int) -> bool:
    """Whether an entry of its sequence within this reach has been taken out."""
    position = draft.scorer.position[entry]
    start, end = bounds_at(draft, position)
    for other in draft.scorer.order[max(start, position - reach) : min(end, position + reach + 1)]:
        if draft.is_waiting[other]:
            return True
    return False
