"""What a user's compiled code can call, and what a problem with fast paths of its own is built from.

An operator hands `search.scorer` and `search.stream` to its `numba.njit` function, which passes them on to
the functions here. The built-in operators use the very same ones.
"""

from metaseq.compiler.stream import below, uniform
from metaseq.compiler.struct import Struct
from metaseq.model.moves import MOVE_FIELDS, blocks_of, copy_moved, set_insertion, set_reversal, set_swap
from metaseq.model.prefixes import Prefixes
from metaseq.model.routines import Routines
from metaseq.model.scorer import anchor, commit, copy_anchored, score, score_orders, seek, stopped

__all__ = [
    "MOVE_FIELDS",
    "Prefixes",
    "Routines",
    "Struct",
    "anchor",
    "below",
    "blocks_of",
    "commit",
    "copy_anchored",
    "copy_moved",
    "score",
    "score_orders",
    "seek",
    "set_insertion",
    "set_reversal",
    "set_swap",
    "stopped",
    "uniform",
]
