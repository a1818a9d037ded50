"""The one unit of an order's lengths, from what its pieces, its stock and the options state."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from metaseq.basics.errors import InputError, naming
from metaseq.tables.lengths import MILLIMETRES, Wording, converted
from metaseq.tables.numbers import NumberReader, as_option

_LONGEST_BAR = 20_000
_LARGEST = {"--kerf": 20, "--trim": 500, "--min-remnant": _LONGEST_BAR}
"""In millimetres. A bare number beyond these was more likely meant in a finer unit."""
_FINER = {"m": "mm", "cm": "mm", "ft": "in"}


class Stated(NamedTuple):
    """A length with its own unit, as it was written, what messages call it, and the unit of its column."""

    value: Fraction
    own_unit: str | None
    text: str
    name: str
    column_unit: str | None = None

    @property
    def unit(self) -> str | None:
        return self.own_unit or self.column_unit

    def within(self, unit: str | None) -> Fraction:
        return converted(self.value, self.unit, unit)


def from_option(value: object, name: str, decimal: str | None) -> Stated:
    with naming(name):
        return Stated(*NumberReader([], decimal, ",").read_with_unit(text := as_option(value)), str(text), name)


def refuse_list(length: Stated, shortest: Fraction, decimal: str | None) -> None:
    """3000,6000 is neither 3000.6 nor 30 million."""
    if match := re.fullmatch(r"([0-9]+)([, ])([1-9][0-9]*)\s*\D*", length.text):
        first, mark, second = int(match[1]), match[2], int(match[3])
        is_decimal = mark == "," and (decimal == "," or first == second) and len(match[3]) < 4
        is_grouped = len(match[3]) == 3 and (first < shortest or decimal is not None)
        if not (is_decimal or is_grouped) and (second >= shortest or len(match[3]) > 3):
            raise InputError(
                f"is --stock-length {length.text} one length or two? Repeat --stock-length for each, "
                "or write one with a decimal point and no other mark"
            )


def common_unit(pieces: Sequence[Stated], stock: Sequence[Stated], others: Sequence[Stated]) -> str | None:
    """Return the unit of the pieces, in which every bare number is meant too.

    If the pieces state no unit, the stock may state it.
    """
    unit = _of_pieces(pieces) or _by_stock(pieces, stock) or _by_others(stock, others)
    longest = max((piece.within(unit) for piece in pieces), default=0)
    if unit not in _FINER:
        return unit
    finer = _FINER[unit]
    for length in (*stock, *others):
        most = _LARGEST.get(length.name, _LONGEST_BAR)
        would_do = length.name in _LARGEST or converted(length.value, finer, unit) >= longest
        if not length.unit and would_do and converted(length.value, unit, "mm") >= most:
            raise InputError(f"is {length.name} {length.text} in {unit} or in {finer}? Write its unit after it")
    return unit


def _of_pieces(pieces: Sequence[Stated]) -> str | None:
    if of_column := next((piece.column_unit for piece in pieces), None):
        return of_column
    units = sorted({piece.unit for piece in pieces if piece.unit}, key=MILLIMETRES.__getitem__)
    is_unit_unclear = units == ["ft"] or len(set(units) - {"ft"}) > 1
    bare = next((piece for piece in pieces if not piece.unit), None)
    if is_unit_unclear and bare is not None:
        raise InputError(f"{bare.name}: {bare.text} has no unit, beside lengths in {' and '.join(units)}; give --unit")
    return next(("in" if unit == "ft" else unit for unit in units), None)


def _by_stock(pieces: Sequence[Stated], stock: Sequence[Stated]) -> str | None:
    if not (stated := [length for length in stock if length.unit]):
        return None
    bar = max(stated, key=lambda length: length.within("mm"))
    longest, unit = max((piece.value for piece in pieces), default=0), "in" if bar.unit == "ft" else bar.unit
    is_too_long = longest > bar.within(unit) and unit in _FINER
    is_too_short = longest * {"mm": 1000, "cm": 100}.get(unit or "", 0) <= bar.value and unit in ("mm", "cm")
    if is_too_long or is_too_short or (bar.unit == "ft" and longest <= bar.value):
        raise InputError(f"the stock is in {bar.unit}, but in which unit are the pieces' lengths? Give --unit")
    return unit


def _by_others(stock: Sequence[Stated], others: Sequence[Stated]) -> str | None:
    stated = [length for length in others if length.unit]
    longest = max((length.value for length in stock), default=0)
    for length in stated:
        if length.unit != stated[0].unit or length.value * (50 if length.name == "--kerf" else 1) > longest:
            raise InputError(f"{length.name} is in {length.unit}, but in which unit are the other lengths? Give --unit")
    return next((length.unit for length in stated), None)


def wording_of(unit: str | None, lengths: Sequence[Stated]) -> Wording:
    def text(length: Stated) -> str:
        if length.own_unit or length.unit in (None, unit):
            return length.text
        return f"{length.text} {length.unit}"

    return Wording(unit, {length.within(unit): text(length) for length in reversed(lengths)})
