"""Lengths and quantities as people write them: decimal commas, thousands, fractions, feet and inches."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from metaseq.basics.errors import InputError
from metaseq.tables.table import Number

_UNIT = re.compile(r"""\s*(mm|cm|m|in\.?|inch(?:es)?|"|''|\u2033|\u201d|pcs?\.?|un\.?|x|\u20ac|\$)$""", re.IGNORECASE)
_FEET = re.compile(r"([0-9]+)\s*(?:'|\u2032|\u2019|ft)[\s-]*(.*)")
_FRACTION = re.compile(r"(?:([0-9]+)[\s-]+)?([0-9]+)\s*/\s*([0-9]+)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    point: re.compile(rf"[0-9]{{1,3}}(?:[{group}'\s][0-9]{{3}})+(?:[{point}][0-9]*)?") for point, group in (".,", ",.")
}
_PLAIN = {point: re.compile(rf"(?:[0-9]+[{point}]?[0-9]*|[{point}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?") for point in ".,"}


class NumberReader:
    """Reads the numbers of one table. What its cells show settles whether "1,250" has a decimal comma."""

    def __init__(
        self, cells: Iterable[str], decimal: str | None, delimiter: str = "", units: set[str] | None = None
    ) -> None:
        bare = [_split_unit(cell)[0].lstrip("+-") for cell in cells if not isinstance(cell, Number)]
        shown = {point for point in ".," for text in bare if _fits(text, point) and not _fits(text, _other(point))}
        self._point = decimal or (shown.pop() if len(shown) == 1 else None)
        self._is_comma_separated = delimiter == ","
        self._units = set() if units is None else units

    def read(self, cell: str, whole: bool = False) -> Fraction:
        text, unit = _split_unit(cell)
        sign, text = -1 if text.startswith(("-", "\u2212")) else 1, text.lstrip("+-\u2212")
        feet = 0
        if len(text) > 40:
            raise InputError(f"{cell[:40]!r}... is not a number")
        if (match := _FEET.fullmatch(text)) and not _fits(text, "."):
            feet, text, unit = int(match[1]), match[2] or "0", "in"
        if not whole and unit in ("mm", "cm", "m", "in"):
            add_unit(self._units, unit)
        if (match := _FRACTION.fullmatch(text)) and int(match[3]):
            value = int(match[1] or 0) + Fraction(int(match[2]), int(match[3]))
        else:
            value = self._decimal(cell, text, whole)
        if whole and value.denominator != 1:
            raise InputError(f"{cell!r} is not a whole number")
        return sign * (12 * feet + value)

    def _decimal(self, cell: str, text: str, whole: bool) -> Fraction:
        point = "." if isinstance(cell, Number) else self._point
        if point is None and _EITHER.fullmatch(text):
            if whole and not text.endswith("000"):
                return Fraction(re.sub("[.,]", "", text))
            if "," in text or not self._is_comma_separated:
                as_decimal, as_whole = text.replace(",", "."), re.sub("[.,]", "", text)
                raise InputError(f"is {cell!r} {as_decimal} or {as_whole}? Give --decimal . or --decimal ,")
        for candidate in point or ".,":
            if _fits(text, candidate):
                return Fraction(re.sub(rf"[{_other(candidate)}'\s]", "", text).replace(",", "."))
        raise InputError(f"{cell[:40]!r} is not a number" + (f" with the decimal mark {point!r}" if point else ""))


def add_unit(units: set[str], unit: str) -> None:
    """Lengths are not converted, so all those of an order must be in one unit."""
    units.add(unit)
    if len(units) > 1:
        raise InputError(f"the lengths mix {' and '.join(sorted(units))}; use one unit")


def parse_number(value: object, what: str, decimal: str | None = None, units: set[str] | None = None) -> Fraction:
    """One number from an option."""
    try:
        return NumberReader([], decimal, ",", units).read(value.strip() if isinstance(value, str) else Number(value))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _other(point: str) -> str:
    return "," if point == "." else "."


def _fits(text: str, point: str) -> bool:
    return bool(_PLAIN[point].fullmatch(text) or (_GROUPED[point].fullmatch(text) and text[0] != "0"))


def _split_unit(cell: str) -> tuple[str, str]:
    spelt = re.sub(r"(?=[\u00bc-\u00be\u2150-\u215e])", " ", cell[:100])  # So that 23½ does not become 231/2.
    text = unicodedata.normalize("NFKC", spelt.replace("\u2033", '"')).replace("\u2044", "/").strip().lstrip("$\u20ac ")
    if match := _UNIT.search(text):
        unit = match[1].lower()
        return text[: match.start()], "in" if unit[0] in "i\"'\u201d" else unit
    return text, ""
