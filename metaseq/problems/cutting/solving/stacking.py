"""A randomised construction that cuts one stack of objects at a time.

Each step looks for the height and the pattern that cost least beyond what they save. What they save is
measured by a potential. One part is the price of the pieces made. The other is the share of a cycle that
each piece will still take up: its demand in stacks, rounded up, and more while that demand is not a whole
number of stacks. So the construction prefers full stacks, and low ones that settle awkward remainders.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import compiled, inlined, kernel
from metaseq.compiler.stream import Stream, below, uniform
from metaseq.compiler.struct import Struct
from metaseq.problems.cutting.solving.knapsack import relax_row

CELLS = 2048
"""Longer stock is measured in this many cells, with every bundle of pieces rounded up."""
SHORTLIST = 16
_HEIGHTS = 16
_TRIES = 3
_COUNTS = 12
_BULK = 40
_STOCK, _OBJECTS, _PAIRS = range(3)


class Weights(NamedTuple):
    """The weights of one construction. Drawing them afresh each time is what varies the search."""

    thrift: float  # of the stock, against cycles
    rounding: float  # of the part of a stack that a demand falls short of
    remainder: float  # of a demand that is not a whole number of stacks
    noise: float


class Residual(NamedTuple):
    """The pieces to cut. `demand`, `available` and `is_open` are used up."""

    sizes: Ints
    prices: Floats
    shares: Floats  # of an object
    demand: Ints
    available: Ints
    is_open: Ints
    stays_open: Ints  # because a later pattern holds it


class StackingSpace(Struct):
    """The order's constants, and scratch space."""

    rooms: Ints
    costs: Floats
    stack: int
    cycle_cost: float
    most_open: int
    table: Floats
    shortlist: Ints
    merits: Floats
    listed: int
    counts: Ints


def make_workspace(rooms: Ints, costs: Floats, stack: int, cycle_cost: float, most_open: int) -> StackingSpace:
    return StackingSpace(
        rooms=rooms,
        costs=costs,
        stack=stack,
        cycle_cost=cycle_cost,
        most_open=most_open,
        table=np.zeros((SHORTLIST + 1, CELLS + 1), np.float32),
        shortlist=np.zeros(SHORTLIST, np.int64),
        merits=np.zeros(SHORTLIST),
        listed=0,
        counts=np.zeros(SHORTLIST, np.int64),
    )


@inlined
def _cycles_to_come(space: StackingSpace, weights: Weights, demand: int) -> float:
    stacks = demand / space.stack
    whole = math.ceil(stacks)
    if whole == stacks:
        return stacks
    awkwardness = math.sqrt((demand - 1) / space.stack if whole == 1 else 1 / whole)
    return stacks + weights.rounding * (whole - stacks) + weights.remainder * awkwardness


@kernel
def _saving(space: StackingSpace, weights: Weights, left: Residual, piece: int, made: int) -> float:
    demand = left.demand[piece]
    cycles = _cycles_to_come(space, weights, demand) - _cycles_to_come(space, weights, demand - made)
    return weights.thrift * made * left.prices[piece] + space.cycle_cost * left.shares[piece] * cycles


@kernel
def _make_shortlist(
    space: StackingSpace, stream: Stream, weights: Weights, left: Residual, choice: tuple[int, int]
) -> float:
    """List the pieces that save most for their size at a stock and height. Returns a guess at the regret."""
    stock, height = choice
    room, free_stacks, newcomers = space.rooms[stock], space.most_open, 0
    for piece in range(len(left.demand)):
        free_stacks -= left.is_open[piece]
        newcomers += not left.is_open[piece] and left.demand[piece] >= height and left.sizes[piece] <= room
    space.listed = 0
    for piece in range(len(left.demand)):
        if left.demand[piece] < height or left.sizes[piece] > room:
            continue
        if not left.is_open[piece]:  # An even draw of as many newcomers as there are free stacks.
            is_drawn = newcomers <= free_stacks or below(stream, newcomers) < free_stacks
            newcomers, free_stacks = newcomers - 1, free_stacks - is_drawn
            if not is_drawn:
                continue
        saving = _saving(space, weights, left, piece, height)
        if left.demand[piece] >= 2 * height:
            saving = max(saving, _saving(space, weights, left, piece, 2 * height) / 2)
        _enlist(space, piece, (saving + 1e-9) / left.sizes[piece] * (1 + 1e-4 * uniform(stream)))
    price = weights.thrift * height * space.costs[stock] + space.cycle_cost
    return price - _greedy_saving(space, left, room, height) if space.listed else np.inf


