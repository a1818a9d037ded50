"""The sequences that a walk meets, by their sets of elements, and the search for some that make a whole solution."""

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.bitsets import unpack_rows
from metaseq.compiler.jit import compiled, outlined
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Struct
from metaseq.model.scorer_state import Scorer

_WEIGHING_ROUNDS = 40


class SequencePool(Struct):
    """A hash table of the best order known for each set, if it costs less than `cutoff`. A clash loses the older."""

    sets: Ints
    values: Floats
    orders: NDArray[np.int8]
    cutoff: float


def make_pool(slots: int, elements: int) -> SequencePool:
    orders = np.zeros((slots, elements), np.int8)
    return SequencePool(sets=np.zeros(slots, np.int64), values=np.full(slots, np.inf), orders=orders, cutoff=np.inf)


NO_POOL = make_pool(0, 0)


@outlined
def collect(pool: SequencePool, scorer: Scorer) -> None:
    """Enter the anchored order's sequences."""
    layout = scorer.layout
    for sequence in range(len(layout.starts)):
        value, elements = scorer.totals.values[sequence], scorer.order[layout.starts[sequence] : layout.ends[sequence]]
        if value < pool.cutoff and len(elements):
            members = 0
            for element in elements:
                members |= 1 << element
            slot = mix(members) & (len(pool.sets) - 1)
            if pool.sets[slot] != members or value < pool.values[slot]:
                pool.sets[slot], pool.values[slot] = members, value
                for index in range(len(elements)):
                    pool.orders[slot, index] = elements[index]


def find_partition(pool: SequencePool, sequences: int, work: int) -> list[Order] | None:
    """Sequences under the cutoff that hold every element once, if so many steps find some."""
    slots, size = np.flatnonzero(pool.values < pool.cutoff), pool.orders.shape[1]
    if not len(slots):
        return None
    members = unpack_rows(pool.sets[slots, None], size).astype(np.float32)
    prices = _prices(members, sequences)
    weights = members @ prices.astype(float)
    ranking = np.argsort(-weights, kind="stable")
    chosen = np.zeros(sequences, np.int64)
    count = _choose(
        pool.sets[slots[ranking]], weights[ranking], (2**size - 1, float(prices.sum(dtype=float))), chosen, work
    )
    found = [pool.orders[slot, : int(pool.sets[slot]).bit_count()] for slot in slots[ranking[chosen[:count]]]]
    return [*found, *[found[0][:0]] * (sequences - count)] if count else None  # type: ignore[list-item]


def _prices(members: NDArray[np.float32], sequences: int) -> NDArray[np.float32]:
    """A price for each element, under which few sets are worth their share of the whole. Rare elements are dear."""
    prices = np.zeros(members.shape[1], np.float32)
    for _ in range(_WEIGHING_ROUNDS):
        weights = np.einsum("se,e->s", members, prices)
        odds = np.exp(weights - weights.max())
        prices -= 2 * (np.einsum("se,s->e", members, odds) / odds.sum() - 1 / sequences)
    return prices


@compiled
def _choose(sets: Ints, weights: Floats, whole: tuple[int, float], chosen: Ints, work: int) -> int:
    """Depth first, the heaviest set first. Each must weigh its share of what is left, since the later weigh less."""
    count = len(chosen)
    options = np.empty((count + 1, len(sets)), np.int32)  # By depth: the later sets that overlap none before.
    lengths, tried = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    left, weight_left = np.zeros(count + 1, np.int64), np.zeros(count + 1)
    for index in range(len(sets)):
        options[0, index] = index
    depth, lengths[0], left[0], weight_left[0] = 0, len(sets), whole[0], whole[1]
    while depth >= 0 and work > 0:
        index = options[depth, tried[depth]] if tried[depth] < lengths[depth] else -1
        if index < 0 or weights[index] < weight_left[depth] / (count - depth) - 1e-6:
            depth -= 1
            continue
        chosen[depth], tried[depth] = index, tried[depth] + 1
        rest, weight = left[depth] & ~sets[index], weight_left[depth] - weights[index]
        if rest == 0:
            return depth + 1
        lightest, length = weight - (count - depth - 2) * weights[index] - 1e-6, 0
        for other in options[depth, tried[depth] : lengths[depth] if depth + 1 < count else 0]:
            if weights[other] < lightest:
                break
            options[depth + 1, length] = other
            length, work = length + (sets[other] & ~rest == 0), work - 1
        depth, work = depth + 1, work - 10
        lengths[depth], tried[depth], left[depth], weight_left[depth] = length, 0, rest, weight
    return 0
