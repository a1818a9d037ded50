"""A randomised construction that cuts one stack of objects at a time.

Each step looks for the height and the pattern that cost least beyond what they save. What they save is
measured by a potential. One part is the price of the pieces made. The other is the share of a cycle that
each piece will still take up: its demand in stacks, rounded up, and more while that demand is not a whole
number of stacks. So the construction prefers full stacks, and low ones that settle awkward remainders.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from metaseq.core.arrays import Floats, Ints
from metaseq.core.jit import compiled, inlined, kernel
from metaseq.core.stream import Stream, below, uniform
from metaseq.core.struct import Struct
from metaseq.problems.cutting.knapsack import relax_row

CELLS = 2048
"""Longer stock is measured in this many cells, with every bundle of pieces rounded up."""
SHORTLIST = 16
_HEIGHTS = 16
_TRIES = 3
_COUNTS = 12
_BULK = 40


class Taste(NamedTuple):
    """The weights of one construction. Drawing them afresh each time is what varies the search."""

    thrift: float  # of the stock, against cycles
    rounding: float  # of the part of a stack that a demand falls short of
    remainder: float  # of a demand that is not a whole number of stacks
    noise: float


class Job(NamedTuple):
    """The pieces to cut. `demand`, `available` and `is_open` are used up."""

    sizes: Ints
    prices: Floats
    shares: Floats  # of an object
    demand: Ints
    available: Ints
    is_open: Ints
    stays_open: Ints  # because a later pattern holds it


class Bench(Struct):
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


def make_bench(rooms: Ints, costs: Floats, stack: int, cycle_cost: float, most_open: int) -> Bench:
    return Bench(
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
def _cycles_to_come(bench: Bench, taste: Taste, demand: int) -> float:
    stacks = demand / bench.stack
    whole = math.ceil(stacks)
    if whole == stacks:
        return stacks
    awkwardness = math.sqrt((demand - 1) / bench.stack if whole == 1 else 1 / whole)
    return stacks + taste.rounding * (whole - stacks) + taste.remainder * awkwardness


@kernel
def _saving(bench: Bench, taste: Taste, job: Job, piece: int, made: int) -> float:
    demand = job.demand[piece]
    cycles = _cycles_to_come(bench, taste, demand) - _cycles_to_come(bench, taste, demand - made)
    return taste.thrift * made * job.prices[piece] + bench.cycle_cost * job.shares[piece] * cycles


@kernel
def _make_shortlist(bench: Bench, stream: Stream, taste: Taste, job: Job, choice: tuple[int, int]) -> float:
    """List the pieces that save most for their size at a stock and height. Returns a guess at the regret."""
    stock, height = choice
    room, free_stacks, newcomers = bench.rooms[stock], bench.most_open, 0
    for piece in range(len(job.demand)):
        free_stacks -= job.is_open[piece]
        newcomers += not job.is_open[piece] and job.demand[piece] >= height and job.sizes[piece] <= room
    bench.listed = 0
    for piece in range(len(job.demand)):
        if job.demand[piece] < height or job.sizes[piece] > room:
            continue
        if not job.is_open[piece]:  # An even draw of as many newcomers as there are free stacks.
            is_drawn = newcomers <= free_stacks or below(stream, newcomers) < free_stacks
            newcomers, free_stacks = newcomers - 1, free_stacks - is_drawn
            if not is_drawn:
                continue
        saving = _saving(bench, taste, job, piece, height)
        if job.demand[piece] >= 2 * height:
            saving = max(saving, _saving(bench, taste, job, piece, 2 * height) / 2)
        _enlist(bench, piece, (saving + 1e-9) / job.sizes[piece] * (1 + 1e-4 * uniform(stream)))
    price = taste.thrift * height * bench.costs[stock] + bench.cycle_cost
    return price - _greedy_saving(bench, job, room, height) if bench.listed else np.inf


@inlined
def _enlist(bench: Bench, piece: int, merit: float) -> None:
    shortlist, merits = bench.shortlist, bench.merits
    if bench.listed < SHORTLIST or merit > merits[-1]:
        bench.listed = min(bench.listed + 1, SHORTLIST)
        place = bench.listed - 1
        while place and merits[place - 1] < merit:
            merits[place], shortlist[place] = merits[place - 1], shortlist[place - 1]
            place -= 1
        merits[place], shortlist[place] = merit, piece


@inlined
def _greedy_saving(bench: Bench, job: Job, room: int, height: int) -> float:
    """What the shortlist would save if its last piece could be cut to fit."""
    saving = 0.0
    for index in range(bench.listed):
        piece = bench.shortlist[index]
        taken = job.sizes[piece] * min(job.demand[piece] // height, room // job.sizes[piece])
        saving, room = saving + taken * bench.merits[index], room - taken
        if room < job.sizes[piece] and index + 1 < bench.listed:
            return saving + room * bench.merits[index + 1]
    return saving


@inlined
def _next_count(count: int, limit: int) -> int:
    """The counts that are tried: every small one, and then larger steps up to the limit."""
    return count + 1 if count < _COUNTS or count == limit else min(count + 1 + limit // _COUNTS, limit)


@inlined
def _bundle(bench: Bench, taste: Taste, job: Job, choice: tuple[int, int], pieces: tuple[int, int]) -> tuple[int, Any]:
    """The cells that a count of a piece takes up at a stock and height, and what it saves."""
    (stock, height), (piece, count) = choice, pieces
    room = bench.rooms[stock]
    cells = (count * job.sizes[piece] * min(room, CELLS) + room - 1) // room
    return cells, np.float32(max(_saving(bench, taste, job, piece, count * height), 1e-6))


@kernel
def _fill(bench: Bench, taste: Taste, job: Job, choice: tuple[int, int]) -> float:
    """Write the shortlist's best counts for a stock and height, and return their regret."""
    stock, height = choice
    room, table = bench.rooms[stock], bench.table
    cells = min(room, CELLS)
    for index in range(bench.listed):
        piece = bench.shortlist[index]
        previous, following = table[index][: cells + 1], table[index + 1][: cells + 1]
        for cell in range(cells + 1):
            following[cell] = previous[cell]
        count, limit = 1, min(job.demand[piece] // height, room // job.sizes[piece])
        while count <= limit:
            needed, saving = _bundle(bench, taste, job, choice, (piece, count))
            relax_row(previous, following, needed, saving)
            count = _next_count(count, limit)
    cell = cells
    for index in range(bench.listed - 1, -1, -1):
        piece, bench.counts[index], most, width = bench.shortlist[index], 0, table[index, cell], 0
        count, limit = 1, min(job.demand[piece] // height, room // job.sizes[piece])
        while count <= limit:
            needed, saving = _bundle(bench, taste, job, choice, (piece, count))
            if needed <= cell and table[index, cell - needed] + saving > most:
                bench.counts[index], most, width = count, table[index, cell - needed] + saving, needed
            count = _next_count(count, limit)
        cell -= width
    return taste.thrift * height * bench.costs[stock] + bench.cycle_cost - table[bench.listed, cells]


@kernel
def _draw_choice(bench: Bench, stream: Stream, job: Job, turn: int) -> tuple[int, int]:
    """A stock that is on hand, and a height: the tallest there can be, or one that suits some remainder."""
    stock, piece = below(stream, len(bench.rooms)), below(stream, len(job.demand))
    while not job.demand[piece]:
        piece = (piece + 1) % len(job.demand)
    for _ in range(len(bench.rooms)):
        if not job.available[stock] or bench.rooms[stock] < job.sizes[piece]:
            stock = (stock + 1) % len(bench.rooms)
    demand, parts = job.demand[piece], 1 + below(stream, 1 + below(stream, 4))
    if turn == 0:
        height = demand
    elif turn % 4 == 3:
        height = 1 + below(stream, min(demand, bench.stack))
    else:
        height = max(min(demand, (demand - 1) % bench.stack + 1 + bench.stack * below(stream, parts)) // parts, 1)
    return stock, min(height, bench.stack, job.available[stock])


@compiled
def cut_stacks(bench: Bench, stream: Stream, taste: Taste, job: Job, limits: tuple[float, int]) -> tuple[Ints, bool]:
    """Cut the job within a cost and a number of steps. Returns the steps, and whether all is cut.

    A step is a row of its stock, its objects, and then pairs of a piece and its count.
    """
    allowance, most_steps = limits
    steps = np.zeros((most_steps, 2 + 2 * SHORTLIST), np.int64)
    choices, guesses = np.zeros((_HEIGHTS, 2), np.int64), np.zeros(_HEIGHTS)
    turns = _HEIGHTS if bench.stack > 1 else min(3 * len(bench.rooms), _HEIGHTS)
    for number in range(most_steps + 1):
        is_wanted = False
        for piece in range(len(job.demand)):
            is_wanted |= job.demand[piece] > 0
        if not is_wanted or number == most_steps:
            return steps[:number], not is_wanted
        for turn in range(turns):
            stock, height = choices[turn, 0], choices[turn, 1] = _draw_choice(bench, stream, job, turn)
            is_new = height > 0
            for earlier in range(turn if bench.most_open >= len(job.demand) else 0):
                is_new &= choices[earlier, 0] != stock or choices[earlier, 1] != height
            guesses[turn] = _make_shortlist(bench, stream, taste, job, (stock, height)) if is_new else np.inf
            guesses[turn] += taste.noise * bench.cycle_cost * uniform(stream)
        step, least = steps[number], np.inf
        for _ in range(_TRIES):
            turn = 0
            for other in range(turns):
                turn = other if guesses[other] < guesses[turn] else turn
            choice = choices[turn, 0], choices[turn, 1]
            if guesses[turn] < np.inf and _make_shortlist(bench, stream, taste, job, choice) < np.inf:
                regret = _fill(bench, taste, job, choice)
                if regret < least:
                    least, (step[0], step[1]) = regret, choice
                    for index in range(SHORTLIST):
                        step[2 + 2 * index] = bench.shortlist[index] * (index < bench.listed)
                        step[3 + 2 * index] = bench.counts[index] * (index < bench.listed)
            guesses[turn] = np.inf
        if least == np.inf:
            break
        allowance -= _cut(bench, stream, job, step)
        if allowance < 0:
            break
    return steps[:0], False


@kernel
def _cut(bench: Bench, stream: Stream, job: Job, step: Ints) -> float:
    """Carry out a step, several times over if it is a full stack with much demand behind it. Returns its cost."""
    stacks = job.available[step[0]] // bench.stack
    for column in range(2, len(step), 2):
        if step[column + 1]:
            stacks = min(stacks, job.demand[step[column]] // (step[column + 1] * bench.stack))
    if stacks >= _BULK:  # So much demand cannot be worked off in low stacks.
        step[1] = bench.stack
    stacks = stacks if step[1] == bench.stack else 1
    stacks = max(int(stacks * min(0.4 + uniform(stream), 1.0)) - 2 * (bench.stack > 1), 1)
    step[1] *= stacks
    job.available[step[0]] -= step[1]
    for column in range(2, len(step), 2):
        if step[column + 1]:
            piece = step[column]
            job.demand[piece] -= step[column + 1] * step[1]
            job.is_open[piece] = job.demand[piece] > 0 or job.stays_open[piece] > 0
    return step[1] * bench.costs[step[0]] + stacks * bench.cycle_cost
