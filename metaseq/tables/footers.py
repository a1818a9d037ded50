"""Rows of totals and comments, which must not be mistaken for a job or a piece whose name begins with "Total"."""

from collections.abc import Callable

from metaseq.tables.remarks import note_left_out
from metaseq.tables.table import Row
from metaseq.tables.vocabulary import is_total


def first_text(row: Row) -> str:
    return next(cell for cell in row.cells if cell)


def is_comment(row: Row) -> bool:
    return first_text(row).startswith(("# ", "```"))


def may_be_footer(row: Row) -> bool:
    return is_total(first_text(row)) or is_comment(row)


def is_footer(row: Row, has_data: Callable[[Row], bool] = lambda row: False) -> bool:
    """Whether this row is to be left out, as the user is then told. `has_data` may show that it is a true one."""
    if found := may_be_footer(row) and not has_data(row):
        note_left_out([row])
    return found
