"""From a file or a Python table to a problem."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from metaseq.core.errors import InputError, naming, unknown
from metaseq.core.incidence import as_matrix
from metaseq.core.problem import Problem
from metaseq.formats import table as tables
from metaseq.formats.benchmarks import read_matrices
from metaseq.formats.cut_lists import read_cut_list, read_cutting_benchmark
from metaseq.formats.mark_tables import read_marks
from metaseq.formats.marks import ELEMENT_WORDS, Marks
from metaseq.formats.options import ReadOptions
from metaseq.formats.source import Source, check_count, note
from metaseq.formats.table import Table
from metaseq.formats.vocabulary import roles_of
from metaseq.formats.workbook import read_sheets

_NO_LAYOUT = (
    "found no table that we know. The first row should name the columns: job and tool(s), pattern and "
    "piece(s), or length and quantity; or the cells should be a matrix of 1, x or counts. "
    "For other titles or none, give --columns"
)


def read(source: Any, problem: str | None = None, **options: Any) -> Problem:
    """Read an instance from a benchmark file, CSV, TSV or xlsx, standard input ("-"), or a Python table.

    Python tables are dicts, lists of rows, NumPy arrays, Arrow tables and data frames. Whatever had to be
    assumed is logged as a warning, and what could mean two things is refused with the option to give.

    Args:
        problem: "tool-switching", "open-stacks" or "cutting". It is detected if left out.
        capacity, loaded: For tool switching: the magazine's size, and the labels of the tools in it.
        stock_length, stock, kerf, trim, saw_capacity, cycle_cost, max_open_stacks: See `Cutting`. `stock`
            may also be a file or table of length, cost and quantity.
        rows: What each row of a matrix is: "jobs", "tools", "patterns" or "pieces".
        layout: "list" or "matrix", where numbers could be labels or counts.
        columns: "job,tool" titles a table that has no header; "job=Order,tool=Die" says what titles mean.
        delimiter, separator: What parts the cells of a row, and the labels within a cell (or "none").
        decimal: "." or ",".
        encoding, sheet: The file's encoding; the workbook's sheet.
        instance: The name or number, from 1, of one instance in a file of several.
    """
    problems = read_all(source, problem, **options)
    if len(problems) > 1:
        raise InputError(f"{source} holds {len(problems)} instances; choose one with --instance, by name or number")
    return problems[0]


def read_all(source: Any, problem: str | None = None, **options: Any) -> list[Problem]:
    """Like `read`, but every instance of a file that holds several."""
    settings = ReadOptions(problem=problem, **options)
    if not isinstance(source, str | os.PathLike):
        return [_from_python(source, settings)]
    file = Source.open(os.fspath(source), settings.encoding)
    with naming(file.name):
        return _from_file(file, settings)


def _from_python(data: Any, options: ReadOptions) -> Problem:
    is_numbers = isinstance(data, np.ndarray) and data.dtype.kind in "biuf"
    if is_numbers and options.implied_problem != "cutting" and not options.columns:
        if not options.rows:
            raise InputError("say what each row of the array is, with rows='jobs', 'tools', 'patterns' or 'pieces'")
        check_count(max(data.shape, default=0), "rows or columns")
        matrix = as_matrix(data, "the array")
        return Marks(matrix.T if options.rows in ELEMENT_WORDS else matrix, None).problem(options, "instance")
    return _from_table(tables.from_python(data, options.implied_problem), options, "instance", lambda: None)


def _from_file(file: Source, options: ReadOptions) -> list[Problem]:
    name = Path(file.name).name
    if file.is_workbook:
        sheets = read_sheets(file.content)
        stock = next((title for title in sheets if title.casefold() == "stock" and len(sheets) > 1), "")
        sheets, stock_table = (
            {title: sheet for title, sheet in sheets.items() if title != stock},
            sheets.get(stock),
        )
        return [_from_table(_choose_sheet(sheets, options), options, name, lambda: stock_table)]
    if not file.text.strip():
        raise InputError("the file is empty")
    table = tables.from_text(file.text, options.delimiter)
    if not _has_header(file.text, table.delimiter):
        if options.problem in (None, "cutting") and (order := read_cutting_benchmark(file.text, options, name)):
            return [order]
        if instances := read_matrices(file.text, options):
            return [
                instances[title].problem(options, f"{name}#{title}" if len(instances) > 1 else name)
                for title in _choose_instances(list(instances), options)
            ]
    return [_from_table(table, options, name, lambda: _stock_beside(file, options))]


def _has_header(text: str, delimiter: str) -> bool:
    """Whether the first numbers stand under titles, and so are a table's and not a benchmark's counts."""
    rows = [[cell.strip(' "') for cell in line.split(delimiter)] for line in text[:100_000].splitlines()[:60]]
    rows = [cells for cells in rows if any(cells) and not cells[0].startswith(("#", "%", "sep="))]
    first = next((index for index, cells in enumerate(rows) if "".join(cells).replace(" ", "").isdecimal()), None)
    if first is None or delimiter == " ":
        return bool(first and len(rows[first - 1]) == 1 and roles_of(rows[first - 1][0]))
    if first == 0:  # Numbers as titles, with an empty corner.
        return len(rows) > 1 and not rows[0][0] and bool(rows[1][0])
    titles = list(filter(None, rows[first - 1]))
    return any(map(roles_of, titles)) or len(titles) >= max(len(rows[first]) - 1, 2)


def _from_table(table: Table, options: ReadOptions, name: str, stock_nearby: Callable[[], Table | None]) -> Problem:
    table = table.with_columns(options.columns) if options.columns else table

    def stock() -> Table | None:
        if options.stock is None:
            return stock_nearby() if options.stock_length is None else None
        return _stock_table(options.stock, options)

    if options.implied_problem in (None, "cutting") and (order := read_cut_list(table, stock, options, name)):
        return order
    if options.implied_problem != "cutting" and (marks := read_marks(table, options)):
        return marks.problem(options, name)
    raise InputError(_NO_LAYOUT)


def _stock_table(given: Any, options: ReadOptions) -> Table:
    if not isinstance(given, str | os.PathLike):
        is_bare = isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given)
        return (
            tables.from_rows([("length", "cost", "quantity"), *given])
            if is_bare
            else tables.from_python(given, "cutting")
        )
    file = Source.open(os.fspath(given), options.encoding)
    with naming(file.name):
        if file.is_workbook:
            return _choose_sheet(read_sheets(file.content), ReadOptions())
        return tables.from_text(file.text, options.delimiter)


def bins_beside(path: Path | None) -> Path | None:
    """The stock list that belongs to NAME_items.csv is NAME_bins.csv, if there is one."""
    if path is None or not path.name.endswith("items.csv"):
        return None
    bins = path.with_name(path.name.removesuffix("items.csv") + "bins.csv")
    return bins if bins.is_file() else None


def _stock_beside(file: Source, options: ReadOptions) -> Table | None:
    if (bins := bins_beside(file.path)) is None:
        return None
    note(f"The stock was read from {bins}.")
    return _stock_table(bins, options)


def _choose_sheet(sheets: dict[str, Table], options: ReadOptions) -> Table:
    if options.sheet is not None and options.sheet not in sheets:
        raise unknown("sheet", options.sheet, sheets)
    if not sheets:
        raise InputError("the workbook is empty")
    if options.sheet is None and len(sheets) > 1:
        # A cover page or a page of notes has no two rows of several cells.
        tabular = [
            name for name, sheet in sheets.items() if sum(sum(map(bool, row.cells)) > 1 for row in sheet.head) > 1
        ]
        if len(tabular) != 1:
            raise InputError(f"the workbook has several sheets; choose one with --sheet: {', '.join(sheets)}")
        note(f"Only the sheet {tabular[0]!r} holds a table, so that one was read.")
        return sheets[tabular[0]]
    return sheets[options.sheet or next(iter(sheets))]


def _choose_instances(titles: list[str], options: ReadOptions) -> list[str]:
    wanted = options.instance
    if wanted is None or wanted in titles:
        return titles if wanted is None else [str(wanted)]
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(titles):
        return [titles[int(wanted) - 1]]
    raise InputError(f"there is no instance {wanted!r}; give a name such as {titles[0]!r}, or 1 to {len(titles)}")
