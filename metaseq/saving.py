"""A result as a file."""

import io
import json
import math
import numbers
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.files import replacing
from metaseq.basics.text import printable
from metaseq.core.result import Result
from metaseq.tables.grids import Grid, as_csv


def save(result: Result, path: str | Path) -> None:
    """Write a result, atomically, as what the extension names: json, csv, xlsx, png, svg or html."""
    content = writer_for(Path(path))(result)
    with replacing(Path(path)) as file:
        file.write(content)


def writer_for(path: Path) -> Callable[[Result], bytes]:
    if (writer := _WRITERS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: the name must end in one of {', '.join(_WRITERS)}")
    return writer


def as_json(result: Result) -> str:
    return json.dumps(_finite(result.to_dict()), indent=1, default=float)


def _finite(data: Any) -> Any:
    """JSON has no word for infinity or NaN."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_finite, data))
    return None if isinstance(data, float | np.floating) and not math.isfinite(data) else data


def _csv(result: Result) -> bytes:
    titles, rows, _ = result.problem.sheet(result.solution)
    return as_csv(Grid(titles, rows)).encode("utf-8-sig")  # Excel needs the mark to see UTF-8.


def _workbook(result: Result) -> bytes:
    import xlsxwriter

    buffer, (titles, rows, _) = io.BytesIO(), result.problem.sheet(result.solution)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        bold, text = workbook.add_format({"bold": True}), workbook.add_format({"num_format": "@"})
        for name, lines in ("Plan", [titles, *rows]), ("Summary", list(result.facts().items())):
            sheet = workbook.add_worksheet(name)
            for row, cells in enumerate(lines):
                for column, cell in enumerate(cells):
                    if isinstance(cell, str):
                        sheet.write_string(row, column, cell, bold if cells is titles else text)
                    elif isinstance(cell, numbers.Real) and math.isfinite(cell):
                        sheet.write_number(row, column, cell)
                    elif cell is not None:
                        sheet.write_string(row, column, str(cell), text)
            sheet.autofit(500)
        workbook.worksheets()[0].freeze_panes(1, 0)
    return buffer.getvalue()


def picture(result: Result, extension: str, kind: str = "plan") -> bytes:
    from metaseq.plots.style import render
    from metaseq.plotting import plot

    return render(plot(result, kind), extension)


def _page(result: Result) -> bytes:
    from metaseq.plotting import plot
    from metaseq.tables.pages import Section, page

    sheet = result.problem.sheet(result.solution)
    sections = [
        Section("plan", "Plan", grid=Grid(sheet.titles, sheet.without_repeats())),
        Section("picture", "Picture", figure=plot(result)),
    ]
    return page(f"Plan for {result.problem.name}", result.facts(), sections, show=printable).encode()


_WRITERS: dict[str, Callable[[Result], bytes]] = {
    ".json": lambda result: as_json(result).encode(),
    ".csv": _csv,
    ".xlsx": _workbook,
    ".png": lambda result: picture(result, "png"),
    ".svg": lambda result: picture(result, "svg"),
    ".html": _page,
}
