"""The compiled cost of open stacks, for orders of patterns and for closing orders alike.

Each element opens a set of pieces. In an order of patterns, the stacks at a step are the pieces that the
prefix and the suffix have in common. In a closing order they are those that the prefix has opened, less
the number closed. A move changes neither union outside its own range, so only that range is scored.

The cost is a maximum and so has wide plateaus. The energy is a sum over the steps that grows steeply with
the open stacks: it falls when any high step does.
"""

import math

import numpy as np

from metaseq.compiler.arrays import Floats, Ints, Order, Pointer
from metaseq.compiler.jit import inlined, kernel
from metaseq.compiler.llvm import advance, pointer_to, popcount
from metaseq.compiler.struct import Struct, aligned_zeros
from metaseq.compiler.vectors import load, store, total
from metaseq.model.moves import END, START, write_moved
from metaseq.model.routines import Routines
from metaseq.model.scorer import require_move

_LANES = 8


class Profile(Struct):
    """The sets, padded to whole vectors, and the anchored order's unions, counts and sums by position."""

    sets: Ints
    closing: bool
    weights: Floats
    before: Ints
    after: Ints
    stacks: Ints
    energy_before: Floats
    peak_before: Ints
    peak_after: Ints
    moved: Order
    trial_after: Ints
    running: Ints


def make_routines(sets: Ints, pieces: int, closing: bool) -> Routines:
    size, words = len(sets), -(-sets.shape[1] // _LANES) * _LANES
    padded = aligned_zeros((size, words))
    padded[:, : sets.shape[1]] = sets
    suffixes = 1 if closing else size + 1
    # Patterns need a steep energy to feel a narrow peak. It is as steep as still gives exact sums.
    power = 4 if closing else min(max(int(math.log(2**53 / size, pieces + 2)), 4), 8)
    data = Profile(
        sets=padded,
        closing=closing,
        weights=np.arange(pieces + 2.0) ** power,
        before=aligned_zeros((size + 1, words)),
        after=aligned_zeros((suffixes, words)),
        stacks=np.zeros(size, np.int64),
        energy_before=np.zeros(size + 1),
        peak_before=np.zeros(size + 1, np.int64),
        peak_after=np.zeros(size + 1, np.int64),
        moved=np.zeros(size, np.int64),
        trial_after=aligned_zeros((suffixes, words)),
        running=aligned_zeros((2, words)),
    )
    return Routines(data, _score, anchor=_anchor, seek=_seek, commit=_commit)


@inlined
def _row(table: Ints, index: int) -> Pointer:
    return advance(pointer_to(table), index * table.shape[1])


@inlined
def _write_suffixes(data: Profile, order: Order, span: tuple[int, int], last: Pointer, table: Ints) -> None:
    """Write the union of each suffix that starts in the span. `last` is the union of the one after it."""
    start, end = span
    for position in range(end - 1, start - 1, -1):
        own, union = _row(data.sets, order[position]), _row(table, position)
        for word in range(0, data.sets.shape[1], _LANES):
            store(union, word, load(last, word, _LANES) | load(own, word, _LANES))
        last = union


@inlined
def _step(data: Profile, element: int, position: int, unions: tuple[Pointer, Pointer], suffixes: Ints) -> int:
    """Add an element to the first of the `unions`, write that to the second, and count the open stacks."""
    (previous, following), own = unions, _row(data.sets, element)
    counts = load(own, 0, _LANES) & 0
    for word in range(0, data.sets.shape[1], _LANES):
        opened = load(previous, word, _LANES) | load(own, word, _LANES)
        store(following, word, opened)
        counts = counts + popcount(opened if data.closing else opened & load(_row(suffixes, position), word, _LANES))
    return total(counts) - position * data.closing


@kernel
def _scan(
    data: Profile, order: Order, span: tuple[int, int], ends: tuple[Pointer, Pointer], room: float
) -> tuple[int, float]:
    """The peak and the energy of a span between two unions. It gives up once the energy exceeds `room`."""
    (previous, last), running, weights = ends, _row(data.running, 0), pointer_to(data.weights)
    if not data.closing:
        _write_suffixes(data, order, span, last, data.trial_after)
    peak, energy, elements = 0, 0.0, pointer_to(order)
    for position in range(*span):
        stacks = _step(data, elements[position], position, (previous, running), data.trial_after)
        peak, energy, previous = max(peak, stacks), energy + weights[stacks], running
        if energy > room:
            break
    return peak, energy


@kernel
def _store_span(data: Profile, order: Order, start: int, end: int) -> None:
    """Bring the tables up to date with an order that has changed within a span."""
    length, stacks, weights = len(order), pointer_to(data.stacks), pointer_to(data.weights)
    if not data.closing:
        last = _row(data.after, end) if end < length else _row(data.running, 1)
        _write_suffixes(data, order, (start, end), last, data.after)
    for position in range(start, end):
        unions = _row(data.before, position), _row(data.before, position + 1)
        stacks[position] = _step(data, order[position], position, unions, data.after)
    energies, peaks = pointer_to(data.energy_before), pointer_to(data.peak_before)
    energy, peak, old_energy = energies[start], peaks[start], energies[end]
    for position in range(start, end):
        energies[position + 1] = energy = energy + weights[stacks[position]]
    for position in range(end, length):
        energies[position + 1] += energy - old_energy
    for position in range(start, length):
        peak = max(peak, stacks[position])
        if position >= end and peaks[position + 1] == peak:
            break
        peaks[position + 1] = peak
    peaks = pointer_to(data.peak_after)
    peak = peaks[end]
    for position in range(end - 1, -1, -1):
        peak = max(peak, stacks[position])
        if position < start and peaks[position] == peak:
            break
        peaks[position] = peak


@kernel
def _score(data: Profile, order: Order) -> tuple[float, float]:
    nothing = _row(data.running, 1)
    peak, energy = _scan(data, order, (0, len(order)), (nothing, nothing), np.inf)
    return float(peak), energy


@kernel
def _anchor(data: Profile, order: Order) -> tuple[float, float]:
    data.peak_after[len(order)] = 0
    _store_span(data, order, 0, len(order))
    return float(data.peak_after[0]), data.energy_before[len(order)]


@kernel
def _seek(data: Profile, order: Order, moves: Ints, limits: Floats) -> tuple[int, float, float]:
    length, energies = len(order), data.energy_before
    for index in range(len(moves)):
        move = moves[index]
        require_move(move, length)
        start, end = move[START], move[END]
        write_moved(order, move, data.moved)
        outside = energies[start] + (energies[length] - energies[end])
        last = _row(data.after, end) if end < length and not data.closing else _row(data.running, 1)
        peak, energy = _scan(data, data.moved, (start, end), (_row(data.before, start), last), limits[index] - outside)
        if energy <= limits[index] - outside:
            return index, float(max(data.peak_before[start], peak, data.peak_after[end])), outside + energy
    return len(moves), 0.0, 0.0


@kernel
def _commit(data: Profile, order: Order, move: Ints) -> None:
    _store_span(data, order, move[START], move[END])
