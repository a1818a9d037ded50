"""A cost that is a sum over neighbours in the order. A move changes at most four links."""

from typing import Any

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Data, Declared, Function, Rung
from metaseq.model.moves import END, START, segment
from metaseq.model.routines import COST, ENERGY

_MOVE_WORK = 3


def link_rung(code: UserCode, declared: Declared) -> Rung:
    user_link, sign, closed, symmetric = (
        code.jitted(declared.link, inline=True),
        declared.sign,
        declared.closed,
        declared.symmetric,
    )

    @code.inner
    def link(data: Data, first: int, second: int) -> float:
        """An order that is not closed has the element -1 beyond its ends."""
        return float(sign * user_link(data.value, first, second)) if first | second >= 0 else 0.0

    @code.outlined
    def path(data: Data, order: Order) -> float:
        cost = 0.0
        for position in range(1, len(order)):
            cost += link(data, order[position - 1], order[position])
        return cost

    @code.inner
    def whole(data: Data, order: Order) -> float:
        return path(data, order) + (link(data, order[-1], order[0]) if closed and len(order) > 1 else 0.0)

    @code.outlined
    def turning(data: Data, order: Order, start: int, end: int) -> float:
        change = 0.0
        for position in range(start + 1, end):
            change += link(data, order[position], order[position - 1]) - link(
                data, order[position - 1], order[position]
            )
        data.work[0] += end - start
        return change

    @code.inner
    def moved(data: Data, order: Order, move: Ints, limit: float) -> float:
        placed, length, start, end = pointer_to(order), len(order), move[START], move[END]
        data.work[0] += _MOVE_WORK
        if end - start < 2:
            return data.cost
        wraps = closed and end - start < length
        before = after = -1
        if start:
            before = placed[start - 1]
        elif wraps:
            before = placed[length - 1]
        if end < length:
            after = placed[end]
        elif wraps:
            after = placed[0]
        change, previous, head = -link(data, before, placed[start]) - link(data, placed[end - 1], after), before, -1
        for index in range(3):
            first, stop, flipped = segment(move, index)
            if stop > first:
                if first > start:
                    change -= link(data, placed[first - 1], placed[first])
                if flipped and not symmetric:
                    change += turning(data, order, first, stop)
                entry = placed[stop - 1 if flipped else first]
                change += link(data, previous, entry)
                previous, head = placed[first if flipped else stop - 1], entry if head < 0 else head
        if closed and not wraps:
            change += link(data, previous, head) - link(data, placed[end - 1], placed[start])
        return data.cost + change + link(data, previous, after)

    @code.inner
    def update(data: Data, order: Order, move: Ints) -> None:
        pass

    @code.inner
    def appended(data: Data, order: Order, elements: Ints, scores: Floats) -> None:
        cost, last = path(data, order), order[-1] if len(order) else -1
        first = order[0] if closed and len(order) == len(data.copy) - 1 > 0 else -1
        for row in range(len(elements)):
            scores[row, COST] = scores[row, ENERGY] = (
                cost + link(data, last, elements[row]) + link(data, elements[row], first)
            )

    return Rung(whole, moved, update, whole, appended)


_FIRST, _LAST, _WAITING = range(3)


def no_links(size: int) -> Ints:
    """The empty state for a cost of links: the first element, the last, and how many are still to come."""
    return np.array([-1, -1, size])


def link_append(code: UserCode, declared: Declared) -> Function:
    """The `append` of that state, for beam search. Only the last element closes a tour."""
    link, closed = code.jitted(declared.link, inline=True), declared.closed

    @code.inner
    def append(value: Any, ends: Ints, element: int) -> float:
        added = 0.0
        ends[_WAITING] -= 1
        if ends[_LAST] >= 0:
            added += link(value, ends[_LAST], element)
            if closed and not ends[_WAITING]:
                added += link(value, element, ends[_FIRST])
        elif closed:
            ends[_FIRST] = element
        ends[_LAST] = element
        return added

    return append
