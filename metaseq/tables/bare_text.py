"""Text without titles, as the public benchmark sets have it: a few counts, and then rows of numbers."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Bools
from metaseq.tables.options import TableOptions
from metaseq.tables.source import check_count

SEPARATORS = str.maketrans(',;"\t\xa0', "     ")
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
        if (line := match[0].translate(SEPARATORS).strip()) and not line.startswith(_COMMENT):
            yield Line(number, line)


class MatrixText(NamedTuple):
    """The two or three counts that head a 0/1 matrix, the line of text above them, and the lines below."""

    title: Line | None
    counts: list[int]
    lines: Iterator[Line]


def find_matrix(text: str, options: TableOptions, may_be_table: bool) -> MatrixText | None:
    head = list(itertools.islice(lines_of(text), _HEAD))
    titles = list(itertools.takewhile(lambda line: not line.is_numbers, head))
    if not (header := _header(head[len(titles) :], options, may_be_table or bool(titles))):
        return None
    lines = itertools.islice(lines_of(text), len(titles) + len(header), None)
    return MatrixText(titles[-1] if titles else None, [count for line in header for count in line.counts()], lines)


def _header_length(widths: list[int]) -> int:
    """Two or three counts share one line, or three counts have a line each. The length is 0 if there is no header."""
    if widths[:1] in ([2], [3]):
        return 1
    if widths[:3] == [1, 1, 1]:
        return 3
    return 0


def _header(lines: list[Line], options: TableOptions, may_be_table: bool) -> list[Line] | None:
    """Return the lines that hold two or three counts, if mostly 0s and 1s follow them."""
    widths = [len(line.text.split()) if line.is_numbers else 0 for line in lines]
    length = _header_length(widths)
    cells = [cell for line in lines[length:] for cell in line.text.split()[:200]]
    if not length or options.columns or options.layout:
        return None
    if not cells:  # A header alone is a matrix that was cut short, unless it is a table's only row.
        return None if may_be_table else lines[:length]
    is_plain_table = widths[0] > 1 and set(widths) == {widths[0]}
    if is_plain_table and widths[0] not in lines[0].counts()[:2]:
        return None
    is_binary = sum(not cell.strip("01") and (len(cell) == 1 or widths[-1] == 1) for cell in cells)
    return lines[:length] if is_binary >= 0.7 * len(cells) else None


def read_rows(lines: Iterator[Line], rows: tuple[int, str], columns: tuple[int, str]) -> Bools:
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
            message = f"line {line.number}: expected {width} values for the {column_name}, but found {len(row)}"
            if len(row) == height:
                message += f"; if each row is one of the {column_name}, give --rows {column_name}"
            raise InputError(message)
        digits.append(row)
    if len(digits) < height:
        last = f" at line {line.number}" if digits else ""
        raise InputError(f"the matrix is cut short{last}: it has {len(digits)} of its {height} rows of {row_name}")
    return (np.frombuffer("".join(digits).encode(), np.uint8) == ord("1")).reshape(height, width)


def require_end(lines: Iterator[Line]) -> None:
    if extra := next(lines, None):
        raise InputError(f"line {extra.number}: the matrix is complete, but the file goes on with {extra.text[:40]!r}")


def write_rows(counts: Sequence[int], matrix: Bools) -> str:
    rows = matrix.astype(np.uint8) + ord("0")
    return "\n".join([" ".join(map(str, counts)), *(" ".join(row.tobytes().decode()) for row in rows), ""])
