"""Tables of jobs and tools, or of patterns and pieces: a row for each pair, or for each job."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from metaseq.core.errors import InputError
from metaseq.formats.marks import Marks
from metaseq.formats.matrix_tables import ROLES, mark_of, read_matrix
from metaseq.formats.options import ReadOptions
from metaseq.formats.source import check_count, note
from metaseq.formats.table import Listed, Row, Table, is_footer
from metaseq.formats.vocabulary import is_plural, roles_of


def read_marks(table: Table, options: ReadOptions) -> Marks | None:
    """The table as a matrix of marks, or None if it has no layout that we know."""
    kinds = sorted(ROLES, key=lambda kind: kind != options.implied_problem)
    for index, header in enumerate(table.head if options.layout != "matrix" else []):
        for kind in kinds:
            listing = _find_listing(header, kind)
            if listing and (options.layout or not _reads_as_matrix(listing, table.head[index + 1 :])):
                return _read_listing(table, listing, options)
    return read_matrix(table, options) if options.layout != "list" else None


class _Listing(NamedTuple):
    """A header with a column of jobs and some of tools, or the same for patterns and pieces."""

    header: Row
    kind: str
    element: int
    members: list[int]


def _find_listing(header: Row, kind: str) -> _Listing | None:
    element_role, member_role = ROLES[kind]
    columns = {
        role: [at for at, title in enumerate(header.cells) if role in roles_of(title)]
        for role in (*ROLES[kind], "label")
    }
    members = columns[member_role]
    # "Job" beats "Part" or "Order", and one numbered "Job 1" heads a column of a matrix instead.
    elements = [
        at for at in columns[element_role] or columns["label"] * (kind == "tool-switching") if at not in members
    ]
    elements = [at for at in elements if not re.search(r"\d", header.cells[at])]
    if not (elements and members):
        return None
    numbered = [at for at in members if re.search(r"\d", header.cells[at])]
    if not numbered:  # "Tool" and "Tool name" describe one tool.
        members = [
            min(
                members,
                key=lambda at: (member_role not in header.cells[at].casefold(), len(header.cells[at])),
            )
        ]
    element = min(elements, key=lambda at: element_role not in header.cells[at].casefold())
    return _Listing(header, kind, element, members)


def _reads_as_matrix(listing: _Listing, sample: list[Row]) -> bool:
    """Whether titles such as "Tool 1" name tools, with marks below them, and not places in a list."""
    rows = [[row.cell(column) for column in listing.members] for row in sample]
    if len(listing.members) < 2 or any(mark_of(cell) is None for cells in rows for cell in cells):
        return False
    for cells in rows:
        filled = [cell for cell in cells if cell]
        if filled != cells[: len(filled)] or len(set(filled)) < len(filled) or not all(map(_is_tool_number, filled)):
            return True
    note("The numbers in the cells were read as labels. If they are counts, give --layout matrix.")
    return False


def _is_tool_number(cell: str) -> bool:
    return cell.isdigit() and cell != "0"


def _read_listing(table: Table, listing: _Listing, options: ReadOptions) -> Marks:
    header, (element_role, member_role) = listing.header, ROLES[listing.kind]
    split = _splitter(table, listing, options)
    elements: dict[str, set[int]] = {}
    members: dict[str, int] = {}
    label, continued = "", []
    for row in table.below(header):
        cells = [cell for column in _member_columns(listing, row) if (cell := row.cell(column))]
        if not row.cell(listing.element):
            if not cells:
                continue
            if not label:
                raise InputError(f"line {row.number}: there are {member_role}s, but no {element_role}")
            continued.append(row.number)
        elif not cells and is_footer(row):
            continue
        label = row.cell(listing.element) or label
        names = [name for cell in cells for name in (cell.entries if isinstance(cell, Listed) else split(cell))]
        elements.setdefault(label, set()).update(members.setdefault(str(name), len(members)) for name in names if name)
        check_count(len(elements), f"{element_role}s")
        check_count(len(members), f"{member_role}s")
    if continued:
        note(f"Rows without a {element_role}, such as line {continued[0]}, were read as part of the row above.")
    if bare := [label for label, used in elements.items() if not used]:
        note(f"These {element_role}s have no {member_role}s: {', '.join(bare[:10])}{', ...' * (len(bare) > 10)}")
    matrix = np.zeros((len(members), len(elements)), bool)
    for column, used in enumerate(elements.values()):
        matrix[list(used), column] = True
    return Marks(matrix, listing.kind, list(elements), list(members))


def _member_columns(listing: _Listing, row: Row) -> Iterator[int]:
    """The columns of tools: those so titled, and those without a title that follow one of them."""
    inside = False
    for column in range(len(row.cells)):
        inside = column in listing.members or (inside and not listing.header.cell(column))
        if inside:
            yield column


def _splitter(table: Table, listing: _Listing, options: ReadOptions) -> Callable[[str], list[str]]:
    """How a cell is cut into labels. It is not, where each tool has a row or a cell of its own."""
    if options.separator:
        separator = re.escape(options.separator) if options.separator != "none" else "(?!)"
    else:
        separator = _detect_separator(table, listing)
    return lambda cell: [name.strip() for name in re.split(separator, cell)]


def _detect_separator(table: Table, listing: _Listing) -> str:
    rows = [row for row in table.head if row.number > listing.header.number and row.cells != listing.header.cells]
    title, member_role = listing.header.cells[listing.members[0]], ROLES[listing.kind][1]
    cells = [cell for row in rows if (cell := row.cell(listing.members[0])) and not isinstance(cell, Listed)]
    has_pairs = len({(row.cell(listing.element), row.cell(listing.members[0])) for row in rows}) > len(
        {row.cell(listing.element) for row in rows}
    )
    is_spread = len(listing.members) > 1 or any(len(list(_member_columns(listing, row))) > 1 for row in rows)
    if is_spread or (has_pairs and not is_plural(title)):
        return "(?!)"
    if any(re.search(r"[;|\n]", cell) for cell in cells):
        return r"[;|\n]|,\s" if any(re.search(r"\d,\d", cell) for cell in cells) else r"[;|\n,]"
    if any("," in cell for cell in cells):  # Where lists have ", ", a bare comma between digits is decimal.
        return r"(?<!\d),|,(?!\d)|[;|\n]" if any(", " in cell for cell in cells) else r"[,;|\n]"
    spaced = [cell for cell in cells if re.search(r"[\s/+]", cell)]
    if not spaced or has_pairs:
        return r"[,;|\n]"
    if all(re.search(r"\d", word) for cell in spaced for word in cell.split()) and not re.search(
        "[/+]", "".join(spaced)
    ):
        note(f"Cells such as {spaced[0][:40]!r} were split at the spaces. If not so, give --separator none.")
        return r"[\s,;|]+"
    raise InputError(f"is {spaced[0][:40]!r} one {member_role} or several? Give --separator none, or what parts them")
