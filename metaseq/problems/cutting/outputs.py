"""The figures and the sheet of a cutting plan, and the plan in such a sheet."""

from typing import Any

from metaseq.core.presentation import Sheet
from metaseq.problems.cutting.checker import check
from metaseq.problems.cutting.order import Plan, plain
from metaseq.problems.cutting.problem import Cutting
from metaseq.tables.exported import ExportedSheet
from metaseq.tables.numbers import NumberReader


def measures(problem: Cutting, solution: Plan) -> dict[str, float]:
    totals = check(problem, solution)
    counts = {"objects": totals.objects, "cycles": totals.cycles, "patterns": len(solution.cuts)}
    return counts | {
        "waste": plain(totals.waste),
        "open_stacks": totals.open_stacks,
        "surplus": sum(totals.surplus.values()),
    }


def sheet(problem: Cutting, solution: Plan) -> Sheet:
    rows = [
        (number, cut["stock"], cut["count"], cut["cycles"], cut["offcut"], *piece.values())
        for number, cut in enumerate(problem.describe(solution)["patterns"], start=1)
        for piece in cut["pieces"]
    ]
    return Sheet(("pattern", "stock", "objects", "cycles", "offcut", "label", "length", "count"), rows, grouped=5)


def read_sheet(problem: Cutting, sheet: ExportedSheet) -> Plan:
    rows = sheet.rows("pattern", "stock", "objects", "label", "length", "count")
    numbers = NumberReader(
        (cell for _, stock, _, _, length, _ in rows for cell in (stock, length)), None, sheet.delimiter
    )
    patterns: dict[str, Any] = {}
    for number, stock, objects, label, length, count in rows:
        pattern = patterns.setdefault(
            number, {"stock": numbers.read(stock), "count": numbers.read(objects), "pieces": []}
        )
        pattern["pieces"].append({"label": label, "length": numbers.read(length), "count": numbers.read(count)})
    return problem.read_description({"patterns": list(patterns.values()), "surplus": True})
