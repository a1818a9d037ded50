"""A sum over the elements of a sequence, and the running sums that give such a sum over a long piece at once."""

import numpy as np

from metaseq.compiler.arrays import Floats, Order
from metaseq.compiler.llvm import as_index, pointer_to
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.forms import Form
from metaseq.model.declared.tables import Known, Tables, make_known
from metaseq.model.layout import Layout
from metaseq.model.measures import Function, Measure
from metaseq.model.pieces import Pieces, arrivals_end, departure, is_rearranged, piece_of

_LONGEST_READ = 8
"""A longer stretch goes by the running sums."""
_CANCELLED = 1e-6
"""A difference of running sums has lost too many digits if it is a smaller share of them."""


class RunningSums(Struct):
    """A row for each sequence that a piece may go to, or one for all. It holds the sum up to each cut."""

    sums: Floats


def make_running_sums(form: Form, layout: Layout) -> tuple[Known, RunningSums]:
    sequences = len(layout.starts)
    rows = sequences if form.by_sequence else 1
    cuts = len(layout.sequence_at) if sequences > 1 else 0
    return make_known(layout, rows), RunningSums(sums=np.zeros((rows, cuts)))


def compile_stretch_sum(code: UserCode, form: Form, term: Function, first_term: int) -> Function:
    """Compile the sum of `term(tables, order, sequence, position)` over some positions of any anchored sequence.

    The terms of a sequence begin `first_term` positions after its start.
    """
    is_by_sequence = bool(form.by_sequence)

    @code.inner
    def read(tables: Tables, order: Order, sequence: int, start: int, end: int) -> float:
        total = 0.0
        for position in range(start, end):
            total += term(tables, order, sequence, position)
        return total

    @code.outlined
    def by_running_sums(tables: Tables, order: Order, sequence: int, start: int, end: int) -> float:
        row, source = sequence if is_by_sequence else 0, tables.layout.sequence_at[start]
        sums, first = pointer_to(tables.more.sums[row]), tables.layout.starts[source]
        reached = first + tables.known.fronts[row, source] - 1
        if reached < first + first_term:
            reached = first + first_term
            sums[reached] = 0.0
        for position in range(reached, end):
            sums[position + 1] = sums[position] + term(tables, order, sequence, position)
        tables.known.fronts[row, source] = max(reached, end) - first + 1
        total = sums[end] - sums[start]
        if abs(total) >= _CANCELLED * abs(sums[end]):
            return total
        return read(tables, order, sequence, start, end)

    @code.inner
    def stretch_sum(tables: Tables, order: Order, sequence: int, start: int, end: int) -> float:
        if end - start > _LONGEST_READ:
            return by_running_sums(tables, order, sequence, start, end)
        return read(tables, order, sequence, start, end)

    return stretch_sum


def sum_measure(code: UserCode, form: Form, sign: int) -> Measure:
    amount = form.compiled(code, "amount")

    @code.inner
    def term(tables: Tables, order: Order, sequence: int, position: int) -> float:
        return float(sign * amount(tables.value, as_index(sequence), as_index(pointer_to(order)[position])))

    @code.entry
    def afresh(tables: Tables, sequence: int, elements: Order) -> float:
        total = 0.0
        for position in range(len(elements)):
            total += term(tables, elements, sequence, position)
        return total

    stretch_sum = compile_stretch_sum(code, form, term, first_term=0)

    @code.inner
    def moved(tables: Tables, order: Order, pieces: Pieces, known: Floats, limit: float) -> float:
        total = pointer_to(known)[pieces.sequence]
        if is_rearranged(pieces):
            return total
        start, end = departure(pieces)
        total -= stretch_sum(tables, order, pieces.sequence, start, end)
        for index in range(pieces.first_block, arrivals_end(pieces)):
            start, end, _ = piece_of(pieces, index)
            total += stretch_sum(tables, order, pieces.sequence, start, end)
        return total

    @code.inner
    def inserted(tables: Tables, order: Order, sequence: int, bounds: tuple[int, int], cut: int, element: int) -> float:
        return float(sign * amount(tables.value, as_index(sequence), as_index(element)))

    return Measure(moved, afresh=afresh, inserted=inserted, is_order_free=True)
