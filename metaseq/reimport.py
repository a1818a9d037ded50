"""Reading back a plan that was exported, and perhaps rearranged by hand, or an order that was typed."""

import csv
import json
from pathlib import Path
from typing import Any

from metaseq.basics.errors import InputError, blaming, naming
from metaseq.core.problem import Problem
from metaseq.core.result import RESULT_FORMAT
from metaseq.orders.problem import PermutationProblem
from metaseq.tables.exported import ExportedSheet
from metaseq.tables.source import Source
from metaseq.tables.table import Table, from_text
from metaseq.tables.workbook import read_sheets


def typed_order(problem: Problem, words: list[str]) -> list[int]:
    """Labels as separate words, or in one that is separated by commas or else by spaces."""
    if not isinstance(problem, PermutationProblem):
        raise InputError(f"a {problem.kind} plan is no order of labels; give an exported plan with --plan")
    if not set(words) <= set(problem.labels):
        line = " ".join(" ".join(words).splitlines())
        words = next(csv.reader([line], skipinitialspace=True)) if "," in line else line.split()
    return problem.order_of([word.strip() for word in words if word.strip()])


def read_plan(problem: Problem, path: str | Path) -> Any:
    """The solution in an exported JSON, CSV or xlsx file."""
    source = Source.open(path)
    with naming(source.name):
        if not source.is_workbook and source.text.lstrip().startswith("{"):
            try:
                return problem.read_description(_from_json(source.text))
            except (KeyError, TypeError) as error:
                raise InputError(f"this is no {problem.kind} plan ({error!r})") from None
        if problem.presentation.read_sheet is None:
            raise InputError(f"a {problem.kind} plan cannot be read from a sheet")
        sheet = ExportedSheet(_table(source))
        with blaming(f"reading the {problem.kind} plan"):
            return problem.presentation.read_sheet(problem, sheet)


def _table(source: Source) -> Table:
    if not source.is_workbook:
        return from_text(source.text, None)
    sheets = read_sheets(source.content)
    return sheets.get("Plan") or next(iter(sheets.values()), from_text("", ","))


def _from_json(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    if data.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        raise InputError(f"it has format {data['format']}, and this metaseq reads {RESULT_FORMAT}; upgrade it")
    return data
