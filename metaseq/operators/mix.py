"""The mix of a walk's random moves: fixed, or learned during the run."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.struct import Struct
from metaseq.core.capabilities import Capability
from metaseq.core.component import Component
from metaseq.operators.neighbourhoods import BLOCKS, INSERTION, REVERSAL, SWAP, TAILS

GUIDED = 0
"""In place of a reach: the second position is that of a neighbour of the element at the first."""

_REACHES = (3, 12, 48, 192)
_MEMORY = 3000
"""The batches whose gains are remembered."""
_EXPLORATION, _EXPLORATION_OF_SEQUENCES = 0.05, 2.0
_FOCUS = 1.5
_FAIR_PART = 0.25


class Moves(Component):
    """The random moves of a walk.

    Attributes:
        reversal: The share of segment reversals. With several sequences, a quarter of those exchange tails.
        swap: The share of exchanges among the other moves, half of them of blocks if there are several
            sequences. The rest are insertions.
        block: The longest block that an insertion moves; short ones are more likely.
        guided: The share of moves that bring together two elements that belong near each other.
        adaptive: Learn during the run which kinds and reaches of move gain most for their work. Only `block`
            then counts of the settings above.
    """

    role = "moves"

    reversal: float = param(0.55, low=0, high=1, tune=(0.0, 0.9))
    swap: float = param(0.1, low=0, high=1, tune=(0.0, 0.5))
    block: int = param(6, low=1, high=10_000, tune=(1, 20), log=True)
    guided: float = param(0.4, low=0, high=1, tune=(0.0, 1.0))
    adaptive: bool = False

    def adapted(self, capabilities: frozenset[str]) -> "Moves":
        """The default mix suits our own orders. A user's declarations make some moves far cheaper than others."""
        if self != Moves():
            return self
        if Capability.SEQUENCES in capabilities:
            return MOVES_OF_SEQUENCES
        return Moves(adaptive=True) if Capability.DECLARATIONS in capabilities else self


MOVES_OF_SEQUENCES = Moves(reversal=0.25, swap=0.5, block=8, guided=0.65)


class Arms(Struct):
    """The kinds of move that a walk can choose from, their summed odds, and what each has lately gained and cost."""

    kinds: Ints
    reaches: Ints
    blocks: Ints
    thresholds: Floats
    gains: Floats
    work: Floats
    batches: Floats
    rises: Floats  # the change of the last move on a range, by the range's hash


def make_arms(moves: Moves, size: int, has_neighbours: bool, has_sequences: bool) -> Arms:
    """There are none unless the mix is to be learned."""
    reaches = [GUIDED] * has_neighbours + [reach for reach in _REACHES if 2 * reach < size] + [size]
    shapes = [(REVERSAL, 1), (SWAP, 1), (INSERTION, 1)] + [(INSERTION, moves.block)] * (moves.block > 1)
    listed = [(kind, reach, block) for kind, block in shapes for reach in reaches]
    if has_sequences:
        far = [GUIDED] * has_neighbours + [size]
        listed += [(kind, reach, moves.block) for kind in (BLOCKS, TAILS) for reach in far]
    rows = np.array(listed * moves.adaptive, np.int64)
    kinds, spans, blocks = rows.reshape(-1, 3).T.copy()
    gains, work, batches = np.zeros((3, len(rows)))
    thresholds = np.linspace(0, 1, len(rows) + 1)[1:].copy()
    return Arms(
        kinds=kinds,
        reaches=spans,
        blocks=blocks,
        thresholds=thresholds,
        gains=gains,
        work=work,
        batches=batches,
        rises=np.zeros(2**14 * moves.adaptive),
    )


def learn(arms: Arms) -> None:
    """Share out the work by each arm's gain for its work, with a little for all.

    A gain counts in proportion to the reach, since it is far moves that lead to new orders.
    """
    if not ((arms.batches > 0).all() and arms.gains.any()):
        return
    rates = arms.gains / arms.work * np.where(arms.reaches == GUIDED, arms.reaches.max(), arms.reaches)
    merits = (rates / rates.max()) ** _FOCUS
    # Moves between sequences seldom gain at once, but without them the sequences would keep their elements.
    exploration = _EXPLORATION_OF_SEQUENCES if TAILS in arms.kinds else _EXPLORATION
    shares = merits / merits.sum() + exploration / len(merits)
    odds = np.cumsum(shares * arms.batches / arms.work)
    arms.thresholds[:] = odds / odds[-1]
    kept = min(_MEMORY / arms.batches.sum(), 1)
    for tally in arms.gains, arms.work, arms.batches:
        tally *= kept


def leading_kinds(arms: Arms) -> list[int]:
    """The kinds of move that have lately had a fair part of the work."""
    shares = np.bincount(arms.kinds, arms.work)
    return np.flatnonzero(shares >= _FAIR_PART * shares.max()).tolist()
