"""A summary of a block, and how two join (Vidal et al. 2014). Any move is then at most five blocks.

The summaries of the anchored order stand in a disjoint sparse table, for both directions. At level k the order
falls into stretches of 2**(k+1) positions, and each position holds the summary from there to its stretch's
middle. So any block is one join of two entries, with n log n of them in all. A stretch is filled when first needed.
"""

from typing import Any

import numpy as np

from metaseq.compiler.arrays import Bools, Floats, Ints, Order
from metaseq.compiler.llvm import highest_bit, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.tuples import blank_summary, converted, get_tuple, put_tuple
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Data, Declared, Rung
from metaseq.model.moves import END, START, segment
from metaseq.model.routines import COST, ENERGY

_MOVE_WORK = 8


class Summaries(Struct):
    words: Ints  # [direction, level, position]
    is_filled: Bools  # [direction, level, stretch]


def make_summaries(size: int, fields: int) -> Summaries:
    levels = max((size - 1).bit_length(), 1)
    return Summaries(words=np.zeros(2 * levels * size * fields, np.int64), is_filled=np.zeros((2, levels, size), bool))


def block_rung(code: UserCode, declared: Declared) -> Rung:
    user_single, user_join, total = (
        code.jitted(one, inline=True) for one in (declared.single, declared.join, declared.total)
    )
    sign = declared.sign

    @code.inner
    def blank(data: Data) -> Any:
        return blank_summary(user_single, user_join, data.value)

    @code.inner
    def single(data: Data, element: int) -> Any:
        return converted(user_single(data.value, element), blank(data))

    @code.inner
    def join(data: Data, first: Any, second: Any, flipped: int) -> Any:
        left, right = (second, first) if flipped else (first, second)
        return converted(user_join(data.value, left, right), blank(data))

    @code.outlined
    def fill(data: Data, order: Order, row: int, level: int, middle: int, flipped: int) -> None:
        words, summary = pointer_to(data.tables.words), blank(data)
        for position in range(middle - 1, middle - (1 << level) - 1, -1):
            own = single(data, order[position])
            summary = own if position == middle - 1 else join(data, own, summary, flipped)
            put_tuple(words, row + position, summary)
        for position in range(middle, min(middle + (1 << level), len(order))):
            own = single(data, order[position])
            summary = own if position == middle else join(data, summary, own, flipped)
            put_tuple(words, row + position, summary)
        data.work[0] += 2 << level

    @code.inner
    def block(data: Data, order: Order, start: int, end: int, flipped: int) -> Any:
        if end - start == 1:
            return single(data, order[start])
        is_filled, words, last = data.tables.is_filled, pointer_to(data.tables.words), end - 1
        level = highest_bit(start ^ last)
        row = (flipped * is_filled.shape[1] + level) * is_filled.shape[2]
        if not is_filled[flipped, level, last >> (level + 1)]:
            is_filled[flipped, level, last >> (level + 1)] = True
            fill(data, order, row, level, last >> level << level, flipped)
        return join(
            data, get_tuple(words, row + start, blank(data)), get_tuple(words, row + last, blank(data)), flipped
        )

    @code.inner
    def moved(data: Data, order: Order, move: Ints, limit: float) -> float:
        summary, is_first = blank(data), True
        for index in range(5):
            if index == 0:
                start, end, flipped = 0, move[START], 0
            elif index == 4:
                start, end, flipped = move[END], len(order), 0
            else:
                start, end, flipped = segment(move, index - 1)
            if end > start:
                part = block(data, order, start, end, flipped)
                summary, is_first = part if is_first else join(data, summary, part, 0), False
        data.work[0] += _MOVE_WORK
        return 0.0 if is_first else float(sign * total(data.value, summary))

    @code.inner
    def forget(data: Data, start: int, end: int) -> None:
        is_filled = data.tables.is_filled
        if end <= start:
            return
        for level in range(is_filled.shape[1]):
            for stretch in range(start >> (level + 1), ((end - 1) >> (level + 1)) + 1):
                is_filled[0, level, stretch] = is_filled[1, level, stretch] = False

    @code.inner
    def update(data: Data, order: Order, move: Ints) -> None:
        forget(data, move[START], move[END])

    @code.outlined
    def summarise(data: Data, order: Order) -> Any:
        summary = single(data, order[0])
        for position in range(1, len(order)):
            summary = join(data, summary, single(data, order[position]), 0)
        return summary

    @code.inner
    def partial(data: Data, order: Order) -> float:
        return float(sign * total(data.value, summarise(data, order))) if len(order) else 0.0

    @code.inner
    def prepare(data: Data, order: Order) -> float:
        forget(data, 0, len(data.copy))
        return partial(data, order)

    @code.inner
    def appended(data: Data, order: Order, elements: Ints, scores: Floats) -> None:
        summary = summarise(data, order) if len(order) else blank(data)
        for row in range(len(elements)):
            last = single(data, elements[row])
            whole = join(data, summary, last, 0) if len(order) else last
            scores[row, COST] = scores[row, ENERGY] = sign * total(data.value, whole)

    return Rung(prepare, moved, update, partial, appended)
