"""The row of a cut list or a stock list that has the titles."""

import itertools
import re

from metaseq.problems.cutting.reading.columns import is_count_title
from metaseq.tables.cells import Retitled
from metaseq.tables.table import Row, Table
from metaseq.tables.vocabulary import mentions, roles_of

_NUMBER = re.compile(r"[0-9][0-9.,]*")
_OF_A_LENGTH = "each bar piece part length cut raw rough blank finished net gross overall"


def find_header(table: Table, is_expected: bool) -> Row | None:
    """A row such as "Bar length, 6000" is no header. Unless a list is expected, the header must have a quantity."""
    rows = [row for row in table.head if not any(map(_NUMBER.fullmatch, row.cells))]
    headers = [row for row in rows if any("length" in roles_of(cell) for cell in row.cells)]
    with_quantity = [row for row in headers if any(map(is_count_title, row.cells))]
    if with_quantity:
        return with_quantity[0]
    spelt_out = [row for row in headers if {"x", "l"}.isdisjoint(map(str.casefold, row.cells))]
    if is_expected and spelt_out:
        return spelt_out[-1]
    return None


def continues_header(header: Row, row: Row) -> bool:
    """Tell whether the titles go on in this row, as "each bar" does below "Length of"."""
    below = [row.peek(at) for at, title in enumerate(header.cells) if "length" in roles_of(title)]
    return not any(map(str.isdigit, "".join(row.cells))) and any(mentions(cell, _OF_A_LENGTH) for cell in below)


def continued(header: Row, row: Row) -> Row:
    """An upper title may span several lower ones, such as "Length" over "raw" and "finished"."""
    titles, spanning = [], ""
    for upper, lower in itertools.zip_longest(header.cells, row.cells, fillvalue=""):
        spanning = upper or (spanning if lower and not roles_of(lower) else "")
        titles.append(upper if isinstance(upper, Retitled) else f"{spanning} {lower}".strip())
    return header._replace(cells=titles)
