"""The kinds of cell. Each is the text that the user sees, and some know more."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError

_SPACES = str.maketrans("\xa0\u202f", "  ", "\u200b\ufeff")  # What looks the same must be the same label.
_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")
_ERROR = re.compile(
    r"#(N/[AD]|NV|(NAME|NOME|NOM)\?|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL|VALOR|VALEUR|NOMBRE)!)"
)


class Number(str):
    """A cell that was stored as a number, so that its point is certainly a decimal point."""


class Written(str):
    """A measure as people are to see it. A spreadsheet gets the `number`, if there is one."""

    number: float | None

    def __new__(cls, text: str, number: float | None) -> "Written":
        cell = super().__new__(cls, text)
        cell.number = number
        return cell


class Listed(str):
    """A cell that came as a list, so that its `entries` need no splitting."""

    entries: list[str]

    def __new__(cls, entries: Iterable[str]) -> "Listed":
        listed = list(entries)
        cell = super().__new__(cls, ", ".join(listed))
        cell.entries = listed
        return cell


def as_cell(value: Any) -> str:
    """Turn a value of a workbook or a data frame into the text that the user sees."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    if isinstance(value, int | float | np.number):
        if value != value:  # Only NaN differs from itself.
            return ""
        return Number(value if isinstance(value, int | np.integer) else f"{value:.15g}")
    return "" if value is None or type(value).__name__ in ("NAType", "NaTType") else str(value)


class Broken(str):
    """A cell whose formula has failed or was never calculated. Using it is an error, which `fault` describes."""

    fault: str

    def __new__(cls, text: str, fault: str) -> "Broken":
        cell = super().__new__(cls, text)
        cell.fault = fault
        return cell


class Retitled(str):
    """A title that the user has given to a column, which the file calls `original`."""

    original: str

    def __new__(cls, title: str, original: str) -> "Retitled":
        cell = super().__new__(cls, title)
        cell.original = in_file(original)
        return cell


def in_file(title: str) -> str:
    return title.original if isinstance(title, Retitled) else str(title)


def cleaned(cell: str, line: int, column: int) -> str:
    if type(cell) is not str and isinstance(cell, Number | Listed | Broken | Retitled):
        return cell
    text = cell.translate(_SPACES).strip()
    if text[:1] == "#" and _ERROR.fullmatch(text):
        return Broken(text, f"line {line}, column {column + 1} holds the error {text}; fix it in the spreadsheet")
    return text


def usable(cell: str) -> str:
    if isinstance(cell, Broken):
        raise InputError(cell.fault)
    return cell


def filled_down(cells: Iterable[str]) -> list[str]:
    """Fill each empty cell with the cell above it."""
    above = ""
    return [above := cell or above for cell in cells]


def defuse(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def restore(text: str) -> str:
    """Return the text that `defuse` was given."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
