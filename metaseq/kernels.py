"""What a user's compiled code can call, and what a problem with fast paths of its own is built from.

The function of a part's `as_kernel` gets a draft, and changes it through the functions here. Or an operator hands
`search.scorer` and `search.stream` to a `numba.njit` function of its own. The built-in parts use the very same ones.
"""

from metaseq.compiler.stream import below, uniform
from metaseq.compiler.struct import Struct
from metaseq.model.checked_moves import set_exchange, set_insertion, set_reversal, set_swap
from metaseq.model.draft import entry_at, make_move, position_of, random_entry, score_move, score_of, sequence_around
from metaseq.model.moves import MOVE_FIELDS, blocks_of, copy_moved
from metaseq.model.placing import best_place, put_in, take_out
from metaseq.model.prefixes import Prefixes
from metaseq.model.routines import Routines
from metaseq.model.scorer import anchor, commit, copy_anchored, count_evaluations, score, score_orders, seek, stopped

__all__ = [
    "MOVE_FIELDS",
    "Prefixes",
    "Routines",
    "Struct",
    "anchor",
    "below",
    "best_place",
    "blocks_of",
    "commit",
    "copy_anchored",
    "copy_moved",
    "count_evaluations",
    "entry_at",
    "make_move",
    "position_of",
    "put_in",
    "random_entry",
    "score",
    "score_move",
    "score_of",
    "score_orders",
    "seek",
    "sequence_around",
    "set_exchange",
    "set_insertion",
    "set_reversal",
    "set_swap",
    "stopped",
    "take_out",
    "uniform",
]
