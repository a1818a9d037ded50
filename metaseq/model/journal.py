"""What an iteration has changed, so that keeping it, undoing it and noting a best solution cost no more than that.

One order is kept as a copy, and a change to it is a range. Spread sequences are kept as chains of successors, which do
not depend on where they lie, and a change is a set of sequences.
"""

import numpy as np

from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.layout import Layout

NO_ENTRY = -1


class Difference(Struct):
    """Where a solution may differ from a copy of it."""

    low: int
    high: int
    sequences: Ints
    count: int
    is_listed: Bools


class Copy(Struct):
    """A solution with its score. `cells` are an order, or each entry's successor and then each sequence's first."""

    cells: Ints
    cost: float
    energy: float
    difference: Difference


class Journal(Struct):
    """`values` has the kept cost and violation of each spread sequence."""

    kept: Copy
    best: Copy
    values: Floats


def make_journal(entries: int, sequences: int) -> Journal:
    def make_copy() -> Copy:
        listed, is_listed = np.zeros(sequences, np.int64), np.zeros(sequences, bool)
        difference = Difference(low=0, high=0, sequences=listed, count=0, is_listed=is_listed)
        return Copy(cells=np.zeros(entries + sequences, np.int64), cost=np.inf, energy=np.inf, difference=difference)

    return Journal(kept=make_copy(), best=make_copy(), values=np.zeros((sequences, 2)))


@inlined
def add_range(difference: Difference, low: int, high: int) -> None:
    if difference.high > difference.low:
        low, high = min(difference.low, low), max(difference.high, high)
    difference.low, difference.high = low, high


@inlined
def add_sequence(difference: Difference, sequence: int) -> None:
    if not difference.is_listed[sequence]:
        difference.is_listed[sequence] = True
        pointer_to(difference.sequences)[difference.count] = sequence
        difference.count += 1


@inlined
def add_difference(difference: Difference, other: Difference) -> None:
    if other.high > other.low:
        add_range(difference, other.low, other.high)
    for index in range(other.count):
        add_sequence(difference, pointer_to(other.sequences)[index])


@inlined
def clear(difference: Difference) -> None:
    for index in range(difference.count):
        difference.is_listed[pointer_to(difference.sequences)[index]] = False
    difference.low = difference.high = difference.count = 0


@outlined
def catch_up(copy: Copy, layout: Layout, row: Order) -> None:
    """Make a copy equal to the solution in this row, where they may differ."""
    cells, placed, difference = pointer_to(copy.cells), pointer_to(row), copy.difference
    for position in range(difference.low, difference.high):
        cells[position] = placed[position]
    for index in range(difference.count):
        sequence = difference.sequences[index]
        previous = layout.elements + sequence
        for position in range(layout.starts[sequence], layout.ends[sequence]):
            cells[previous] = placed[position]
            previous = placed[position]
        cells[previous] = NO_ENTRY
    clear(difference)


@inlined
def write_chain(copy: Copy, layout: Layout, sequence: int, entries: Order) -> int:
    """Write out a spread sequence of a copy, and return its length."""
    cells, length = pointer_to(copy.cells), 0
    entry = cells[layout.elements + sequence]
    while entry != NO_ENTRY:
        pointer_to(entries)[length] = entry
        length += 1
        entry = cells[entry]
    return length


@outlined
def write_copy(copy: Copy, layout: Layout, order: Order) -> None:
    """Write a copy as a whole order."""
    if not layout.is_spread:
        for position in range(len(order)):
            order[position] = copy.cells[position]
        return
    length = 0
    for sequence in range(len(layout.starts)):
        if sequence:
            order[length] = layout.elements + sequence - 1
            length += 1
        length += write_chain(copy, layout, sequence, order[length:])
