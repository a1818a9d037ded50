"""Changing whole orders as little as it takes for them to keep to a problem's rules. Each row is one order."""

import numpy as np
from numba.core import types

from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.bitsets import add, contains
from metaseq.compiler.jit import compiled, kernel
from metaseq.compiler.llvm import members_in, pointer_to
from metaseq.compiler.struct import Slot, Struct
from metaseq.model.incidence import Lists

MEND = Slot(types.void, types.int64[:, ::1])


class Mending(Struct):
    """The rules that an order can break. A table is empty where a problem has no such rule."""

    allowed: Bools
    frozen: Lists
    is_frozen: Bools
    earlier: Ints


@compiled
def mend(mending: Mending, orders: Ints) -> None:
    """Make each row an order that is allowed."""
    if len(mending.allowed):
        _reassign(mending.allowed, orders)
    if len(mending.frozen.items):
        _restore_heads(mending.frozen, mending.is_frozen, orders)
    if len(mending.earlier):
        restore_precedences(mending.earlier, orders)


@compiled
def _reassign(allowed: Bools, orders: Ints) -> None:
    """In each row, move every element that is out of place to the end of the shortest sequence that allows it."""
    sequences, elements = allowed.shape
    lengths, home = np.empty(sequences, np.int64), np.empty(elements, np.int64)
    given, strays = np.empty(orders.shape[1], np.int64), np.empty(elements, np.int64)
    for order in orders:
        sequence = count = 0
        for other in range(sequences):
            lengths[other] = 0
        for position in range(len(order)):
            entry = given[position] = order[position]
            if entry >= elements:
                sequence = entry - elements + 1
            elif allowed[sequence, entry]:
                lengths[sequence] += 1
            else:
                strays[count], count = entry, count + 1
        for stray in strays[:count]:
            shortest = -1
            for other in range(sequences):
                if allowed[other, stray] and (shortest < 0 or lengths[other] < lengths[shortest]):
                    shortest = other
            home[stray], lengths[shortest] = shortest, lengths[shortest] + 1
        if not count:
            continue
        sequence = written = 0
        for position in range(len(order) + 1):
            entry = given[position] if position < len(order) else elements
            if entry >= elements:
                for stray in strays[:count]:
                    if home[stray] == sequence:
                        order[written], written = stray, written + 1
                sequence = entry - elements + 1
            if position < len(order) and (entry >= elements or allowed[sequence, entry]):
                order[written], written = entry, written + 1


@compiled
def _restore_heads(frozen: Lists, is_frozen: Bools, orders: Ints) -> None:
    """Bring the frozen entries back to the heads of their sequences."""
    entries, given = len(is_frozen), np.empty(orders.shape[1], np.int64)
    for order in orders:
        for position in range(len(order)):
            given[position] = order[position]
        written = _write_head(frozen, 0, order, 0)
        for entry in given:
            if entry >= entries:
                order[written] = entry
                written = _write_head(frozen, int(entry) - entries + 1, order, written + 1)
            elif not is_frozen[entry]:
                order[written] = entry
                written += 1


@kernel
def _write_head(frozen: Lists, sequence: int, order: Order, position: int) -> int:
    """Write the frozen entries of a sequence from this position on, and return the next."""
    for entry in frozen.items[frozen.starts[sequence] : frozen.starts[sequence + 1]]:
        order[position] = entry
        position += 1
    return position


@compiled
def restore_precedences(earlier: Ints, orders: Ints) -> None:
    """Within each sequence, move the entries that come too late to just before the first that waits for them."""
    entries, words = earlier.shape
    given, stack = np.empty(entries, np.int64), np.empty(entries, np.int64)
    position_of, placed = np.empty(entries, np.int64), np.empty(words, np.int64)
    for word in range(words):
        placed[word] = -1  # What lies in other sequences is waited for by none.
    for order in orders:
        start = 0
        for end in range(len(order) + 1):
            if end == len(order) or order[end] >= entries:
                _sort_out(earlier, order[start:end], (given, stack, position_of, placed))
                start = end + 1


@kernel
def _sort_out(earlier: Ints, sequence: Order, scratch: tuple[Ints, Ints, Ints, Ints]) -> None:
    given, stack, position_of, placed = scratch
    for position, entry in enumerate(sequence):
        given[position], position_of[entry] = entry, position
        placed[entry >> 6] &= ~(1 << (entry & 63))
    count = 0
    for entry in given[: len(sequence)]:
        if contains(pointer_to(placed), entry):
            continue
        stack[0], height = entry, 1
        while height:
            top, first = stack[height - 1], -1
            for word in range(len(placed)):
                for other in members_in(earlier[top, word] & ~placed[word], word):
                    if first < 0 or position_of[other] < position_of[first]:
                        first = other
            if first >= 0:
                stack[height] = first
                height += 1
            else:
                add(pointer_to(placed), top)
                sequence[count] = top
                count += 1
                height -= 1
