"""What calamine does not tell of a workbook: errors, formulas that were never calculated, and hidden rows."""

import io
import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

from metaseq.tables.cells import Broken

_SIGNS = re.compile(rb"""t=["']e["']|<(\w+:)?f[\s>/]|hidden=["'](1|true)""")
_TRUE = ("1", "true")


class Flaws(NamedTuple):
    """Cells by their row and column, from 0, and the numbers of hidden rows, from 1."""

    broken: dict[tuple[int, int], Broken]
    hidden: frozenset[int]


def find_flaws(content: bytes) -> dict[str, Flaws]:
    """By the sheets' names."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
        # A program that cannot calculate stores 0 for each formula, and asks whoever opens the file to do it.
        is_stale = any(entry.get("fullCalcOnLoad") in _TRUE for entry in workbook.iterfind("{*}calcPr"))
        flaws = {}
        for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
            path = paths[next(value for key, value in sheet.items() if key.endswith("}id"))]
            if _SIGNS.search(text := archive.read(posixpath.normpath(path)[1:])):
                flaws[sheet.get("name", "")] = _flaws_of(text, sheet.get("name", ""), is_stale)
    return flaws


def _flaws_of(text: bytes, sheet: str, is_stale: bool) -> Flaws:
    broken, hidden, number = {}, set(), 0
    for _, row in ElementTree.iterparse(io.BytesIO(text)):
        if row.tag.rpartition("}")[2] != "row":
            continue
        number, column = int(row.get("r", number + 1)), 0
        if row.get("hidden") in _TRUE:
            hidden.add(number)
        for cell in row.iterfind("{*}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters.upper().encode()) if letters else column + 1
            place = f"the cell {cell.get('r') or f'in row {number} and column {column}'} of the sheet {sheet!r}"
            value, kind = cell.findtext("{*}v") or "", cell.get("t")
            if kind == "e":
                broken[number - 1, column - 1] = Broken(value or "#N/A", f"{place} holds the error {value}; fix it")
            elif (
                cell.find("{*}f") is not None and (value == "0" if value else kind != "str") and (is_stale or not value)
            ):
                advice = "open the workbook in a spreadsheet program, let it calculate, and save it"
                broken[number - 1, column - 1] = Broken("(formula)", f"{place} was never calculated; {advice}")
        row.clear()
    return Flaws(broken, frozenset(hidden))


def column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
