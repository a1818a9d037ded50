"""A table as CSV, Markdown or plain text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from metaseq.basics.text import printable
from metaseq.tables.cells import Written, defuse


class Bold(Written):
    """The best of several measures."""


def stored(cell: Any) -> Any:
    """Return the value that a spreadsheet gets for a cell."""
    return cell.number if isinstance(cell, Written) and cell.number is not None else cell


class Grid(NamedTuple):
    """A grid has titles and rows. A cell is text, a number, or None where there is no value."""

    titles: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def is_numeric(self, column: int) -> bool:
        return not any(
            isinstance(cell := row[column], str) and cell and not isinstance(cell, Written) for row in self.rows
        )

    def without_empty_columns(self) -> "Grid":
        kept = [at for at in range(len(self.titles)) if not all(is_missing(row[at]) for row in self.rows)]
        return Grid([self.titles[column] for column in kept], [[row[column] for column in kept] for row in self.rows])


def is_missing(cell: Any) -> bool:
    return cell is None or (isinstance(cell, float) and math.isnan(cell))


def cell_text(cell: Any) -> str:
    return "" if is_missing(cell) else printable(cell)


def _csv_cell(cell: object) -> object:
    value = stored(cell)
    if isinstance(value, str):
        return defuse(value)
    if value != value:  # Only NaN differs from itself.
        return ""
    return value


def as_csv(grid: Grid) -> str:
    buffer = io.StringIO()
    for row in grid.titles, *grid.rows:
        csv.writer(buffer).writerow(map(_csv_cell, row))
    return buffer.getvalue()


def as_markdown(grid: Grid) -> str:
    def text(cell: Any) -> str:
        escaped = re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", cell_text(cell))
        return f"**{escaped}**" if isinstance(cell, Bold) else escaped

    def line(cells: Iterable[Any]) -> str:
        return "| " + " | ".join(map(text, cells)) + " |\n"

    rule = "|" + "".join(" ---: |" if grid.is_numeric(column) else " --- |" for column in range(len(grid.titles)))
    return line(grid.titles) + rule + "\n" + "".join(map(line, grid.rows))


def as_text(grid: Grid) -> str:
    """Align the columns. Very long cells overhang, so that they do not push the others off the screen."""
    lines = [list(map(cell_text, row)) for row in (grid.titles, *grid.rows)]
    widths = [min(max(len(line[column]) for line in lines), 48) for column in range(len(grid.titles))]
    pads = [str.rjust if grid.is_numeric(column) else str.ljust for column in range(len(widths))]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, line, widths)).rstrip() for line in lines
    )
