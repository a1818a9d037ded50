"""The figures of a cutting plan, its sheet for programs, and the plan in such a sheet or in the operator's."""

import re
from fractions import Fraction
from typing import Any

from metaseq.core.presentation import Sheet
from metaseq.problems.cutting.plans import Plan, plain
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.cutting.verification import check
from metaseq.tables.exported import ExportedSheet
from metaseq.tables.lengths import converted
from metaseq.tables.numbers import NumberReader


def measures(problem: Cutting, solution: Plan) -> dict[str, float]:
    totals = check(problem, solution)
    figures = {
        "objects": totals.objects,
        "cycles": totals.cycles,
        "patterns": len(solution.cuts),
        "waste": plain(totals.waste),
        "open_stacks": totals.open_stacks,
        "surplus": sum(totals.surplus.values()),
    }
    if problem.min_remnant is not None:
        length = sum(length * count for (_, length), count in totals.remnants.items())
        figures |= {"remnants": totals.remnants.total(), "remnant_length": plain(Fraction(length))}
    return figures | ({"uncut": sum(totals.uncut.values())} if problem.partial else {})


def _more_titles(problem: Cutting) -> tuple[str, ...]:
    """Only an order of several materials has a column for the material."""
    return ("material",) if len(problem.materials) > 1 else ()


def sheet(problem: Cutting, solution: Plan) -> Sheet:
    more = _more_titles(problem)
    rows = [
        (number, cut["stock"], cut["count"], cut["cycles"], cut["offcut"], *piece.values(), *map(cut.get, more))
        for number, cut in enumerate(problem.describe(solution)["patterns"], start=1)
        for piece in cut["pieces"]
    ]
    titles = "pattern", "stock", "objects", "cycles", "offcut", "label", "length", "count", *more
    return Sheet(titles, rows, grouped=5)


def read_sheet(problem: Cutting, sheet: ExportedSheet) -> Plan:
    """Read a plan back from its sheet. An empty cell of a pattern stands for the cell above it."""
    titled, more = problem.wording.titled, _more_titles(problem)
    operators = "pattern", titled("stock"), "bars", "label", titled("length"), "per bar"
    titles = operators if sheet.has("bars", "per bar") else ("pattern", "stock", "objects", "label", "length", "count")
    rows = sheet.rows(*titles, *more)
    numbers = NumberReader((cell for row in rows for cell in (row[1], row[4])), None, sheet.delimiter)
    as_written = {text: length for length, text in problem.wording.written.items() if re.search(r"[^0-9.,]", text)}

    def length_of(cell: str) -> Fraction:
        return as_written.get(cell) or converted(*numbers.read_with_unit(cell), problem.wording.unit)

    patterns: dict[str, Any] = {}
    current = ""
    for number, stock, objects, label, length, count, *material in rows:
        if (current := number or current) not in patterns:
            patterns[current] = {"stock": length_of(stock), "count": numbers.read(objects), "pieces": []}
            patterns[current] |= dict(zip(more, material))
        if count:  # Else the row only goes on with other columns of the piece above.
            piece = {"label": label, "length": length_of(length), "count": numbers.read(count)}
            patterns[current]["pieces"].append(piece)
    return problem.read_description({"patterns": list(patterns.values()), "surplus": True})
