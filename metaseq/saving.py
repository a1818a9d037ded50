"""A result as a file."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.basics.files import replacing
from metaseq.basics.text import printable
from metaseq.core.presentation import Sheet
from metaseq.core.result import Result
from metaseq.tables.grids import Grid, as_csv
from metaseq.tables.worksheets import Tab, write_workbook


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
    titles, rows, *_ = result.problem.sheet(result.solution)
    return as_csv(Grid(titles, rows)).encode("utf-8-sig")  # Excel needs the mark to see UTF-8.


def _workbook(result: Result) -> bytes:
    sheet = result.problem.sheet(result.solution)
    tabs = [
        Tab(_tab_name(sheet, page), part.titles, part.rows, (sheet.titles[0], page))
        for page, part in sheet.by_page().items()
    ]
    summary = Tab("Summary", (), list(result.facts().items()))
    return write_workbook([*(tabs or [Tab("Plan", sheet.titles, sheet.rows)]), summary])


def _tab_name(sheet: Sheet, page: str) -> str:
    is_telling = not page.isdecimal() and page.casefold() not in ("plan", "summary")
    return page if is_telling else f"{sheet.titles[0].capitalize()} {page}"


def picture(result: Result, extension: str, kind: str = "plan") -> bytes:
    from metaseq.plots.style import render
    from metaseq.plotting import plot

    return render(plot(result, kind), extension)


def _page(result: Result) -> bytes:
    from metaseq.plotting import plot
    from metaseq.tables.pages import Section, page

    sheet = result.problem.sheet(result.solution)
    parts = {f"{sheet.titles[0].capitalize()} {page}": part for page, part in sheet.by_page().items()}
    plans = [
        Section(f"plan{number or ''}", title, grid=Grid(part.titles, part.without_repeats()), on_new_page=bool(parts))
        for number, (title, part) in enumerate((parts or {"Plan": sheet}).items())
    ]
    drawn = Section("picture", "Picture", figure=plot(result))
    sections = [drawn, *plans] if parts else [*plans, drawn]
    return page(f"Plan for {result.problem.name}", result.facts(), sections, show=printable).encode()


_WRITERS: dict[str, Callable[[Result], bytes]] = {
    ".json": lambda result: as_json(result).encode(),
    ".csv": _csv,
    ".xlsx": _workbook,
    ".png": lambda result: picture(result, "png"),
    ".svg": lambda result: picture(result, "svg"),
    ".html": _page,
}
