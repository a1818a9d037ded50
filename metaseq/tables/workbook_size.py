"""Measuring a workbook before it is loaded, since a small file can stand for more than fits into memory.

A sheet is loaded as a full rectangle, each cell gets its own copy of a text that the file holds only once, and a merged
range repeats its text in every row.
"""

import io
import re
import zipfile
from itertools import zip_longest
from typing import NamedTuple
from xml.etree import ElementTree

from metaseq.basics.errors import InputError
from metaseq.tables.source import MAX_BYTES
from metaseq.tables.workbook_flaws import column_number, sheets_of, tag_of

_MOST_CELLS = 30_000_000
_MOST_TEXT = 100_000_000
"""Characters, in all cells together."""
_SHORT_TEXT = 40
"""Repeating a text up to this length in merged rows costs little beside the cells themselves."""
_MOST_DIGITS = 9
_MOST_LETTERS = 4
"""No more of a row's number or a column's name is read, since a real sheet has fewer."""
_PLACE = re.compile(r"\$?([A-Za-z]+)\$?([0-9]+)")
_PLACED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)([0-9]+)["'][^>]*(?<!/)>""")
_FILLED_CELL = re.compile(rb"</(?:\w+:)?c\s*>")


class _Size(NamedTuple):
    rows: int
    columns: int
    text: int
    merged_cells: int = 0


def check_size(content: bytes) -> None:
    """Refuse a workbook that would take too much memory or time."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile("it holds no Excel sheets")
        _check_bytes(sum(entry.file_size for entry in archive.infolist()))
        sheets = sheets_of(archive)
        _check_bytes(sum(archive.getinfo(path).file_size for _, path in sheets))  # Several may name one part.
        shared, cells, text = _shared_lengths(archive), 0, 0
        longest = max(shared, default=0)
        for name, path in sheets:
            sheet = archive.read(path)
            size = _roughly(sheet, longest)
            if size is None or text + size.text > _MOST_TEXT:
                size = _exactly(sheet, shared, longest)
            cells += max(size.rows * size.columns, size.merged_cells)
            text += size.text
            if cells > _MOST_CELLS:
                raise InputError(
                    f"the sheet {name!r} spans {size.rows:,} rows and {size.columns:,} columns, which takes this "
                    f"workbook over {_MOST_CELLS:,} cells; clear any stray cells, or save it as CSV"
                )
            if text > _MOST_TEXT:
                raise InputError(
                    f"with the sheet {name!r}, this workbook's cells hold {text:,} characters, over the limit of "
                    f"{_MOST_TEXT:,}; delete the long texts that its rows repeat"
                )


def _check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise InputError(f"this workbook unpacks to more than the limit of {MAX_BYTES >> 20} MB")


def _shared_lengths(archive: zipfile.ZipFile) -> list[int]:
    """Those of the texts that cells refer to by number."""
    lengths: list[int] = []
    for path in archive.namelist():
        if path.casefold().endswith("sharedstrings.xml"):
            own = []
            for _, entry in ElementTree.iterparse(archive.open(path)):
                if tag_of(entry) == "si":
                    own.append(sum(map(len, entry.itertext())))
                    entry.clear()
            # Should there be two such parts, it is not known which one is loaded.
            lengths = list(map(max, zip_longest(lengths, own, fillvalue=0)))
    return lengths


def _roughly(sheet: bytes, longest_shared: int) -> _Size | None:
    """A size that is not too small, without parsing. None if a cell does not state its place, or some are merged."""
    rows = columns = placed = 0
    for match in _PLACED_CELL.finditer(sheet):
        rows = max(rows, int(match[2][:_MOST_DIGITS]))
        columns = max(columns, column_number(match[1][:_MOST_LETTERS].upper()))
        placed += 1
    if b"mergeCell" in sheet or sum(1 for _ in _FILLED_CELL.finditer(sheet)) != placed:
        return None
    return _Size(rows, columns, len(sheet) + placed * longest_shared)


def _exactly(sheet: bytes, shared: list[int], longest: int) -> _Size:
    rows = columns = 0
    row = column = 0
    text = 0
    merged_cells = 0
    lengths: dict[tuple[int, int], int] = {}
    for event, node in ElementTree.iterparse(io.BytesIO(sheet), ("start", "end")):
        match event, tag_of(node):
            case "start", "row":
                row, column = int(node.get("r", "")[:_MOST_DIGITS] or row + 1), 0
            case "end", "c":
                row, column = _place(node.get("r", "")) or (row, column + 1)
                if len(node):
                    rows, columns = max(rows, row), max(columns, column)
                    length = _length_of(node, shared, longest)
                    text += length
                    if length > _SHORT_TEXT:
                        lengths[row, column] = length
            case "end", "row":
                node.clear()
            case "end", "mergeCell":
                first, _, last = node.get("ref", "").partition(":")
                (top, left), (bottom, right) = _place(first) or (0, 0), _place(last) or (0, 0)
                height, width = max(min(bottom, rows) - top + 1, 0), max(min(right, columns) - left + 1, 0)
                merged_cells += height * width
                text += height * lengths.get((top, left), 0)
    return _Size(rows, columns, text, merged_cells)


def _length_of(cell: ElementTree.Element, shared: list[int], longest: int) -> int:
    if cell.get("t") != "s":
        return sum(map(len, cell.itertext()))
    number = (cell.findtext("{*}v") or "").strip()
    if number.isdecimal() and len(number) <= _MOST_DIGITS and int(number) < len(shared):
        return shared[int(number)]
    return longest  # It is not known which text the reader will make of this.


def _place(name: str) -> tuple[int, int] | None:
    """The row and the column, from 1, of a cell's name such as B7."""
    match = _PLACE.fullmatch(name)
    return (int(match[2][:_MOST_DIGITS]), column_number(match[1][:_MOST_LETTERS].upper().encode())) if match else None
