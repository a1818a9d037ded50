"""Excel workbooks, measured before they are unpacked."""

import io
import re
import zipfile
import zlib

from metaseq.basics.errors import InputError
from metaseq.tables.source import MAX_BYTES
from metaseq.tables.table import Table, from_rows

_MOST_CELLS = 30_000_000
_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)([0-9]+)["'][^>]*(?<!/)>""")


def read_sheets(content: bytes) -> dict[str, Table]:
    """The sheets that hold something, by name."""
    import python_calamine

    try:
        _check_size(content)
        workbook = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in workbook.sheet_names
        }
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        python_calamine.CalamineError,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
    ) as error:
        raise InputError(f"this is no readable xlsx workbook ({error}); save it as xlsx or CSV") from None
    return {name: table for name, rows in sheets.items() if (table := from_rows(rows)).head}


def _check_size(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile("it holds no Excel sheets")
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise InputError(f"this workbook unpacks to more than the limit of {MAX_BYTES >> 20} MB")
        for entry in archive.infolist():
            # A sheet is loaded as a full rectangle, so one far-off cell could take all memory.
            height = width = 0
            for match in _CELL.finditer(archive.read(entry)):
                height, width = (
                    max(height, int(match[2][:9])),
                    max(width, _column_number(match[1][:4].upper())),
                )
            if height * width > _MOST_CELLS:
                raise InputError(
                    f"a sheet spans {height:,} rows and {width:,} columns, over {_MOST_CELLS:,} cells; "
                    "clear any stray cells, or save it as CSV"
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
