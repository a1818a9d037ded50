"""Breeding solutions that share their elements out among sequences, or leave some out."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.jit import compiled, inlined
from metaseq.compiler.stream import Stream, below
from metaseq.model.incidence import Lists
from metaseq.model.roles import Crossover, Repair
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion

_LONGEST_STRETCH = 20
_NOT_REPLACED = -1


class SequenceCrossover(Crossover):
    """Give the first parent some related sequences of the second, and let `repair` place the elements that are lost.

    Each takes the place of the sequence with which it shares most, after Nagata and Kobayashi (2010). With only one
    sequence, the elements of a stretch of each parent are placed anew.

    Attributes:
        most: At most so many sequences are taken over.
    """

    most: int = param(4, low=1, tune=(1, 10))
    repair: Repair = param(BestInsertion(blink=0.01, order="mixed"))

    def cross(self, search: OrderSearch, first: Order, second: Order) -> Order:
        rules = search.problem.rules
        if rules.sequences > 1:
            child = np.empty_like(first)
            shape = rules.entries, rules.sequences, min(self.most, rules.sequences - 1)
            placed = _graft(
                search.stream, search.problem.wide_neighbours, shape, rules.is_fixed, (first, second), child
            )
        else:
            waits = np.zeros(len(first), bool)
            for parent in first, second:
                waits[_stretch(search, rules.split(parent)[0])] = True
            waits = (waits & ~rules.is_fixed)[first]
            child, placed = np.concatenate([first[~waits], first[waits]]), int(np.count_nonzero(~waits))
        self.repair.complete(search, child, placed)
        return child


def _stretch(search: OrderSearch, entries: Order) -> Order:
    start = search.rng.integers(max(len(entries), 1))
    return entries[start : start + search.rng.integers(1, _LONGEST_STRETCH)]


@inlined
def _locate(order: Order, entries: int, homes: Ints, starts: Ints) -> None:
    """Write the sequence of each entry, and the first position of each sequence."""
    sequence = starts[0] = 0
    for position, entry in enumerate(order):
        if entry >= entries:
            sequence = entry - entries + 1
            starts[sequence] = position + 1
        else:
            homes[entry] = sequence


@compiled
def _graft(
    stream: Stream,
    near: Lists,
    shape: tuple[int, int, int],
    is_fixed: Bools,
    parents: tuple[Order, Order],
    child: Order,
) -> int:
    """Write the child, with the entries that are lost at its end. Return how many come before those."""
    (entries, sequences, most), (first, second) = shape, parents
    count = len(first) - entries + 1
    homes, starts = np.zeros((2, entries), np.int64), np.zeros((2, count), np.int64)
    _locate(first, entries, homes[0], starts[0])
    _locate(second, entries, homes[1], starts[1])
    # By sequence: of the first parent, the one that replaces it; of the second, whether it is taken, and scratch.
    rows = np.zeros((3, count), np.int64)
    donors, is_taken, shared = rows[0], rows[1], rows[2]
    for sequence in range(count):
        donors[sequence] = _NOT_REPLACED
    seed, wanted = below(stream, entries), 1 + below(stream, most)
    neighbours = near.items[near.starts[seed] : near.starts[seed + 1]]
    for turn in range(1 + max(len(neighbours), 2 * wanted)):
        entry = seed
        if turn:
            entry = neighbours[turn - 1] if turn <= len(neighbours) else below(stream, entries)
        donor = homes[1, entry]
        if wanted and donor < sequences and not is_taken[donor]:
            donors[_most_alike(second[starts[1, donor] :], entries, homes[0], donors[:sequences], donor, shared)] = (
                donor
            )
            is_taken[donor] = 1
            wanted -= 1
    placed, lost = 0, len(child)
    for sequence in range(count):
        if sequence:
            child[placed] = entries + sequence - 1
            placed += 1
        is_replaced = donors[sequence] != _NOT_REPLACED
        for entry in first[starts[0, sequence] :]:
            if entry >= entries:
                break
            if is_fixed[entry] or not (is_replaced or is_taken[homes[1, entry]]):
                child[placed] = entry
                placed += 1
            elif not is_taken[homes[1, entry]]:
                lost -= 1
                child[lost] = entry
        if is_replaced:
            for entry in second[starts[1, donors[sequence]] :]:
                if entry >= entries:
                    break
                if not is_fixed[entry]:
                    child[placed] = entry
                    placed += 1
    return placed


@inlined
def _most_alike(donated: Order, entries: int, homes: Ints, donors: Ints, index: int, shared: Ints) -> int:
    """The sequence, not yet replaced, that has most entries of those up to a marker. The same index wins a tie."""
    for sequence in range(len(shared)):
        shared[sequence] = 0
    shared[index] = 1
    for entry in donated:
        if entry >= entries:
            break
        shared[homes[entry]] += 2
    best = _NOT_REPLACED
    for sequence in range(len(donors)):
        if donors[sequence] == _NOT_REPLACED and (best == _NOT_REPLACED or shared[sequence] > shared[best]):
            best = sequence
    return best
