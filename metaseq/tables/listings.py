"""Tables of jobs and tools, or of patterns and pieces: a row for each pair, or for each job."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.tables.marks import Column, Expectation, Marks, Roles
from metaseq.tables.matrices import mark_of, read_matrix
from metaseq.tables.options import TableOptions
from metaseq.tables.source import check_count
from metaseq.tables.table import Listed, Row, Table, is_footer, unused_in
from metaseq.tables.vocabulary import is_numbered, is_plural, roles_of, vagueness

_NEVER = "(?!)"
_PLACEHOLDERS = {"-", "\u2013", "n/a", "none"}
_ROWS_TO_JUDGE_BY = 100_000


def read_marks(table: Table, options: TableOptions, expected: Expectation) -> Marks | None:
    """The table as a matrix of marks, or None if it has no layout that we know."""
    for index, header in enumerate(table.head if options.layout != "matrix" else []):
        below = table.head[index + 1 :]
        for listing in filter(None, (_find_listing(header, roles) for roles in expected.by_preference)):
            if not _is_title(listing, below) and (options.layout or not _reads_as_matrix(listing, below)):
                return _read_listing(table, listing, options)
    return read_matrix(table, options, expected) if options.layout != "list" else None


class _Listing(NamedTuple):
    """A header with a column of jobs and some of tools, or the same for patterns and pieces."""

    header: Row
    roles: Roles
    element: int
    members: list[int]
    amount: int | None

    def cells(self, row: Row, untitled: bool) -> list[str]:
        """The cells of tools: those so titled, and perhaps those without a title that follow one of them."""
        cells, inside = [], False
        for column, cell in enumerate(row.cells):
            inside = column in self.members or (inside and untitled and not self.header.cell(column))
            if inside and cell and cell.casefold() not in _PLACEHOLDERS:
                cells.append(cell)
        return cells


def _find_listing(header: Row, roles: Roles) -> _Listing | None:
    def titled(role: str) -> list[int]:
        found = [column for column, title in enumerate(header.cells) if role in roles_of(title)]
        return sorted(found, key=lambda column: vagueness(header.cells[column], role))

    members = titled(roles.member)
    # One that is numbered, such as "Job 1", heads a column of a matrix.
    elements = titled(roles.element) or titled("label") * roles.takes_names
    elements = [column for column in elements if column not in members and not is_numbered(header.cells[column])]
    if not (elements and members):
        return None
    # "Tool" and "Tool name" describe one tool, and "Tool 1" and "Tool 2" are two.
    series = [column for column in members if is_numbered(header.cells[column])]
    plainest = header.cells[members[0]]
    members = [column for column in members if column in series or header.cells[column] == plainest]
    return _Listing(header, roles, elements[0], members, next(iter(titled("quantity")), None))


def _is_title(listing: _Listing, below: list[Row]) -> bool:
    """Whether what looks like a header only stands above the real one."""
    if any(cell.isdigit() for cell in listing.header.cells):
        return True
    if not below or below[0].cells == listing.header.cells:
        return False
    return bool(_find_listing(below[0], listing.roles)) or below[0].cell(listing.element).casefold() in ("name", "id")


def _reads_as_matrix(listing: _Listing, sample: list[Row]) -> bool:
    """Whether titles such as "Tool 1" name tools, with marks below them, and not places in a list."""
    rows = [[row.cell(column) for column in sorted(listing.members)] for row in sample]
    cells = [cell for row in rows for cell in row]
    if len(listing.members) < 2 or None in map(mark_of, cells):
        return False
    filled = [[cell for cell in row if cell and cell != "0"] for row in rows]
    if not any(cell.isdigit() and cell not in ("0", "1") for cell in cells) or any(
        len(set(row)) < len(row) for row in filled
    ):
        return True
    if any(own != row[: len(own)] or "0" in row for own, row in zip(filled, rows)):
        raise InputError("are the numbers in the cells labels or counts? Give --layout list or --layout matrix")
    note("The numbers in the cells were read as labels. If they are counts, give --layout matrix.")
    return False


def _read_listing(table: Table, listing: _Listing, options: TableOptions) -> Marks:
    header, (element_role, member_role, _) = listing.header, listing.roles
    others = {at: Column(title, {}) for at, title in unused_in(header, [listing.element, *listing.members]).items()}
    given = options.separator and (_NEVER if options.separator == "none" else re.escape(options.separator))
    separator = given or _detect_separator(table, listing)
    elements: dict[str, set[int]] = {}
    members: dict[str, int] = {}
    label, continued = "", []
    for row in table.below(header):
        cells = listing.cells(row, untitled=separator == _NEVER)
        if not (cells or row.cell(listing.element)) or is_footer(row):
            continue
        if not (label := row.cell(listing.element) or label):
            raise InputError(f"line {row.number}: there are {member_role}s, but no {element_role}")
        continued += [row.number] * (not row.cell(listing.element))
        for at, other in others.items():
            other.add(str(label), row.number, row.cell(at))
        names = [name.strip() for cell in cells for name in _split(cell, separator)]
        is_wanted = not row.cell(listing.amount) or mark_of(row.cell(listing.amount)) is not False
        wanted = [name for name in names if is_wanted and name and (name != "0" or len(listing.members) == 1)]
        elements.setdefault(str(label), set()).update(members.setdefault(name, len(members)) for name in wanted)
        check_count(len(elements), f"{element_role}s")
        check_count(len(members), f"{member_role}s")
    if continued:
        note(f"Rows without a {element_role}, such as line {continued[0]}, were read as part of the row above.")
    if bare := [label for label, used in elements.items() if not used]:
        note(f"These {element_role}s have no {member_role}s: {', '.join(bare[:10])}{', ...' * (len(bare) > 10)}")
    matrix = np.zeros((len(members), len(elements)), bool)
    for column, used in enumerate(elements.values()):
        matrix[list(used), column] = True
    return Marks(matrix, listing.roles, list(elements), list(members), list(others.values()), table.delimiter)


def _split(cell: str, separator: str) -> list[str]:
    return cell.entries if isinstance(cell, Listed) else re.split(separator, cell)


def _detect_separator(table: Table, listing: _Listing) -> str:
    """The pattern that cuts a cell into labels. None does where each tool has a row or a cell of its own."""
    rows = list(itertools.islice(table.below(listing.header), _ROWS_TO_JUDGE_BY))
    column, member_role = listing.members[0], listing.roles.member
    cells = {cell for row in rows if (cell := row.cell(column)) and not isinstance(cell, Listed)}
    pairs = {(row.cell(listing.element), row.cell(column)) for row in rows}
    has_pairs = len(pairs) > len({element for element, _ in pairs})
    if len(listing.members) > 1 or (has_pairs and not is_plural(listing.header.cells[column])):
        return _NEVER

    def example(pattern: str) -> str | None:
        return min((cell for cell in cells if re.search(pattern, cell)), default=None)

    def unclear(cell: str) -> InputError:
        return InputError(
            f"is {cell[:40]!r} one {member_role} or several? Give --separator none, or what separates them"
        )

    clear_list, decimal = example(r"[;|\n]|(?<!\d),|,(?!\d)"), example(r"\d,\d")
    if any(len(listing.cells(row, untitled=True)) > 1 for row in rows):
        if clear_list:
            raise unclear(clear_list)
        return _NEVER
    if decimal and example(r"[^\d\s,;|]"):  # Among words, a comma between digits may be that of "drill 8,5".
        if not clear_list:
            raise unclear(decimal)
        return r"(?<!\d),|,(?!\d)|[;|\n]"
    spaced = example(r"[\s/+]")
    if clear_list or decimal or has_pairs or not spaced:
        return r"[,;|\n]"
    if example(r"[/+]|(^|\s)[^\d\s]+(\s|$)"):
        raise unclear(spaced)
    note(f"Cells such as {spaced[:40]!r} were split at the spaces. If not so, give --separator none.")
    return r"\s+"
