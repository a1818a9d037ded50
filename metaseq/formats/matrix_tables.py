"""Tables that are a matrix of marks, either way round."""

import re

import numpy as np

from metaseq.core.errors import InputError
from metaseq.formats.marks import ELEMENT_WORDS, Marks
from metaseq.formats.options import ReadOptions
from metaseq.formats.source import check_count, note
from metaseq.formats.table import Row, Table, is_footer
from metaseq.formats.vocabulary import roles_of

ROLES = {"tool-switching": ("job", "tool"), "open-stacks": ("pattern", "piece")}
_YES = {
    "x",
    "\u00d7",
    "\u2713",
    "\u2714",
    "*",
    "\u2022",
    "y",
    "yes",
    "true",
    "sim",
    "si",
    "oui",
    "ja",
    "wahr",
    "verdadeiro",
}
_NO = {"", "-", "\u2013", ".", "n", "no", "false", "nao", "n\u00e3o", "non", "nein", "falsch", "falso"}
_COUNT = re.compile(r"[0-9]+([.,]0*)?")


def mark_of(cell: str) -> bool | None:
    """Whether a cell of a matrix is set; None if it is no mark."""
    word = cell.casefold()
    if word in _YES or word in _NO:
        return word in _YES
    return bool(cell.strip("0.,")) if _COUNT.fullmatch(cell) else None


def read_matrix(table: Table, options: ReadOptions) -> Marks | None:
    found = _find_matrix(table.head)
    if found is None:
        return None
    header, label_column = found
    sample = [row for row in table.head if row.number > header.number]
    columns = _mark_columns(header, label_column, sample)
    rows: dict[str, np.ndarray] = {}
    for row in table.below(header):
        if is_footer(row):
            continue
        label = str(len(rows) + 1) if label_column is None else row.cell(label_column)
        marks = [mark_of(row.cell(column)) for column in columns]
        if None in marks:
            column = columns[marks.index(None)]
            raise InputError(
                f"line {row.number}, column {column + 1}: {row.cell(column)[:40]!r} is not 1, x, a count or empty"
            )
        if not label or any(map(mark_of, row.cells[max(len(header.cells), (label_column or 0) + 1) :])):
            raise InputError(f"line {row.number}: there are marks without a label for their row or column")
        rows[label] = np.array(marks) | rows.get(label, False)
        check_count(len(rows), "rows")
    titles = [header.cells[column] for column in columns]
    kind, rows_are_elements = _orientation(header.cell(label_column), list(rows), titles, options)
    matrix = np.array(list(rows.values())).reshape(len(rows), len(columns))
    return Marks(matrix.T, kind, list(rows), titles) if rows_are_elements else Marks(matrix, kind, titles, list(rows))


def _find_matrix(head: list[Row]) -> tuple[Row, int | None] | None:
    """The header and the column of labels. A matrix that has neither gets numbers for titles."""
    if not head:
        return None
    width = max(len(row.cells) for row in head)
    for index, header in enumerate(head):
        if len(header.cells) > 1 and all(cell in ("0", "1") for row in head[index:] for cell in row.cells):
            return Row(header.number - 1, [str(column + 1) for column in range(width)]), None
        sample = head[index + 1 :]
        cells = [cell for row in sample for cell in row.cells]
        is_wide = sum(map(bool, header.cells)) >= max(2 - (not header.cells[0]), min(width - 1, 2 * width // 3))
        if not (is_wide and sample and 3 * sum(mark_of(cell) is not None for cell in cells) >= len(cells)):
            continue
        columns = [column for column in range(width) if any(row.cell(column) for row in sample)]
        by_title = [
            column for column in columns if _side(header.cell(column)) and not re.search(r"\d", header.cell(column))
        ]
        by_content = [column for column in columns if any(mark_of(row.cell(column)) is None for row in sample)]
        unique = [column for column in by_content if sum(bool(row.cell(column)) for row in sample) == len(sample)]
        untitled = [column for column in columns[:1] if not header.cell(column)]
        both = [column for column in by_title if column in by_content]
        return header, next(iter(both + untitled + unique + by_title), None)
    return None


def _mark_columns(header: Row, label_column: int | None, sample: list[Row]) -> list[int]:
    columns, left_out = [], []
    for column, title in enumerate(header.cells):
        cells = [cell for row in sample if (cell := row.cell(column))]
        if column == label_column or not (title or cells):
            continue
        if "aside" in roles_of(title) or 2 * sum(mark_of(cell) is None for cell in cells) > len(cells):
            left_out.append(title or f"column {column + 1}")
        elif not title:
            raise InputError(f"line {header.number}: column {column + 1} has marks, but no title")
        else:
            columns.append(column)
    if left_out:
        note(f"These columns hold no marks, and were left out: {', '.join(left_out[:10])}.")
    if not columns:
        raise InputError(f"line {header.number}: no column below it holds marks (1, x or counts)")
    return columns


def _side(title: str, preferred: str | None = None) -> tuple[str, bool] | None:
    """The problem that a title belongs to, and whether it names that problem's elements."""
    roles = roles_of(re.split(r"[\\/]", title)[0])
    sides = [(kind, role == pair[0]) for kind, pair in ROLES.items() for role in pair if role in roles]
    return min(sides, key=lambda side: side[0] != preferred, default=None)


def _orientation(corner: str, labels: list[str], titles: list[str], options: ReadOptions) -> tuple[str | None, bool]:
    """The problem, and whether the rows are its elements: by the option, the corner cell or the labels."""
    preferred = options.implied_problem
    if options.rows:
        return preferred, options.rows in ELEMENT_WORDS
    if side := _side(corner, preferred):
        return side
    for names, are_rows in (labels, True), (titles, False):
        sides = {_side(name, preferred) for name in names}
        if len(sides) == 1 and (side := sides.pop()):
            return side[0], side[1] == are_rows
    choices = " or ".join(
        f"--rows {role}s" for kind, pair in ROLES.items() if preferred in (kind, None) for role in pair
    )
    raise InputError(f"the matrix does not say which way round it is; say what each row is: {choices or '--rows'}")
