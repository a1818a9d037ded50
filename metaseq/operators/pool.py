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
_PRICE_STEP = 2
_ROUNDING = 1e-6
"""A set may fall short of the weight that it needs by so much."""
_WORK_A_NODE = 10
"""Choosing a set counts as so many steps, and looking at a further option as one."""


class SequencePool(Struct):
    """A pool is a hash table of the best order known for each set of elements, if it costs less than `cutoff`.

    Where two sets clash, the older one is lost.
    """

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
        value = scorer.totals.values[sequence]
        elements = scorer.order[layout.starts[sequence] : layout.ends[sequence]]
        if value < pool.cutoff and len(elements):
            members = 0
            for element in elements:
                members |= 1 << element
            slot = mix(members) & (len(pool.sets) - 1)
            if pool.sets[slot] != members or value < pool.values[slot]:
                pool.sets[slot] = members
                pool.values[slot] = value
                for index in range(len(elements)):
                    pool.orders[slot, index] = elements[index]


def find_partition(pool: SequencePool, sequences: int, work: int) -> list[Order] | None:
    """Find sequences under the cutoff that hold every element once. Return None if `work` steps find none."""
    slots = np.flatnonzero(pool.values < pool.cutoff)
    size = pool.orders.shape[1]
    if not len(slots):
        return None
    members = unpack_rows(pool.sets[slots, None], size).astype(np.float32)
    prices = _prices(members, sequences)
    weights = members @ prices.astype(float)
    ranking = np.argsort(-weights, kind="stable")
    ranked_slots = slots[ranking]
    all_elements = 2**size - 1
    whole_weight = float(prices.sum(dtype=float))
    chosen = np.zeros(sequences, np.int64)
    count = _choose(pool.sets[ranked_slots], weights[ranking], (all_elements, whole_weight), chosen, work)
    if count == 0:
        return None
    found = [pool.orders[slot, : int(pool.sets[slot]).bit_count()] for slot in ranked_slots[chosen[:count]]]
    empty_sequences = [found[0][:0]] * (sequences - count)
    return found + empty_sequences  # type: ignore[return-value]


def _prices(members: NDArray[np.float32], sequences: int) -> NDArray[np.float32]:
    """Price the elements so that few sets are worth their share of the whole. Rare elements become dear."""
    prices = np.zeros(members.shape[1], np.float32)
    for _ in range(_WEIGHING_ROUNDS):
        weights = np.einsum("se,e->s", members, prices)
        odds = np.exp(weights - weights.max())
        frequencies = np.einsum("se,s->e", members, odds) / odds.sum()
        prices -= _PRICE_STEP * (frequencies - 1 / sequences)
    return prices


@compiled
def _choose(sets: Ints, weights: Floats, whole: tuple[int, float], chosen: Ints, work: int) -> int:
    """Fill `chosen` with disjoint sets that make up the whole, and return their number, or 0 if none were found.

    The search is depth first, and takes the heaviest set first. Each set must weigh its share of what is left, since
    the later sets weigh less. `whole` holds the set of all elements and its weight.
    """
    count = len(chosen)
    # Each of these arrays has an entry for each depth.
    options = np.empty((count + 1, len(sets)), np.int32)  # The later sets that overlap no chosen set.
    lengths = np.zeros(count + 1, np.int64)  # The number of those options.
    tried = np.zeros(count + 1, np.int64)
    left = np.zeros(count + 1, np.int64)  # The elements that no chosen set holds.
    weight_left = np.zeros(count + 1)
    for index in range(len(sets)):
        options[0, index] = index
    lengths[0] = len(sets)
    left[0], weight_left[0] = whole
    depth = 0
    while depth >= 0 and work > 0:
        if tried[depth] >= lengths[depth]:
            depth -= 1
            continue
        index = options[depth, tried[depth]]
        if weights[index] < weight_left[depth] / (count - depth) - _ROUNDING:
            depth -= 1
            continue
        chosen[depth] = index
        tried[depth] += 1
        rest = left[depth] & ~sets[index]
        if rest == 0:
            return depth + 1
        weight = weight_left[depth] - weights[index]
        length = 0
        if depth + 1 < count:
            lightest = weight - (count - depth - 2) * weights[index] - _ROUNDING
            for other in options[depth, tried[depth] : lengths[depth]]:
                if weights[other] < lightest:
                    break
                options[depth + 1, length] = other
                length += sets[other] & ~rest == 0  # The option stays if it fits. This has no branch, for speed.
                work -= 1
        work -= _WORK_A_NODE
        depth += 1
        lengths[depth] = length
        tried[depth] = 0
        left[depth] = rest
        weight_left[depth] = weight
    return 0
