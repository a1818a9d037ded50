"""The benchmark formats of cutting."""

import itertools
import re
from collections.abc import Iterator
from fractions import Fraction

from metaseq.basics.errors import InputError
from metaseq.core.problem import Problem
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.cutting.reading.cut_lists import make_order
from metaseq.problems.cutting.reading.lists import MOST_ROWS
from metaseq.problems.cutting.reading.options import CuttingOptions
from metaseq.problems.cutting.reading.pieces import ListedPiece
from metaseq.problems.cutting.reading.stock import Bar, find_stock_list, given_lengths, read_stock_list
from metaseq.problems.cutting.reading.units import Stated
from metaseq.problems.request import Request
from metaseq.tables.bare_text import Line, lines_of


def read_benchmark(request: Request) -> dict[str, Problem] | None:
    """Read the number of kinds and the stock length, or "L=" and "m=", then `length demand` lines or bare lengths."""
    text = request.input.bare_text
    if text is None or (request.named and request.named.name != Cutting.kind):
        return None
    lines: Iterator[Line] = itertools.dropwhile(lambda line: not (line.is_numbers or _setting(line)), lines_of(text))
    head = list(itertools.islice(lines, 12))
    if len(head) < 3 or request.options.columns:
        return None
    settings = dict(filter(None, map(_setting, head[:2])))
    if settings.keys() == {"l", "m"}:
        kinds, length = settings["m"], settings["l"]
    elif all(line.is_numbers and " " not in line.text for line in head[:2]) and not _is_matrix(head[2:]):
        (kinds,), (length,) = head[0].counts(), head[1].counts()
    else:
        return None
    pieces: list[ListedPiece] = []
    is_paired = len(head[2].text.split()) > 1
    values_a_line = 2 if is_paired else 1
    for line in itertools.chain(head[2:], lines):
        values = line.counts()
        if len(values) != values_a_line or len(pieces) == min(kinds, MOST_ROWS):
            if len(pieces) >= kinds:
                wanted = f"the end, after {kinds} pieces"
            elif is_paired:
                wanted = "a length and a demand"
            else:
                wanted = "a length"
            raise InputError(f"line {line.number}: expected {wanted}, but found {line.text[:40]!r}")
        pieces.append(ListedPiece("", _stated(values[0], f"line {line.number}"), values[1] if is_paired else 1))
    if len(pieces) < kinds:
        raise InputError(f"the list is cut short at line {line.number}: it has {len(pieces)} of its {kinds} pieces")
    options: CuttingOptions = request.options_for(Cutting.kind)
    bars = (
        read_stock_list(table, options)[0]
        if options.stock and (table := find_stock_list(request.input, options))
        else []
    )
    bars = [*bars, *map(Bar, given_lengths(options))] or [Bar(_stated(length, "the stock length"))]
    return {"": make_order(pieces, bars, options, Fraction(0), None)}


def _stated(length: int, name: str) -> Stated:
    return Stated(Fraction(length), None, str(length), name)


def write_benchmark(problem: Cutting) -> str:
    if len(problem.materials) > 1:
        raise InputError("the benchmark format holds only one material")
    lines = [[problem.size], [problem.stock[0].length], *([length, count] for _, length, count in problem.pieces)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _is_matrix(lines: list[Line]) -> bool:
    """Tell whether the lines after two counts hold a third count, and then the 0s and 1s of tool switching."""
    widths = [len(line.text.split()) for line in lines]
    is_binary = len(lines) > 1 and all(not line.text.strip("01 ") for line in lines[1:4])
    return min(widths) > 2 or (widths[0] == 1 and (max(widths) > 2 or is_binary))


def _setting(line: Line) -> tuple[str, int] | None:
    match = re.fullmatch(r"([lm]) *= *([0-9]{1,18})", line.text.lower())
    return match and (match[1], int(match[2]))
