"""Which column of a cut list or a stock list is which. Where several could be, the cells decide, or it is refused."""

import functools
import itertools
import operator
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

from metaseq.basics.errors import InputError
from metaseq.problems.cutting.titles import DIMENSIONS, dimension_of
from metaseq.tables.cells import Broken, Retitled
from metaseq.tables.lengths import converted, unit_in
from metaseq.tables.numbers import NumberReader
from metaseq.tables.remarks import could_matter, unclear
from metaseq.tables.table import Row
from metaseq.tables.vocabulary import is_numbered, is_total, mentions, only_mentions, roles_of, total_of

_RAW = "raw rough cut cutting blank gross roh zuschnitt bruto brut"
_FINISHED = "finished finish final net fertig acabado"
_STOCK = "stock estoque lager"
_SUPPLY = f"{_STOCK} available hand inventory bar barra raw"
_COUNTS = re.compile(
    r"\b(no|nr|num|number)\b.*\b(of|off|each|in|per|reqd?)\b|\btotal\b.*\b(no|nr|number|qty|quantity|pcs|pieces|bars|count)\b"
)
_MORE_COUNTS = (
    "pieces parts bars members sets units assemblies kits each multiplier repeats remaining outstanding reserved"
)
_HARMLESS = (
    "angle mitre miter bevel weight kg mass location bin rack job order room level floor material section grade size"
)
_FACTORS = 1, 10, 100, 1000, 12, 25.4, 304.8, 1000 / 25.4, 1000 / 304.8
_ALLOWANCE = 0.12


@dataclass(eq=False)
class Column:
    """A titled column with its cells, and their numbers where they are some."""

    index: int
    title: str
    cells: list[str]
    numbers: list[float | None]

    @property
    def is_chosen(self) -> bool:
        return isinstance(self.title, Retitled)

    @property
    def values(self) -> list[float]:
        return [number for number in self.numbers if number is not None]

    @property
    def is_numeric(self) -> bool:
        return 2 * len(self.values) >= sum(bool(cell) and not isinstance(cell, Broken) for cell in self.cells)

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(value.is_integer() for value in self.values)

    def has_role(self, role: str) -> bool:
        return role in roles_of(self.title)


def titled_columns(header: Row, rows: Sequence[Row], reader: NumberReader) -> list[Column]:
    roughly = functools.cache(reader.roughly)
    listed = ((index, title, [row.peek(index) for row in rows]) for index, title in enumerate(header.cells) if title)
    return [
        Column(index, title, cells, [roughly(cell) if cell else None for cell in cells])
        for index, title, cells in listed
    ]


def is_count_title(title: str) -> bool:
    return "quantity" in roles_of(title) or bool(_COUNTS.search(title.casefold()))


def _holds(test: Callable[..., bool], *columns: Column) -> bool:
    """Whether it is so in the rows where all have a number other than 0. One in five may be a sum, or a slip."""
    rows = [numbers for numbers in zip(*(column.numbers for column in columns)) if all(numbers)]
    return bool(rows) and sum(test(*numbers) for numbers in rows) >= 0.8 * len(rows)


def _always(test: Callable[[float, float], bool], first: Column, second: Column) -> bool:
    return all(test(one or 0, other or 0) for one, other in zip(first.numbers, second.numbers) if one or other)


def _is_product(total: Column, first: Column, second: Column, margin: float = 0.005) -> bool:
    """In any unit, and rounded as the total is."""
    scales = (scale for factor in _FACTORS for scale in (factor, 1 / factor))
    step = 10.0 ** -max((len(f"{value:.10g}".partition(".")[2]) for value in total.values), default=0)
    return any(
        _holds(
            lambda whole, a, b, scale=scale: abs(whole - a * b * scale) <= margin * whole + step * (scale < 1) / 2,
            total,
            first,
            second,
        )
        for scale in scales
    )


def _totals_of_length(columns: Sequence[Column]) -> list[Column]:
    return [
        one for one in columns if is_total(one.title) and mentions(one.title, "length lange comprimento") and one.values
    ]


def choose_length(columns: Sequence[Column], stock_lengths: Collection[float] | None) -> tuple[Column, Column | None]:
    """The column of lengths, and one that gives each piece's stock length. A stock list has no `stock_lengths`."""
    found = [one for one in columns if one.has_role("length")]
    found = [one for one in found if one.is_chosen] or [one for one in found if one.values and one.is_numeric] or found
    found = [one for one in found if not only_mentions(one.title, "size x")] or found
    stocks = [one for one in found if len(found) > 1 and stock_lengths is not None and _is_stock(one, stock_lengths)]
    found = [one for one in found if one not in stocks] or found
    found = [one for at, one in enumerate(found) if not any(_is_same_length(one, other) for other in found[:at])]
    if len(found) > 1:
        found = _by_titles(found) or _by_totals(found, columns) or _without_legs(found) or found
    if len(found) > 1:
        raise unclear("length", *(one.title for one in found[:2]))
    if only_mentions(found[0].title, "size") and not found[0].is_chosen:  # It may be a diameter.
        for other in columns:
            if (
                other.values
                and not roles_of(other.title)
                and _always(lambda size, one: one > 5 * size, found[0], other)
            ):
                raise unclear("length", found[0].title, other.title)
    return found[0], next((one for one in stocks if one is not found[0]), None)


def _is_stock(column: Column, stock_lengths: Collection[float]) -> bool:
    is_known = mentions(column.title, _SUPPLY) and set(column.values) <= set(stock_lengths)
    return is_known or mentions(column.title, _STOCK)


def _is_same_length(first: Column, second: Column) -> bool:
    units = unit_in(first.title), unit_in(second.title)
    scale = float(converted(Fraction(1), *units))
    return _always(lambda one, other: abs(one * scale - other) <= 0.002 * other * (scale != 1), first, second)


