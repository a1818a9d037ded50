"""Reading back a plan that was exported, and perhaps rearranged by hand, or an order that was typed."""

import csv
import json
from collections import Counter
from pathlib import Path
from typing import Any

from metaseq.core.errors import InputError, naming
from metaseq.core.permutation import PermutationProblem
from metaseq.core.problem import Problem
from metaseq.core.result import RESULT_FORMAT
from metaseq.export.tables import restore
from metaseq.formats.numbers import NumberReader
from metaseq.formats.source import Source
from metaseq.formats.table import Table, from_text
from metaseq.formats.workbook import read_sheets
from metaseq.problems.cutting.order import Pattern, Plan, exact, plain
from metaseq.problems.cutting.problem import Cutting


def typed_order(problem: Problem, words: list[str]) -> list[int]:
    """Labels as separate words, or in one that is parted by commas or else by spaces."""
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
        if source.is_workbook:
            sheets = read_sheets(source.content)
            data = _from_table(problem, sheets.get("Plan") or next(iter(sheets.values()), from_text("", ",")))
        elif source.text.lstrip().startswith("{"):
            data = _from_json(source.text)
        else:
            data = _from_table(problem, from_text(source.text, None))
        try:
            if isinstance(problem, Cutting):
                return problem.read_solution(_cutting_plan(problem, data))
            assert isinstance(problem, PermutationProblem)
            return problem.order_of([str(label) for label in data["order"]])
        except (KeyError, TypeError) as error:
            raise InputError(f"this is no {problem.kind} plan ({error!r})") from None


def _from_json(text: str) -> dict[str, Any]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    if data.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        raise InputError(f"it has format {data['format']}, and this metaseq reads {RESULT_FORMAT}; upgrade it")
    return data


def _from_table(problem: Problem, table: Table) -> dict[str, Any]:
    wanted = (
        [problem.element]
        if isinstance(problem, PermutationProblem)
        else ["pattern", "stock", "objects", "label", "length", "count"]
    )
    header = next((row for row in table.head if set(wanted) <= {cell.casefold() for cell in row.cells}), None)
    if header is None:
        raise InputError(f"a plan needs the columns {', '.join(wanted)}")
    columns = [[cell.casefold() for cell in header.cells].index(title) for title in wanted]
    # Only CSV is defused; a workbook's cells are text as they stand.
    rows = [
        [(restore if table.delimiter else lambda cell: cell)(row.cell(column)) for column in columns]
        for row in table.below(header)
    ]
    if isinstance(problem, PermutationProblem):
        return {"order": [label for (label,) in rows if label]}
    numbers = NumberReader((row[column] for row in rows for column in (1, 4)), None, table.delimiter)
    patterns: dict[str, Any] = {}
    for number, stock, objects, label, length, count in rows:
        pattern = patterns.setdefault(
            number, {"stock": numbers.read(stock), "count": numbers.read(objects), "pieces": []}
        )
        pattern["pieces"].append({"label": label, "length": numbers.read(length), "count": numbers.read(count)})
    return {"patterns": list(patterns.values()), "surplus": True}


def _cutting_plan(problem: Cutting, data: dict[str, Any]) -> Plan:
    pieces = {(piece.label, f"{float(piece.length):.12g}"): index for index, piece in enumerate(problem.pieces)}
    left, cuts = [stock.available for stock in problem.stock], []
    for cut in data["patterns"]:
        counts: Counter[int] = Counter()
        for piece in cut["pieces"]:
            key = str(piece["label"]), f"{float(exact(piece['length'], 'a length')):.12g}"
            if key not in pieces:
                raise InputError(f"the order has no piece {key[0]!r} of length {key[1]}")
            counts[pieces[key]] += _whole(piece["count"])
        objects, length = _whole(cut["count"]), exact(cut["stock"], "a stock length")
        # Stock of one length may come at several costs. The cheapest that lasts is meant.
        matches = [index for index, stock in enumerate(problem.stock) if plain(stock.length) == plain(length)]
        if not matches:
            raise InputError(f"there is no stock of length {plain(length)}")
        stock = min(
            matches,
            key=lambda index: (
                (spare := left[index]) is not None and spare < objects,
                problem.stock[index].cost,
            ),
        )
        left[stock] = None if (spare := left[stock]) is None else spare - objects
        cuts.append((Pattern(stock, tuple(sorted(counts.items()))), objects))
    return Plan(tuple(cuts), allows_surplus=bool(data.get("surplus")))


def _whole(value: Any) -> int:
    if (number := exact(value, "a count")).denominator != 1:
        raise InputError(f"the count {plain(number)} is not a whole number")
    return int(number)
