"""The matrix formats of the public benchmark sets: a few counts, and then rows of 0 and 1."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metaseq.core.arrays import Bools
from metaseq.core.errors import InputError
from metaseq.core.problem import Problem
from metaseq.formats.marks import ELEMENT_WORDS, Marks
from metaseq.formats.options import ReadOptions
from metaseq.formats.source import check_count, note
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.open_stacks.problem import OpenStacks
from metaseq.problems.tool_switching.problem import ToolSwitching

_SEPARATORS = str.maketrans(',;"\t\xa0', "     ")
_WHOLE_NUMBERS = re.compile(r"[0-9 ]+")
_COMMENT = ("#", "%", "//", "sep=")
_HEAD = 40


class Line(NamedTuple):
    """A line that is not empty, with its separators turned into spaces."""

    number: int
    text: str

    @property
    def is_numbers(self) -> bool:
        return bool(_WHOLE_NUMBERS.fullmatch(self.text))

    def counts(self) -> list[int]:
        cells = self.text.split()
        if not self.is_numbers or max(map(len, cells)) > 18:
            raise InputError(f"line {self.number}: expected whole numbers, but found {self.text[:40]!r}")
        return list(map(int, cells))


def lines_of(text: str) -> Iterator[Line]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), start=1):
        if (line := match[0].translate(_SEPARATORS).strip()) and not line.startswith(_COMMENT):
            yield Line(number, line)


def read_matrices(text: str, options: ReadOptions) -> dict[str, Marks] | None:
    """The instances of a benchmark file by their names, or None if it is not in such a format."""
    if re.search(r"\borders\s*=", text[:100_000], re.IGNORECASE):
        return {"": _read_minizinc(text)}
    head = list(itertools.islice(lines_of(text), _HEAD))
    titles = list(itertools.takewhile(lambda line: not line.is_numbers, head))
    header = _header(titles, head[len(titles) :], options)
    if not header:
        return None
    lines = itertools.islice(lines_of(text), len(titles) + len(header), None)
    counts = [count for line in header for count in line.counts()]
    if len(counts) == 2:
        return _read_open_stacks(titles[-1] if titles else None, counts, lines, options)
    jobs, tools, capacity = counts
    if options.rows in ELEMENT_WORDS:
        matrix = _read_rows(lines, (jobs, "jobs"), (tools, "tools")).T
    else:
        matrix = _read_rows(lines, (tools, "tools"), (jobs, "jobs"))
    if extra := next(lines, None):
        raise InputError(f"line {extra.number}: the matrix is complete, but the file goes on with {extra.text[:40]!r}")
    return {"": Marks(matrix, "tool-switching", capacity=capacity)}


def _header(titles: list[Line], lines: list[Line], options: ReadOptions) -> list[Line] | None:
    """The lines that hold two or three counts, if mostly 0s and 1s follow them."""
    widths = [len(line.text.split()) if line.is_numbers else 0 for line in lines]
    length = 1 if widths[:1] in ([2], [3]) else 3 if widths[:3] == [1, 1, 1] else 0
    cells = [cell for line in lines[length:] for cell in line.text.split()[:200]]
    if not length or options.columns or options.layout:
        return None
    if not cells:  # A header alone is a matrix that was cut short, unless it is a table's only row.
        return None if titles or options.implied_problem == "cutting" else lines[:length]
    is_plain_table = widths[0] > 1 and set(widths) == {widths[0]}
    if is_plain_table and widths[0] not in lines[0].counts()[:2]:
        return None
    is_binary = sum(not cell.strip("01") and (len(cell) == 1 or widths[-1] == 1) for cell in cells)
    return lines[:length] if is_binary >= 0.7 * len(cells) else None


def _read_open_stacks(
    title: Line | None, counts: list[int], lines: Iterator[Line], options: ReadOptions
) -> dict[str, Marks]:
    """Without a name line a row is a pattern. With one it is a piece, as in the Challenge's own files."""
    rows_are_patterns = options.rows in ELEMENT_WORDS if options.rows else title is None
    if title and not options.rows:
        note("A name line marks the Challenge's format, so each row is a piece. If not, give --rows patterns.")
    names = ("patterns", "pieces") if rows_are_patterns else ("pieces", "patterns")
    instances: dict[str, Marks] = {}
    while True:
        matrix = _read_rows(lines, (counts[0], names[0]), (counts[1], names[1]))
        name = " ".join(title.text.split()) if title else ""
        name = f"{name} ({len(instances) + 1})" if name in instances else name
        instances[name] = Marks(matrix.T if rows_are_patterns else matrix, "open-stacks")
        if (title := next(lines, None)) is None:
            return instances
        header = next(lines, None)
        if title.is_numbers or not header or not header.is_numbers or len(counts := header.counts()) != 2:
            raise InputError(
                f"line {title.number}: the matrix is complete, but the file goes on with {title.text[:40]!r}"
            )


