"""Units of length: converting them exactly, and writing lengths as the user does."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from metaseq.basics.text import figure
from metaseq.tables.cells import Written
from metaseq.tables.numbers import unit_named

MILLIMETRES = {
    "mm": Fraction(1),
    "cm": Fraction(10),
    "m": Fraction(1000),
    "in": Fraction("25.4"),
    "ft": Fraction("304.8"),
}
_FEET_AND_INCHES = re.compile(r"[0-9]\s*('|\u2032|\u2019|ft)[\s.-]*[0-9]")
_FRACTION = re.compile(r"/|[\u00bc-\u00be\u2150-\u215e\u2044]")
_FINEST_FRACTION = 64


def converted(value: Fraction, unit: str | None, wanted: str | None) -> Fraction:
    return value * MILLIMETRES[unit] / MILLIMETRES[wanted] if unit and wanted else value


def unit_in(title: str) -> str | None:
    """Find the unit in a title such as "Length (mm)", "length_ft" or "LengthInches".

    The "in" of "Length in mm" is no unit.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=(?i:length))(?=\w\w)", " ", title)
    words = re.findall(r"""[^\W\d_]+|"|'(?=[)\]])""", spaced)
    named = [
        unit
        for index, word in enumerate(words)
        if (unit := unit_named(word)) and (word.lower() != "in" or index == len(words) - 1 or "(in" in title.lower())
    ]
    if re.search(r"[a-z] M$", title):  # One of a series, like "Length A".
        return None
    return "in" if set(named) == {"ft", "in"} else next(iter(named), None)


@dataclass(frozen=True)
class Wording:
    """The unit of an instance's lengths, and how the user wrote them."""

    unit: str | None = None
    written: Mapping[Fraction, str] = field(default_factory=dict)

    def titled(self, title: str) -> str:
        return f"{title} ({self.unit})" if self.unit else title

    def show(self, length: Fraction) -> Written:
        """Show a length as the user wrote it, or else in the style of the lengths that the user did write."""
        text = self.written.get(length) or self._in_style(length)
        plain_number = r"[0-9.,]+"
        if self.unit:
            plain_number += rf"( ?{self.unit})?"
        if not re.fullmatch(plain_number, text):
            return Written(text, None)
        return Written(text, int(length) if length.denominator == 1 else float(length))

    @cached_property
    def _style(self) -> tuple[bool, bool, bool]:
        """Tell whether the user's lengths have feet with inches, fractions, and decimal commas."""
        patterns = _FEET_AND_INCHES, _FRACTION, re.compile(r"[0-9],[0-9]{1,2}\b")
        feet, fractions, commas = (any(map(pattern.search, self.written.values())) for pattern in patterns)
        return feet and self.unit in ("in", "ft"), fractions, commas

    def _in_style(self, length: Fraction) -> str:
        has_feet, has_fractions, has_commas = self._style
        feet, rest = divmod(converted(length, self.unit, "in"), 12) if has_feet else (0, length)
        if (has_feet or has_fractions) and _FINEST_FRACTION % rest.denominator == 0:
            whole, part = divmod(rest, 1)
            text = f"{whole} {part}".removeprefix("0 ") if part else str(whole)
        else:
            text = figure(round(float(rest), 6)).replace(".", "," if has_commas else ".")
        return f"{feet}' {text}\"".removeprefix("0' ") if has_feet else text
