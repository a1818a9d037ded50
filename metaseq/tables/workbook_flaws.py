"""What calamine does not tell of a workbook: errors, formulas never calculated, hidden rows, and units in formats."""

import io
import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

from metaseq.tables.cells import Broken
from metaseq.tables.numbers import unit_named

_SIGNS = re.compile(rb"""t=["']e["']|<(\w+:)?f[\s>/]|hidden=["'](1|true)""")
_TRUE = ("1", "true")


class Flaws(NamedTuple):
    """Cells by their row and column, from 0, and the numbers of hidden rows, from 1."""

    broken: dict[tuple[int, int], Broken]
    hidden: frozenset[int]
    units: dict[tuple[int, int], str]


def find_flaws(content: bytes) -> dict[str, Flaws]:
    """By the sheets' names."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        # A program that cannot calculate stores 0 for each formula, and asks whoever opens the file to do it.
        is_stale = any(entry.get("fullCalcOnLoad") in _TRUE for entry in workbook.iterfind("{*}calcPr"))
        flaws, units = {}, _units_by_style(archive)
        for name, path in sheets_of(archive):
            if _SIGNS.search(text := archive.read(path)) or units:
                flaws[name] = _flaws_of(text, name, is_stale, units)
    return flaws


def sheets_of(archive: zipfile.ZipFile) -> list[tuple[str, str]]:
    """Each sheet's name, and the path of its part in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    sheets = []
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        sheets.append((sheet.get("name", ""), posixpath.normpath(paths[link])[1:]))
    return sheets


def _units_by_style(archive: zipfile.ZipFile) -> dict[str | None, str]:
    """A format such as 0" ft" shows a unit that is not in the cell."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles, units = ElementTree.fromstring(archive.read("xl/styles.xml")), {}
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        if shown := re.fullmatch(r'[0#.,?/ ]+(["\\][^;]*)(;.*)?', entry.get("formatCode", "")):
            units[entry.get("numFmtId")] = unit_named(re.sub(r'\\(.)|"', r"\1", shown[1]).strip())
    listed = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): unit for number, style in listed if (unit := units.get(style.get("numFmtId")))}


def _flaws_of(text: bytes, sheet: str, is_stale: bool, units_by_style: dict[str | None, str]) -> Flaws:
    broken, hidden, units, number = {}, set(), {}, 0
    for _, row in ElementTree.iterparse(io.BytesIO(text)):
        if tag_of(row) != "row":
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
            elif value and kind in (None, "n") and cell.get("s") in units_by_style:
                units[number - 1, column - 1] = units_by_style[cell.get("s")]
        row.clear()
    return Flaws(broken, frozenset(hidden), units)


def tag_of(node: ElementTree.Element) -> str:
    """Return a node's tag without its namespace."""
    return node.tag.rpartition("}")[2]


def column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
