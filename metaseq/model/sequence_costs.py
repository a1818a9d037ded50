"""What a problem of several sequences compiles."""

from collections.abc import Callable
from dataclasses import dataclass

from numba.core import types

from metaseq.compiler.struct import Slot, Struct

_ROW = types.int64[::1]
OF_ELEMENTS = Slot(types.float64, types.int64, _ROW)
OF_PIECES = Slot(types.float64, _ROW, types.int64)
PREPARE = Slot(types.void, _ROW)
UPDATE = Slot(types.void, _ROW, _ROW, types.int64)


@dataclass(frozen=True)
class SequenceCosts:
    """A problem's compiled functions, and the data that they take first. `cost` is enough.

    Attributes:
        cost: `(data, sequence, elements) -> value`, with the search's sign.
        violation: `(data, sequence, elements) -> amount` by which a sequence breaks the hard constraints.
        prepare: `(data, order)` anchors an order, which the `Layout` describes.
        moved: `(data, order, touched) -> value` of a sequence that the layout lists as touched.
        estimate: Like `moved`, but quicker and perhaps wrong. It should err on the low side.
        update: `(data, order, move, count)` follows the order through a move that touched `count` sequences.
    """

    data: Struct
    cost: Callable[..., float]
    violation: Callable[..., float] | None = None
    prepare: Callable[..., None] | None = None
    moved: Callable[..., float] | None = None
    estimate: Callable[..., float] | None = None
    update: Callable[..., None] | None = None
