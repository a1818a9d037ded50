"""Prefix states: what beam search needs to know about the start of an order."""

from collections.abc import Callable
from dataclasses import dataclass

from numba.core import types

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined
from metaseq.compiler.struct import Slot, Struct

BRANCH_FIELDS = 4
_ELEMENT, _COST, _BOUND, _GUIDE = range(BRANCH_FIELDS)

_STATE, _NUMBER = types.int64[::1], types.float64
BRANCH = Slot(types.int64, _STATE, _NUMBER, _NUMBER, types.float64[:, ::1])
APPEND = Slot(types.void, _STATE, types.int64, _STATE)
HANDICAP = Slot(_NUMBER, _STATE, _STATE)


@dataclass(frozen=True)
class Prefixes:
    """A problem's prefix states. A state is a row of words, and equal states have equal futures.

    Attributes:
        data: What the compiled functions take first.
        root: The state of the empty prefix, whose cost is `root_cost`.
        branch: `(data, state, cost, cutoff, branches) -> count` writes a row for each element that may come
            next: the element, the cost so far with it, a bound on the final cost, and a guide that is
            lower for the more promising of equally long prefixes. It may leave out elements that are
            dominated, or whose bound reaches `cutoff`. For the last element the bound is the final cost.
        append: `(data, state, element, child)` writes the state that follows.
        handicap: Optional, `(data, state, other) -> float`: the most by which any future costs more after
            `state` than after `other`. It is asked of states whose first `key_words` words are equal.
        branch_work: Roughly the elements that one branch reads, so that the search looks at the clock in time.
    """

    data: Struct
    root: Ints
    branch: Callable[..., int]
    append: Callable[..., None]
    root_cost: float = 0.0
    handicap: Callable[..., float] | None = None
    key_words: int | None = None
    branch_work: int = 1


@inlined
def set_branch(branches: Floats, row: int, element: int, cost: float, bound: float, guide: float) -> None:
    branches[row, _ELEMENT], branches[row, _COST] = element, cost
    branches[row, _BOUND], branches[row, _GUIDE] = bound, guide


@inlined
def get_branch(branches: Floats, row: int) -> tuple[int, float, float, float]:
    return int(branches[row, _ELEMENT]), branches[row, _COST], branches[row, _BOUND], branches[row, _GUIDE]