@inlined
def _enlist(space: StackingSpace, piece: int, merit: float) -> None:
    shortlist, merits = space.shortlist, space.merits
    if space.listed < SHORTLIST or merit > merits[-1]:
        space.listed = min(space.listed + 1, SHORTLIST)
        place = space.listed - 1
        while place and merits[place - 1] < merit:
            merits[place], shortlist[place] = merits[place - 1], shortlist[place - 1]
            place -= 1
        merits[place], shortlist[place] = merit, piece


@inlined
def _greedy_saving(space: StackingSpace, left: Residual, room: int, height: int) -> float:
    """What the shortlist would save if its last piece could be cut to fit."""
    saving = 0.0
    for index in range(space.listed):
        piece = space.shortlist[index]
        taken = left.sizes[piece] * min(left.demand[piece] // height, room // left.sizes[piece])
        saving, room = saving + taken * space.merits[index], room - taken
        if room < left.sizes[piece] and index + 1 < space.listed:
            return saving + room * space.merits[index + 1]
    return saving


@inlined
def _next_count(count: int, limit: int) -> int:
    """The counts that are tried: every small one, and then larger steps up to the limit."""
    return count + 1 if count < _COUNTS or count == limit else min(count + 1 + limit // _COUNTS, limit)


@inlined
def _bundle(
    space: StackingSpace, weights: Weights, left: Residual, choice: tuple[int, int], pieces: tuple[int, int]
) -> tuple[int, Any]:
    """The cells that a count of a piece takes up at a stock and height, and what it saves."""
    (stock, height), (piece, count) = choice, pieces
    room = space.rooms[stock]
    cells = (count * left.sizes[piece] * min(room, CELLS) + room - 1) // room
    return cells, np.float32(max(_saving(space, weights, left, piece, count * height), 1e-6))


@kernel
def _fill(space: StackingSpace, weights: Weights, left: Residual, choice: tuple[int, int]) -> float:
    """Write the shortlist's best counts for a stock and height, and return their regret."""
    stock, height = choice
    room, table = space.rooms[stock], space.table
    cells = min(room, CELLS)
    for index in range(space.listed):
        piece = space.shortlist[index]
        previous, following = table[index][: cells + 1], table[index + 1][: cells + 1]
        for cell in range(cells + 1):
            following[cell] = previous[cell]
        count, limit = 1, min(left.demand[piece] // height, room // left.sizes[piece])
        while count <= limit:
            needed, saving = _bundle(space, weights, left, choice, (piece, count))
            relax_row(previous, following, needed, saving)
            count = _next_count(count, limit)
    cell = cells
    for index in range(space.listed - 1, -1, -1):
        piece, space.counts[index], most, width = space.shortlist[index], 0, table[index, cell], 0
        count, limit = 1, min(left.demand[piece] // height, room // left.sizes[piece])
        while count <= limit:
            needed, saving = _bundle(space, weights, left, choice, (piece, count))
            if needed <= cell and table[index, cell - needed] + saving > most:
                space.counts[index], most, width = count, table[index, cell - needed] + saving, needed
            count = _next_count(count, limit)
        cell -= width
    return weights.thrift * height * space.costs[stock] + space.cycle_cost - table[space.listed, cells]


@kernel
def _draw_choice(space: StackingSpace, stream: Stream, left: Residual, turn: int) -> tuple[int, int]:
    """A stock that is on hand, and a height: the tallest there can be, or one that suits some remainder."""
    stock, piece = below(stream, len(space.rooms)), below(stream, len(left.demand))
    while not left.demand[piece]:
        piece = (piece + 1) % len(left.demand)
    for _ in range(len(space.rooms)):
        if not left.available[stock] or space.rooms[stock] < left.sizes[piece]:
            stock = (stock + 1) % len(space.rooms)
    demand, parts = left.demand[piece], 1 + below(stream, 1 + below(stream, 4))
    if turn == 0:
        height = demand
    elif turn % 4 == 3:
        height = 1 + below(stream, min(demand, space.stack))
    else:
        height = max(min(demand, (demand - 1) % space.stack + 1 + space.stack * below(stream, parts)) // parts, 1)
    return stock, min(height, space.stack, left.available[stock])


@compiled
def cut_stacks(
    space: StackingSpace, stream: Stream, weights: Weights, left: Residual, limits: tuple[float, int]
) -> tuple[Ints, bool]:
    """Cut what is left within a cost and a number of steps. Returns the steps, and whether all is cut.

    A step is a row of its stock, its objects, and then pairs of a piece and its count.
    """
    allowance, most_steps = limits
    steps = np.zeros((most_steps, _PAIRS + 2 * SHORTLIST), np.int64)
    stocks, heights, guesses = np.zeros(_HEIGHTS, np.int64), np.zeros(_HEIGHTS, np.int64), np.zeros(_HEIGHTS)
    turns = _HEIGHTS if space.stack > 1 else min(3 * len(space.rooms), _HEIGHTS)
    for number in range(most_steps + 1):
        is_wanted = False
        for piece in range(len(left.demand)):
            is_wanted |= left.demand[piece] > 0
        if not is_wanted or number == most_steps:
            return steps[:number], not is_wanted
        for turn in range(turns):
            stock, height = stocks[turn], heights[turn] = _draw_choice(space, stream, left, turn)
            is_new = height > 0
            for earlier in range(turn if space.most_open >= len(left.demand) else 0):
                is_new &= stocks[earlier] != stock or heights[earlier] != height
            guesses[turn] = _make_shortlist(space, stream, weights, left, (stock, height)) if is_new else np.inf
            guesses[turn] += weights.noise * space.cycle_cost * uniform(stream)
        step, least = steps[number], np.inf
        for _ in range(_TRIES):
            turn = 0
            for other in range(turns):
                turn = other if guesses[other] < guesses[turn] else turn
            choice = stocks[turn], heights[turn]
            if guesses[turn] < np.inf and _make_shortlist(space, stream, weights, left, choice) < np.inf:
                regret = _fill(space, weights, left, choice)
                if regret < least:
                    least, (step[_STOCK], step[_OBJECTS]) = regret, choice
                    for index in range(SHORTLIST):
                        step[_PAIRS + 2 * index] = space.shortlist[index] * (index < space.listed)
                        step[_PAIRS + 2 * index + 1] = space.counts[index] * (index < space.listed)
            guesses[turn] = np.inf
        if least == np.inf:
            break
        allowance -= _cut(space, stream, left, step)
        if allowance < 0:
            break
    return steps[:0], False


@kernel
def _cut(space: StackingSpace, stream: Stream, left: Residual, step: Ints) -> float:
    """Carry out a step, several times over if it is a full stack with much demand behind it. Returns its cost."""
    stacks = left.available[step[_STOCK]] // space.stack
    for column in range(_PAIRS, len(step), 2):
        piece, count = step[column], step[column + 1]
        if count:
            stacks = min(stacks, left.demand[piece] // (count * space.stack))
    if stacks >= _BULK:  # So much demand cannot be worked off in low stacks.
        step[_OBJECTS] = space.stack
    stacks = stacks if step[_OBJECTS] == space.stack else 1
    stacks = max(int(stacks * min(0.4 + uniform(stream), 1.0)) - 2 * (space.stack > 1), 1)
    step[_OBJECTS] *= stacks
    left.available[step[_STOCK]] -= step[_OBJECTS]
    for column in range(_PAIRS, len(step), 2):
        piece, count = step[column], step[column + 1]
        if count:
            left.demand[piece] -= count * step[_OBJECTS]
            left.is_open[piece] = left.demand[piece] > 0 or left.stays_open[piece] > 0
    return step[_OBJECTS] * space.costs[step[_STOCK]] + stacks * space.cycle_cost
