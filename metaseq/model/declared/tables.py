"""What the measures of declarations keep of the anchored order. An entry is worked out when a move first needs it."""

from typing import Any

import numpy as np

from metaseq.compiler.arrays import Bools, Ints, Order
from metaseq.compiler.jit import inlined, kernel, outlined
from metaseq.compiler.llvm import pointer_to
from metaseq.compiler.struct import Struct
from metaseq.model.declared.forms import NOWHERE, Resolved
from metaseq.model.layout import Layout, touched_pieces
from metaseq.model.moves import END, START
from metaseq.model.pieces import Pieces, keeps_tail

Home = tuple[int, int, int]
"""An anchored sequence, with its start and its end."""

NOT_HELD = -1


class Known(Struct):
    """Which entries of a measure's tables are true."""

    layout: Layout
    fronts: Ints  # [row, sequence]: those of so many cuts from its start
    backs: Ints  # by sequence: those of so many cuts from its end
    is_filled: Bools  # [direction, cut]: those of the stretch that has its middle there
    starts: Ints  # by sequence: where it lay when they were made
    held_start: int  # of the block that some tables leave out


class Tables(Struct):
    """What the functions of a measure take first."""

    value: Any  # the user's data
    layout: Layout
    work: Ints
    start_depots: Ints  # by sequence
    end_depots: Ints
    kinds: Ints  # by sequence: where two have the same, what is known of a tail in one holds in the other
    known: Known
    more: Any


def make_tables(
    declaration: Resolved | None, value: Any, layout: Layout, work: Ints, known: Known, more: Struct | None
) -> Tables:
    count = len(layout.starts)
    depots, kinds = np.full((2, count), NOWHERE), -1 - np.arange(count)
    if declaration is not None:
        sequences = len(declaration.starts)
        depots[:, :sequences] = declaration.starts, declaration.ends
        kinds[:sequences] = _kinds(declaration)
    return Tables(
        value=value,
        layout=layout,
        work=work,
        start_depots=depots[0],
        end_depots=depots[1],
        kinds=kinds,
        known=known,
        more=more,
    )


def _kinds(declaration: Resolved) -> Ints:
    form, sequences = declaration.form, len(declaration.ends)
    # A summary does not depend on what is made of it in the end.
    telling = set(form.by_sequence) - {"total", "violation"} if form.kind == "Blocks" else form.by_sequence
    if telling or sequences == 1:
        return np.arange(sequences)
    endings = [(end,) for end in declaration.ends.tolist()]
    if "prepend" in form.roles and declaration.back_states is not None:
        endings = [(*ending, *back) for ending, back in zip(endings, declaration.back_states.tolist())]
    numbers = {ending: number for number, ending in enumerate(endings)}
    return np.array([numbers[ending] for ending in endings])


def make_known(layout: Layout, rows: int = 1, has_stretches: bool = False) -> Known:
    sequences, cuts = len(layout.starts), len(layout.sequence_at)
    return Known(
        layout=layout,
        fronts=np.zeros((rows, sequences), np.int64),
        backs=np.zeros(sequences, np.int64),
        is_filled=np.zeros((2, cuts if has_stretches else 0), bool),
        starts=np.zeros(sequences, np.int64),
        held_start=NOT_HELD,
    )


@inlined
def own_home(pieces: Pieces) -> Home:
    return pieces.sequence, pieces.start, pieces.end


@inlined
def home_of(layout: Layout, sequence: int) -> Home:
    return sequence, pointer_to(layout.starts)[sequence], pointer_to(layout.ends)[sequence]


@inlined
def tail_home(tables: Tables, pieces: Pieces) -> Home:
    return own_home(pieces) if keeps_tail(pieces) else home_of(tables.layout, pieces.tail_sequence)


@inlined
def knows_tail(tables: Tables, pieces: Pieces) -> bool:
    """Whether what the tables hold of the tail is true in its new sequence too."""
    kinds = pointer_to(tables.kinds)
    return keeps_tail(pieces) or kinds[pieces.sequence] == kinds[pieces.tail_sequence]


@inlined
def _forget_ends(known: Known, sequence: int, fronts: int, backs: int) -> None:
    """Keep only what is known of so many cuts from the start of a sequence, and of so many from its end."""
    for row in range(len(known.fronts)):
        known.fronts[row, sequence] = min(known.fronts[row, sequence], fronts)
    known.backs[sequence] = min(known.backs[sequence], backs)
    known.held_start = NOT_HELD


@inlined
def _forget_stretches(known: Known, home: Home, low: int, high: int) -> None:
    """Forget the stretches that overlap a range of a sequence, which is counted from its start."""
    if not known.is_filled.shape[1]:
        return
    _, start, end = home
    half = 1
    while half < end - start:
        first_middle = low - low % (2 * half) + half
        for middle in range(start + first_middle, min(start + high + half, end), 2 * half):
            known.is_filled[0, middle] = known.is_filled[1, middle] = False
        half *= 2


@inlined
def _forget_sequence(known: Known, layout: Layout, sequence: int) -> None:
    _, start, end = home = home_of(layout, sequence)
    _forget_ends(known, sequence, 0, 0)
    _forget_stretches(known, home, 0, end - start)
    known.starts[sequence] = start


@kernel
def reset(known: Known, order: Order) -> None:
    for sequence in range(len(known.starts)):
        _forget_sequence(known, known.layout, sequence)


@kernel
def update(known: Known, order: Order, move: Ints, count: int) -> None:
    if len(known.starts) > 1 or known.layout.is_spread:
        _forget_touched(known, known.layout, move, count)
        return
    _forget_ends(known, 0, move[START] + 1, len(order) - move[END] + 1)
    _forget_stretches(known, (0, 0, len(order)), move[START], move[END])


@outlined
def _forget_touched(known: Known, layout: Layout, move: Ints, count: int) -> None:
    for touched in range(count):
        pieces = touched_pieces(layout, move, touched)
        sequence, start, end = home = home_of(layout, pieces.sequence)
        head = pieces.head_end - pieces.start
        tail = pieces.end - pieces.tail_start if keeps_tail(pieces) else 0
        _forget_ends(known, sequence, head + 1, tail + 1)
        has_same_length = end - start == pieces.end - pieces.start
        _forget_stretches(known, home, head, end - start - tail if has_same_length else end - start)
    if layout.is_spread:  # Else the sequences between the touched ones have shifted.
        return
    cut = move[START]
    while cut <= move[END]:
        sequence = layout.sequence_at[cut]
        if known.starts[sequence] != layout.starts[sequence]:
            _forget_sequence(known, layout, sequence)
        cut = layout.ends[sequence] + 1
