"""The places that have been scored for one element, and the best of them."""

import numpy as np
from numba.core import types

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.stream import mix
from metaseq.compiler.struct import Slot, Struct
from metaseq.model.moves import MOVE_FIELDS

SEEK_PLACES = Slot(types.int64, types.int64[::1], types.int64)

NO_PLACE = -1
EXCESS_RISE, ENERGY_RISE, AMOUNT_RISE = range(3)
"""The columns of the scores, which rank a place in turn. One order has its cost and its energy in the last two."""
FEW_PLACES = 60
"""Up to so many, a repair tries all places."""
NEIGHBOURS_TRIED = 12
"""In a long sequence, a repair tries the places beside so many neighbours."""
_MOST_NEAR_STRETCHES = 64


class Insertions(Struct):
    """The places that have been scored for one element."""

    seek_address: int
    stretches: Ints  # the first and the last cut of each that is to be scored
    move: Ints  # its first segment is the element
    cuts: Ints
    scores: Floats
    count: int
    best: int  # its row, or NO_PLACE
    most_excess: float  # a place that adds more violation is not worth listing
    ties: int
    listed_at: Ints  # by sequence: the last listing of stretches that had all of it
    listing: int
    only_best: int
    blink: float
    luck: int  # the state of some random numbers
    last_empty: int


def make_insertions(entries: int, sequences: int) -> Insertions:
    most = entries + sequences + 2 * _MOST_NEAR_STRETCHES + 1
    return Insertions(
        seek_address=0,
        stretches=np.zeros((sequences + _MOST_NEAR_STRETCHES, 2), np.int64),
        move=np.zeros(MOVE_FIELDS, np.int64),
        cuts=np.zeros(most, np.int64),
        scores=np.zeros((most, 3)),
        count=0,
        best=NO_PLACE,
        most_excess=0,
        listed_at=np.zeros(sequences, np.int64),
        listing=0,
        ties=0,
        only_best=0,
        blink=0,
        luck=0,
        last_empty=0,
    )


@inlined
def _chance(found: Insertions) -> float:
    found.luck = mix(found.luck + 1)
    return (found.luck & (2**53 - 1)) / 2**53


@inlined
def consider(found: Insertions, cut: int, excess: float, energy: float, amount: float) -> None:
    """List a place with what it adds, and see whether it is the best. Chance breaks ties."""
    scores, is_best, is_tied = found.scores, True, False
    if found.best >= 0:
        best = scores[found.best, EXCESS_RISE], scores[found.best, ENERGY_RISE], scores[found.best, AMOUNT_RISE]
        is_best, is_tied = (excess, energy, amount) < best, (excess, energy, amount) == best
    if found.only_best and not (is_best or is_tied):
        return
    if found.blink and found.best >= 0 and _chance(found) < found.blink:
        return
    if is_best:
        found.ties = 1
    elif is_tied:
        found.ties += 1
        is_best = _chance(found) * found.ties < 1
    row = found.count
    pointer_to(found.cuts)[row] = cut
    scores[row, EXCESS_RISE], scores[row, ENERGY_RISE], scores[row, AMOUNT_RISE] = excess, energy, amount
    found.count += 1
    if is_best:
        found.best, found.most_excess = row, max(excess, 0.0)
