"""Open stacks from files: its benchmark formats."""

import re

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.core.problem import Problem
from metaseq.problems.marks import build, carry, expectation, points_elsewhere
from metaseq.problems.open_stacks.problem import OpenStacks
from metaseq.problems.request import Request
from metaseq.tables.bare_text import SEPARATORS, Line, MatrixText, find_matrix, read_rows, write_rows
from metaseq.tables.inputs import Input
from metaseq.tables.marks import Marks, Roles
from metaseq.tables.options import TableOptions

ROLES = Roles("pattern", "piece")


class StackOptions(TableOptions):
    row_words = ROLES.plurals


def from_marks(marks: Marks, options: StackOptions, _: Input) -> OpenStacks:
    carry(problem := OpenStacks(marks.matrix, patterns=marks.elements, pieces=marks.members), marks)
    return problem


def read_benchmark(request: Request) -> dict[str, Problem] | None:
    """Two counts and a matrix, perhaps several times under names, or MiniZinc's data."""
    if (text := request.input.bare_text) is None:
        return None
    if re.search(r"\borders\s*=", text[:100_000], re.IGNORECASE):
        return {"": build(_read_minizinc(text), request)}
    found = find_matrix(text, request.options, points_elsewhere(request))
    if not found or len(found.counts) != 2:
        return None
    return {title: build(marks, request) for title, marks in _read_matrices(found, request).items()}


def write_benchmark(problem: OpenStacks) -> str:
    return write_rows([problem.size, len(problem.pieces)], problem.matrix.T)


def _read_matrices(found: MatrixText, request: Request) -> dict[str, Marks]:
    """Without a name line a row is a pattern. With one it is a piece, as in the Challenge's own files."""
    (title, counts, lines), rows = found, request.options.rows
    rows_are_patterns = expectation(request).names_elements(rows) if rows else title is None
    if title and not rows:
        note("A name line marks the Challenge's format, so each row is a piece. If not, give --rows patterns.")
    names = ("patterns", "pieces") if rows_are_patterns else ("pieces", "patterns")
    instances: dict[str, Marks] = {}
    while True:
        matrix = read_rows(lines, (counts[0], names[0]), (counts[1], names[1]))
        name = " ".join(title.text.split()) if title else ""
        name = f"{name} ({len(instances) + 1})" if name in instances else name
        instances[name] = Marks(matrix.T if rows_are_patterns else matrix, ROLES)
        if (title := next(lines, None)) is None:
            return instances
        header = next(lines, None)
        if title.is_numbers or not header or not header.is_numbers or len(counts := header.counts()) != 2:
            raise InputError(
                f"line {title.number}: the matrix is complete, but the file goes on with {title.text[:40]!r}"
            )


def _read_minizinc(text: str) -> Marks:
    """`c` customers, which are pieces, `p` products, which are patterns, and `orders` with a row a customer."""
    text = re.sub(r"%.*", "", text).lower()
    counts = [re.search(rf"\b{key}\s*=\s*([0-9]{{1,18}})\b", text) for key in "cp"]
    orders = re.search(r"\borders\s*=\s*\[\s*\|([^\]]*)\]", text)
    if not (counts[0] and counts[1] and orders):
        raise InputError("a MiniZinc file must set c, p and orders = [| ... |]; this one is cut short or lacks one")
    first, rows = text.count("\n", 0, orders.start(1)) + 1, []
    for row in orders[1].split("|"):
        if cells := " ".join(row.translate(SEPARATORS).split()):
            rows.append(Line(first + row[: len(row) - len(row.lstrip())].count("\n"), cells))
        first += row.count("\n")
    if len(rows) > int(counts[0][1]):
        raise InputError(f"c is {counts[0][1]}, but orders has {len(rows)} rows")
    matrix = read_rows(iter(rows), (int(counts[0][1]), "pieces"), (int(counts[1][1]), "patterns"))
    return Marks(matrix, ROLES)
