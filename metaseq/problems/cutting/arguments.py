"""Checking the pieces and the stock that a user gives."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.problems.cutting.plans import Piece, Stock, exact, plain

_MOST_PIECES = 10**9


def at_least_zero(value: Any, what: str) -> Fraction:
    if (number := exact(value, what)) < 0:
        raise InputError(f"{what} must not be negative, but is {plain(number)}")
    return number


def whole(value: Any, what: str, least: int) -> int:
    number = exact(value, what)
    if number.denominator != 1 or not least <= number <= _MOST_PIECES:
        raise InputError(f"{what} must be a whole number from {least} to {_MOST_PIECES:,}, not {plain(number)}")
    return int(number)


def _piece(row: Sequence[Any]) -> Piece:
    if not isinstance(row, Sequence) or len(row) not in (3, 4):
        raise InputError(f"a piece is (label, length, quantity), and perhaps a material, not {row!r}")
    label, length = str(row[0]), exact(row[1], f"the length of piece {str(row[0])!r}")
    if length <= 0:
        raise InputError(f"piece {label!r} has the length {plain(length)}; it must be more than 0")
    return Piece(label, length, whole(row[2], f"the quantity of piece {label!r}", 0))


def checked_pieces(given: Iterable[Sequence[Any]]) -> tuple[tuple[Piece, ...], tuple[str, ...]]:
    """The pieces that are wanted, and the material of each."""
    wanted = [(piece, _material(row)) for row in given if (piece := _piece(row)).quantity]
    if not wanted:
        raise InputError("there are no pieces to cut")
    pieces, materials = zip(*wanted)
    if "" in materials and any(materials):
        raise InputError(f"piece {pieces[materials.index('')].label!r} has no material, but others have")
    return pieces, materials


def _material(row: Sequence[Any]) -> str:
    return "" if len(row) < 4 or row[3] is None else str(row[3])


def checked_stock(given: Iterable[Any], materials: Sequence[str]) -> tuple[tuple[Stock, ...], tuple[str, ...]]:
    """The stock of these materials with exact numbers and default costs, and the material of each.

    Rows of equal material, length and cost are added up. One without a material serves all.
    """
    rows = [row if isinstance(row, list | tuple) else [row] for row in given]
    listed = [Stock(*row[:3]) for row in rows]
    lengths = [exact(stock.length, "a stock length") for stock in listed]
    if not listed or min(lengths) <= 0:
        raise InputError("give at least one stock length, and none that is 0 or less")
    if len({stock.cost is None for stock in listed}) > 1:
        raise InputError("give a cost for every stock length, or for none")
    if not any(materials) and len(set(map(_material, rows)) - {""}) > 1:
        raise InputError("the stock has several materials, but the pieces name none")
    counts: dict[tuple[str, Fraction, Fraction], int | None] = {}
    for length, (_, cost, available), own in zip(lengths, listed, map(_material, rows)):
        default = length if len(set(lengths)) > 1 else Fraction(1)
        price = default if cost is None else at_least_zero(cost, f"the cost of stock {plain(length)}")
        count = None if available is None else whole(available, f"the count of stock {plain(length)}", 0)
        served = [material for material in materials if own in ("", material) or not material]
        if count and len(served) > 1:
            raise InputError(f"the stock of {plain(length)} is limited, so say which of the materials it is")
        for material in served:
            so_far = counts.get((material, length, price), 0)
            counts[material, length, price] = None if count is None or so_far is None else so_far + count
    return tuple(Stock(*key[1:], count) for key, count in counts.items()), tuple(key[0] for key in counts)
