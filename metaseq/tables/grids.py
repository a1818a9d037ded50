"""A table as CSV, Markdown, LaTeX or plain text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from metaseq.basics.text import printable

_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
}


class Written(str):
    """A measure as people are to see it. A spreadsheet gets the `number`, if there is one."""

    number: float | None

    def __new__(cls, text: str, number: float | None) -> "Written":
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


def stored(cell: Any) -> Any:
    """What a spreadsheet gets for a cell."""
    return cell.number if isinstance(cell, Written) and cell.number is not None else cell


class Grid(NamedTuple):
    """Titles and rows. A cell is text, a number, or None where there is no value."""

    titles: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def is_numeric(self, column: int) -> bool:
        return not any(
            isinstance(cell := row[column], str) and cell and not isinstance(cell, Written) for row in self.rows
        )

    def without_empty_columns(self) -> "Grid":
        kept = [column for column in range(len(self.titles)) if any(cell_text(row[column]) for row in self.rows)]
        return Grid([self.titles[column] for column in kept], [[row[column] for column in kept] for row in self.rows])


def cell_text(cell: Any) -> str:
    """A cell for people to read: a fraction has three decimals, or three digits if it is small."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    if isinstance(cell, float):
        if abs(cell) >= 100_000:
            return f"{cell:.0f}"
        return f"{cell:.3g}" if abs(cell) < 0.1 else f"{cell:.3f}".rstrip("0").rstrip(".")
    return printable(cell)


def defuse(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def as_csv(grid: Grid) -> str:
    buffer = io.StringIO()
    for row in grid.titles, *grid.rows:
        csv.writer(buffer).writerow(
            defuse(cell) if isinstance(cell, str) else "" if cell != cell else cell for cell in map(stored, row)
        )
    return buffer.getvalue()


def as_markdown(grid: Grid) -> str:
    def line(cells: Iterable[Any]) -> str:
        return "| " + " | ".join(re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", cell_text(cell)) for cell in cells) + " |\n"

    rule = "|" + "".join(" ---: |" if grid.is_numeric(column) else " --- |" for column in range(len(grid.titles)))
    return line(grid.titles) + rule + "\n" + "".join(map(line, grid.rows))


def as_latex(grid: Grid) -> str:
    """A `tabular` with the rules of the booktabs package."""

    def line(cells: Iterable[Any]) -> str:
        return " & ".join("".join(_LATEX.get(sign, sign) for sign in cell_text(cell)) for cell in cells) + " \\\\\n"

    columns = "".join("r" if grid.is_numeric(column) else "l" for column in range(len(grid.titles)))
    body = "".join(map(line, grid.rows))
    ruled = f"\\toprule\n{line(grid.titles)}\\midrule\n{body}\\bottomrule\n"
    return f"\\begin{{tabular}}{{{columns}}}\n{ruled}\\end{{tabular}}\n"


def as_text(grid: Grid, exact: bool = False) -> str:
    """Aligned columns. Very long cells overhang, so that they do not push the others off the screen."""
    lines = [[printable(cell) if exact else cell_text(cell) for cell in row] for row in (grid.titles, *grid.rows)]
    widths = [min(max(len(line[column]) for line in lines), 48) for column in range(len(grid.titles))]
    pads = [str.rjust if grid.is_numeric(column) else str.ljust for column in range(len(widths))]
    return "\n".join(
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, line, widths)).rstrip() for line in lines
    )
