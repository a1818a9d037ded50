"""Lengths and quantities as people write them: decimal commas, thousands, fractions, feet and inches."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from metaseq.basics.errors import InputError, naming
from metaseq.tables.cells import Number

_UNIT = re.compile(
    r"""\s*(mm|cm|m|in\.?|inch(?:es)?|"|''|\u2033|\u201d|ft\.?|feet|foot|'|\u2032|\u2019|pcs?\.?|un\.?|x|\u20ac|\$)$""",
    re.IGNORECASE,
)
_FEET_AND_INCHES = re.compile(r"([0-9]+)\s*(?:'|\u2032|\u2019|ft\.?|feet)[\s-]*([0-9].*)")
_UNIT_NAMES = {
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "m": r"m|met(er|re|ro)s?",
    "in": r"""in\.?|inch(es)?|pol|zoll|"|''|\u2033|\u201d""",
    "ft": r"ft\.?|feet|foot|'|\u2032|\u2019",
}
_FRACTION = re.compile(r"(?:([0-9]+)[\s-]+)?([0-9]+)\s*/\s*([0-9]+)")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    point: re.compile(rf"[0-9]{{1,3}}(?:[{group}'\s][0-9]{{3}})+(?:[{point}][0-9]*)?") for point, group in (".,", ",.")
}
_PLAIN = {point: re.compile(rf"(?:[0-9]+[{point}]?[0-9]*|[{point}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?") for point in ".,"}


class NumberReader:
    """Reads the numbers of one table. What its cells show settles whether "1,250" has a decimal comma."""

    def __init__(self, cells: Iterable[str], decimal: str | None, delimiter: str = "") -> None:
        bare = [_split_unit(cell)[0].lstrip("+-") for cell in cells if not isinstance(cell, Number)]
        shown = {point for point in ".," for text in bare if _fits(text, point) and not _fits(text, _other(point))}
        self.point = decimal or (shown.pop() if len(shown) == 1 else None)
        self._is_comma_separated = delimiter == ","

    def read(self, cell: str, whole: bool = False) -> Fraction:
        value, unit = self.read_with_unit(cell, whole)
        if whole and (unit or value.denominator != 1):
            raise InputError(f"{cell!r} is not a whole number")
        return value

    def read_with_unit(self, cell: str, whole: bool = False) -> tuple[Fraction, str | None]:
        """The unit is mm, cm, m, in or ft. Feet and inches together are given in inches."""
        text, unit = _split_unit(cell)
        sign, text = -1 if text.startswith(("-", "\u2212")) else 1, text.lstrip("+-\u2212")
        feet = 0
        if len(text) > 40:
            raise InputError(f"{cell[:40]!r}... is not a number")
        if (match := _FEET_AND_INCHES.fullmatch(text)) and not _fits(text, ".") and unit in (None, "in"):
            feet, text, unit = int(match[1]), match[2], "in"
        if (match := _FRACTION.fullmatch(text)) and int(match[3]):
            value = int(match[1] or 0) + Fraction(int(match[2]), int(match[3]))
        else:
            value = self._decimal(cell, text, whole)
        return sign * (12 * feet + value), unit

    def roughly(self, cell: str) -> float | None:
        """The number, if the cell holds one, for judging what a column is."""
        for whole in False, True:
            with contextlib.suppress(InputError):
                return float(self.read_with_unit(cell, whole)[0])
        return None

    def _decimal(self, cell: str, text: str, whole: bool) -> Fraction:
        point = "." if isinstance(cell, Number) else self.point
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


def parse_number(value: object, what: str) -> Fraction:
    with naming(what):
        return NumberReader([], None, ",").read(as_option(value))


def as_option(value: object) -> str:
    """An option's value as a cell."""
    return value.strip() if isinstance(value, str) else Number(value)


def _other(point: str) -> str:
    return "," if point == "." else "."


def _fits(text: str, point: str) -> bool:
    return bool(_PLAIN[point].fullmatch(text) or (_GROUPED[point].fullmatch(text) and text[0] != "0"))


def _split_unit(cell: str) -> tuple[str, str | None]:
    cell = cell.removeprefix("~").lstrip()  # As programs mark a length that they have rounded.
    spelt = re.sub(r"(?=[\u00bc-\u00be\u2150-\u215e])", " ", cell[:100])  # So that 23½ does not become 231/2.
    text = unicodedata.normalize("NFKC", spelt.replace("\u2033", '"')).replace("\u2044", "/").strip().lstrip("$\u20ac ")
    if match := _UNIT.search(text):
        return text[: match.start()], unit_named(match[1])
    return text, None


def unit_named(word: str) -> str | None:
    """The unit of length that a word or a sign stands for."""
    return next((unit for unit, names in _UNIT_NAMES.items() if re.fullmatch(names, word, re.IGNORECASE)), None)