def _longest(found: Sequence[Column], favoured: Sequence[Column]) -> list[Column]:
    """The one that is favoured, if no other is ever longer."""
    is_longest = len(favoured) == 1 and all(_always(operator.ge, favoured[0], other) for other in found)
    return list(favoured) if is_longest else []


def _by_titles(found: Sequence[Column]) -> list[Column]:
    """What is cut is the raw length, and not the finished one."""
    raw = _longest(found, [one for one in found if mentions(one.title, _RAW)])
    return raw or _longest(
        found,
        [one for one in found if not mentions(one.title, f"{_FINISHED} {_SUPPLY}")]
        * any(mentions(one.title, _FINISHED) for one in found),
    )


def _by_totals(found: Sequence[Column], columns: Sequence[Column]) -> list[Column]:
    counts, totals = [one for one in columns if is_count_title(one.title)], _totals_of_length(columns)
    borne_out = [one for one in found if any(_is_product(total, one, count) for total in totals for count in counts)]
    return borne_out if len(borne_out) == 1 else []


def _without_legs(found: Sequence[Column]) -> list[Column]:
    return _longest(found, [one for one in found if not (is_numbered(one.title) or mentions(one.title, "leg hook"))])


def choose_counts(columns: Sequence[Column], length: Column, is_stock: bool) -> list[Column]:
    """The columns whose product is the quantity: one, unless the user has named more. There may be none."""
    columns = [one for one in columns if one is not length]
    if chosen := [one for one in columns if one.is_chosen and one.has_role("quantity")]:
        return chosen
    titled = [one for one in columns if is_count_title(one.title) and not _is_money(one, columns)]
    found = [one for one in titled if one.is_numeric and (one.values or len(titled) == 1)]
    found += [
        one
        for one in columns
        if one not in found and one.values and one.is_whole and only_mentions(one.title, _MORE_COUNTS)
    ]
    found = found or [one for one in titled if not mentions(one.title, _STOCK)]
    if not is_stock:
        wanted = [one for one in found if not mentions(one.title, f"{_STOCK} available hand inventory")]
        if found and not wanted:
            raise InputError(f"is the quantity in the column {found[0].title!r}? If so, give --columns quantity=TITLE")
        found = wanted
    found = [one for at, one in enumerate(found) if not any(one.numbers == other.numbers for other in found[:at])]
    if len(found) > 1:
        found = _products(found, columns) or _borne_out(found, columns, length) or found
    if len(found) > 1:
        error = unclear("quantity", found[0].title, found[1].title)
        raise InputError(f"{error}; name both if it is their product")
    _require_no_doubt(found, columns, length, is_stock)
    return found


def _is_money(column: Column, columns: Sequence[Column]) -> bool:
    prices, counts = ([one for one in columns if one.has_role(role)] for role in ("cost", "quantity"))
    products = (_is_product(column, price, count) for price in prices for count in counts if count is not column)
    return mentions(column.title, "amount") and len(counts) > 1 and (any(products) or not column.is_whole)


def _products(found: Sequence[Column], columns: Sequence[Column]) -> list[Column]:
    """Such as the total number, beside the members and the number in each."""
    factors = [one for one in columns if one.is_whole and not roles_of(one.title) & {"length", "cost"}]
    totals = [*found, *(one for one in columns if one not in found and is_total(one.title) and not total_of(one.title))]
    products = [
        total
        for total in totals
        for first, second in itertools.product(found, factors)
        if len({total, first, second}) == 3 and (total in found or second in found)
        if _holds(lambda whole, a, b: whole == a * b, total, first, second) and _always(operator.ge, total, first)
    ]
    return products[:1] if products and all(one.numbers == products[0].numbers for one in products) else []


def _borne_out(found: Sequence[Column], columns: Sequence[Column], length: Column) -> list[Column]:
    borne_out = [one for one in found if any(_is_product(total, length, one) for total in _totals_of_length(columns))]
    return borne_out if len(borne_out) == 1 else []


def _require_no_doubt(found: Sequence[Column], columns: Sequence[Column], length: Column, is_stock: bool) -> None:
    for total in _totals_of_length(columns) if not length.is_chosen else ():
        count = found[0] if found else Column(-1, "", [], [1.0] * len(length.numbers))
        if not _is_product(total, length, count, _ALLOWANCE) and len(total.values) > len(length.values) / 2:
            product = f"{length.title!r}" + f" times {count.title!r}" * bool(found)
            raise could_matter(
                total.title, f"is not {product}", "Name the right ones with --columns length=TITLE,quantity=TITLE"
            )
    for other in () if found else columns:
        is_counter = len(other.values) > 1 and other.values == sorted(set(other.values))
        is_unknown = (
            not roles_of(other.title) and not mentions(other.title, _HARMLESS) and dimension_of(other.title) is None
        )
        is_number = is_counter and (
            not re.search(r"[a-z]{2}", other.title.casefold())
            or mentions(other.title, "no nr num pos position line row")
        )
        if is_unknown and other.values and other.is_whole and set(other.values) != {1} and not is_number:
            raise could_matter(other.title, "may be the quantity", "If so, give --columns quantity=TITLE")


def choose_dimensions(columns: Sequence[Column]) -> dict[str, Column]:
    """Of a raw and a finished width, it is the raw one that the stock has."""
    chosen: dict[str, Column] = {}
    for role in DIMENSIONS:
        found = [one for one in columns if dimension_of(one.title) == role and any(one.cells)]
        found = [one for one in found if mentions(one.title, _RAW)] or found
        chosen |= {role + "'" * at: one for at, one in enumerate(found)}
    return chosen