def _read_rows(lines: Iterator[Line], rows: tuple[int, str], columns: tuple[int, str]) -> Bools:
    (height, row_name), (width, column_name) = rows, columns
    for count, name in rows, columns:
        check_count(count, name)
        if not count:
            raise InputError(f"the header says that there are no {name}")
    digits: list[str] = []
    for line in itertools.islice(lines, height):
        row = line.text.replace(" ", "")
        is_spaced = len(line.text) == len(row) or line.text[::2] == row or len(line.text.split()) == len(row)
        if not (is_spaced and row.count("0") + row.count("1") == len(row)):
            place, cell = next(
                (place, cell) for place, cell in enumerate(line.text.split(), 1) if cell not in ("0", "1")
            )
            raise InputError(f"line {line.number}, value {place}: expected 0 or 1, but found {cell[:20]!r}")
        if len(row) != width:
            turned = f"; if each row is one of the {column_name}, give --rows {column_name}" * (len(row) == height)
            raise InputError(
                f"line {line.number}: expected {width} values for the {column_name}, but found {len(row)}{turned}"
            )
        digits.append(row)
    if len(digits) < height:
        last = f" at line {line.number}" if digits else ""
        raise InputError(f"the matrix is cut short{last}: it has {len(digits)} of its {height} rows of {row_name}")
    return (np.frombuffer("".join(digits).encode(), np.uint8) == ord("1")).reshape(height, width)


def _read_minizinc(text: str) -> Marks:
    """`c` customers, which are pieces, `p` products, which are patterns, and `orders` with a row a customer."""
    text = re.sub(r"%.*", "", text).lower()
    counts = [re.search(rf"\b{key}\s*=\s*([0-9]{{1,18}})\b", text) for key in "cp"]
    orders = re.search(r"\borders\s*=\s*\[\s*\|([^\]]*)\]", text)
    if not (counts[0] and counts[1] and orders):
        raise InputError("a MiniZinc file must set c, p and orders = [| ... |]; this one is cut short or lacks one")
    first, rows = text.count("\n", 0, orders.start(1)) + 1, []
    for row in orders[1].split("|"):
        if cells := " ".join(row.translate(_SEPARATORS).split()):
            rows.append(Line(first + row[: len(row) - len(row.lstrip())].count("\n"), cells))
        first += row.count("\n")
    if len(rows) > int(counts[0][1]):
        raise InputError(f"c is {counts[0][1]}, but orders has {len(rows)} rows")
    matrix = _read_rows(iter(rows), (int(counts[0][1]), "pieces"), (int(counts[1][1]), "patterns"))
    return Marks(matrix, "open-stacks")


def as_benchmark(problem: Problem) -> str:
    """A generated instance in its problem's benchmark format."""
    if isinstance(problem, Cutting):
        lines = [
            [problem.size],
            [problem.stock[0].length],
            *([length, count] for _, length, count in problem.pieces),
        ]
        return "".join(" ".join(map(str, line)) + "\n" for line in lines)
    assert isinstance(problem, ToolSwitching | OpenStacks)
    is_tools = isinstance(problem, ToolSwitching)
    header = f"{problem.size} {len(problem.matrix)}" + (
        f" {problem.capacity}" if isinstance(problem, ToolSwitching) else ""
    )
    rows = (problem.matrix if is_tools else problem.matrix.T).astype(np.uint8) + ord("0")
    return "\n".join([header, *(" ".join(row.tobytes().decode()) for row in rows), ""])
