"""What a cutting order and its plan are made of. Lengths and costs are exact fractions."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from metaseq.basics.errors import InputError

_LARGEST = 10**300
"""Beyond it, a number can be neither shown nor made a float."""


class Piece(NamedTuple):
    label: str
    length: Any
    quantity: int


class Stock(NamedTuple):
    """A length to cut from, what one object of it costs, and how many there are (None: no limit)."""

    length: Any
    cost: Any = None
    available: int | None = None


class Pattern(NamedTuple):
    """How one object is cut: the index of its `stock`, and as `pieces` sorted pairs of a piece's index and count."""

    stock: int
    pieces: tuple[tuple[int, int], ...]


class Plan(NamedTuple):
    """The `cuts` are pairs of a `Pattern` and its number of objects, in cutting order.

    Only `mosquera` sets `allows_surplus`.
    """

    cuts: tuple[tuple[Pattern, int], ...]
    allows_surplus: bool = False


class Lots(NamedTuple):
    """What else a file says of the pieces: titles, and for each piece its rows, as their quantities and cells."""

    titles: tuple[str, ...]
    rows: Sequence[Sequence[tuple[int, tuple[str, ...]]]]


Cuts = dict[Pattern, int]
"""A plan, or a part of one, while it is being built."""


def add_cuts(cuts: Cuts, more: Iterable[tuple[Pattern, int]]) -> Cuts:
    for pattern, objects in more:
        cuts[pattern] = cuts.get(pattern, 0) + objects
    return cuts


def exact(value: Any, what: str) -> Fraction:
    """A number as the user wrote it: the float 0.1 is one tenth."""
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise InputError(f"{what} has more than 300 digits")
    try:
        return Fraction(f"{value:.15g}" if isinstance(value, float) else str(value))
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{what} must be a number, not {value!r}") from None


def plain(value: Fraction) -> int | float:
    return int(value) if value.denominator == 1 else float(value)


def common_scale(values: Iterable[Fraction]) -> int:
    """The least factor that makes all these whole."""
    return math.lcm(*(value.denominator for value in values))
