"""Which column of a cut list or a stock list is which. Where several could be, the cells decide, or it is refused."""

import functools
import itertools
import operator
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from fractions import Fraction

from metaseq.basics.errors import InputError
from metaseq.problems.cutting.reading.titles import DIMENSIONS, dimension_of, is_letter, is_of_a_detail
from metaseq.tables.cells import Broken, Retitled
from metaseq.tables.lengths import converted, unit_in
from metaseq.tables.numbers import NumberReader, unit_named
from metaseq.tables.remarks import could_matter, unclear
from metaseq.tables.table import Row
from metaseq.tables.vocabulary import is_numbered, is_total, mentions, only_mentions, roles_of, total_of

_RAW = "raw rough cut cutting blank gross roh zuschnitt schnitt bruto brut"
_FINISHED = "finished finish final net fertig acabado"
_STOCK = "stock estoque lager"
_ON_HAND = f"{_STOCK} available hand inventory bestand disponible"
_SUPPLY = f"{_ON_HAND} bar barra raw"
_COUNTS = re.compile(
    r"\b(no|nr|num|number)\b.*\b(of|off|each|in|per|reqd?)\b|\btotal\b.*\b(no|nr|number|qty|quantity|pcs|pieces|bars|count)\b"
)
_MORE_COUNTS = (
    "pieces parts bars members sets units assemblies kits each multiplier repeats remaining outstanding reserved "
    "allocated"
)
_HARMLESS = (
    "angle mitre miter bevel weight kg mass location bin rack job order room level floor material section grade size "
    "sku artikel artikelnummer"
)
_FOR_EACH = re.compile(r"/|\b(per|je|pro|por|par|each)\b", re.IGNORECASE)
_CURRENCY = re.compile(r"(R?\$|[\u20ac\u00a3]|EUR|USD|GBP|CHF|BRL)\s*($|/|per\b)", re.IGNORECASE)
_ADDED = "allowance overlength zugabe aufmass sobremetal surlongueur"
_FACTORS = 1, 10, 100, 1000, 12, 25.4, 304.8, 1000 / 25.4, 1000 / 304.8
_ALLOWANCE = 0.12
_WIDEST_BAR = 400
_TELLING_COUNTS = 3
_LEAST_ORDER_NUMBER = 100


@dataclass(eq=False)
class ListColumn:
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

    @functools.cached_property
    def mixes_units(self) -> bool:
        return len({unit_named(cell.lstrip("0123456789.,/ ")) for cell in self.cells} - {None}) > 1

    def has_role(self, role: str) -> bool:
        return role in roles_of(self.title)


def titled_columns(header: Row, rows: Sequence[Row], reader: NumberReader) -> list[ListColumn]:
    roughly = functools.cache(reader.roughly)
    listed = ((index, title, [row.peek(index) for row in rows]) for index, title in enumerate(header.cells) if title)
    return [
        ListColumn(index, title, cells, [roughly(cell) if cell else None for cell in cells])
        for index, title, cells in listed
    ]


def is_count_title(title: str) -> bool:
    return "quantity" in roles_of(title) or bool(_COUNTS.search(title.casefold()))


def _holds(test: Callable[..., bool], *columns: ListColumn) -> bool:
    """Tell whether the test holds in the rows where every column has a number other than 0.

    One row in five may fail the test, since it may be a sum or a slip.
    """
    rows = [numbers for numbers in zip(*(column.numbers for column in columns)) if all(numbers)]
    return bool(rows) and sum(test(*numbers) for numbers in rows) >= 0.8 * len(rows)


def _always(test: Callable[[float, float], bool], first: ListColumn, second: ListColumn) -> bool:
    return all(test(one or 0, other or 0) for one, other in zip(first.numbers, second.numbers) if one or other)


def _is_product(total: ListColumn, first: ListColumn, second: ListColumn, margin: float = 0.005) -> bool:
    """Tell whether the total is the product of the two other columns, in any unit and rounded as the total is."""
    scales = (scale for factor in _FACTORS for scale in (factor, 1 / factor))
    step = 10.0 ** -max((len(f"{value:.10g}".partition(".")[2]) for value in total.values), default=0)

    def holds_at(scale: float) -> bool:
        rounding = step / 2 if scale < 1 else 0
        return _holds(lambda whole, a, b: abs(whole - a * b * scale) <= margin * whole + rounding, total, first, second)

    return any(map(holds_at, scales))


def _totals_of_length(columns: Sequence[ListColumn]) -> list[ListColumn]:
    return [
        one for one in columns if is_total(one.title) and mentions(one.title, "length lange comprimento") and one.values
    ]


def choose_length(
    columns: Sequence[ListColumn], stock_lengths: Collection[float] | None
) -> tuple[ListColumn, ListColumn | None]:
    """Choose the column of lengths, and any column that gives each piece's stock length.

    A stock list has no `stock_lengths`.
    """
    found = [one for one in columns if one.has_role("length")]
    found = [one for one in found if one.is_chosen] or [one for one in found if one.values and one.is_numeric] or found
    found = [one for one in found if not mentions(one.title, "tolerance tol")] or found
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
    additions = [one for one in columns if mentions(one.title, _ADDED) and any(one.values) and one is not found[0]]
    for added in additions:
        if not (found[0].is_chosen or mentions(found[0].title, _RAW) or mentions(added.title, "bend")):
            raise could_matter(added.title, "may have to be added to the length", "If so, add it, or give --kerf")
    return found[0], next((one for one in stocks if one is not found[0]), None)


def _is_stock(column: ListColumn, stock_lengths: Collection[float]) -> bool:
    is_known = mentions(column.title, _SUPPLY) and set(column.values) <= set(stock_lengths)
    return is_known or mentions(column.title, _STOCK)


def _is_same_length(first: ListColumn, second: ListColumn) -> bool:
    units = unit_in(first.title), unit_in(second.title)
    scale = float(converted(Fraction(1), *units))
    tolerance = 0 if scale == 1 else 0.002  # A length that was converted has been rounded.
    return _always(lambda one, other: abs(one * scale - other) <= tolerance * other, first, second)


def _longest(found: Sequence[ListColumn], favoured: Sequence[ListColumn]) -> list[ListColumn]:
    """Return the favoured column, if there is just one and no other column is ever longer."""
    is_longest = len(favoured) == 1 and all(_always(operator.ge, favoured[0], other) for other in found)
    return list(favoured) if is_longest else []


def _by_titles(found: Sequence[ListColumn]) -> list[ListColumn]:
    """What is cut is the raw length, and not the finished one."""
    if raw := _longest(found, [one for one in found if mentions(one.title, _RAW)]):
        return raw
    if not any(mentions(one.title, _FINISHED) for one in found):
        return []
    return _longest(found, [one for one in found if not mentions(one.title, f"{_FINISHED} {_SUPPLY}")])


def _by_totals(found: Sequence[ListColumn], columns: Sequence[ListColumn]) -> list[ListColumn]:
    counts, totals = [one for one in columns if is_count_title(one.title)], _totals_of_length(columns)
    borne_out = [one for one in found if any(_is_product(total, one, count) for total in totals for count in counts)]
    return borne_out if len(borne_out) == 1 else []


def _without_legs(found: Sequence[ListColumn]) -> list[ListColumn]:
    return _longest(found, [one for one in found if not (is_numbered(one.title) or mentions(one.title, "leg hook"))])


def choose_counts(columns: Sequence[ListColumn], length: ListColumn, is_stock: bool) -> list[ListColumn]:
    """Choose the columns whose product is the quantity. There is at most one, unless the user has named more."""
    columns = [one for one in columns if one is not length]
    if chosen := [one for one in columns if one.is_chosen and one.has_role("quantity")]:
        return chosen
    titled = [one for one in columns if is_count_title(one.title) and not _is_money(one, columns)]
    details = [one for one in titled if is_of_a_detail(one.title)]
    if details and details == titled:
        raise _maybe_quantity(details[0])
    titled = [one for one in titled if one not in details]
    found = [one for one in titled if one.is_numeric and (one.values or len(titled) == 1)]
    found += [
        one
        for one in columns
        if one not in found and one.values and one.is_whole and only_mentions(one.title, _MORE_COUNTS)
    ]
    found = found or [one for one in titled if not mentions(one.title, _STOCK)]
    if not is_stock:
        wanted = [one for one in found if not mentions(one.title, _ON_HAND)]
        if found and not wanted:
            raise InputError(f"is the quantity in the column {found[0].title!r}? If so, give --columns quantity=TITLE")
        found = wanted
    found = [one for one in found if not (only_mentions(one.title, "count") and set(one.values) == {1})] or found
    found = [one for at, one in enumerate(found) if not any(_is_same_count(one, other) for other in found[:at])]
    if len(found) > 1:
        found = _products(found, columns) or _borne_out(found, columns, length) or found
    if len(found) > 1:
        error = unclear("quantity", found[0].title, found[1].title)
        raise InputError(f"{error}; name both if it is their product")
    _require_no_doubt(found, columns, length)
    return found


def _is_same_count(first: ListColumn, second: ListColumn) -> bool:
    """Two members with two bars in each are not two bars."""
    titles = first.title, second.title
    may_be_chance = len(set(first.values) - {1}) < _TELLING_COUNTS and any(
        only_mentions(one, "count") for one in titles
    )
    are_factors = (may_be_chance or any(map(_FOR_EACH.search, titles))) and not any(map(is_total, titles))
    return first.numbers == second.numbers and not (are_factors and set(first.values) != {1})


def _maybe_quantity(column: ListColumn) -> InputError:
    return could_matter(column.title, "may be the quantity", "If so, give --columns quantity=TITLE")


def _is_money(column: ListColumn, columns: Sequence[ListColumn]) -> bool:
    prices, counts = ([one for one in columns if one.has_role(role)] for role in ("cost", "quantity"))
    products = (_is_product(column, price, count) for price in prices for count in counts if count is not column)
    return mentions(column.title, "amount") and len(counts) > 1 and (any(products) or not column.is_whole)


def _products(found: Sequence[ListColumn], columns: Sequence[ListColumn]) -> list[ListColumn]:
    """Find the columns that are products of others, such as a total beside the members and the number in each."""
    factors = [one for one in columns if one.is_whole and not roles_of(one.title) & {"length", "cost"}]
    totals = [*found, *(one for one in columns if one not in found and is_total(one.title) and not total_of(one.title))]
    products = [
        total
        for total in totals
        for first, second in itertools.product(found, factors)
        if len({total, first, second}) == 3 and (total in found or second in found)
        if _holds(lambda whole, a, b: whole == a * b, total, first, second) and _always(operator.ge, total, first)
    ]
    products = [one for one in products if is_total(one.title)] or products
    return products[:1] if products and all(one.numbers == products[0].numbers for one in products) else []


def _borne_out(found: Sequence[ListColumn], columns: Sequence[ListColumn], length: ListColumn) -> list[ListColumn]:
    borne_out = [one for one in found if any(_is_product(total, length, one) for total in _totals_of_length(columns))]
    return borne_out if len(borne_out) == 1 else []


def _require_totals_agree(found: Sequence[ListColumn], columns: Sequence[ListColumn], length: ListColumn) -> None:
    for total in _totals_of_length(columns):
        count = found[0] if found else ListColumn(-1, "", [], [1.0] * len(length.numbers))
        if not _is_product(total, length, count, _ALLOWANCE) and len(total.values) > len(length.values) / 2:
            product = repr(length.title)
            if found:
                product += f" times {count.title!r}"
            raise could_matter(
                total.title, f"is not {product}", "Name the right ones with --columns length=TITLE,quantity=TITLE"
            )


def _require_no_doubt(found: Sequence[ListColumn], columns: Sequence[ListColumn], length: ListColumn) -> None:
    if not length.is_chosen:
        _require_totals_agree(found, columns, length)
    is_for_each = bool(found and _FOR_EACH.search(found[0].title)) and not is_total(found[0].title)
    if found and not is_for_each:
        return
    for other in columns:
        if other not in found and _may_count(other):
            if found:
                advice = f"If so, give --columns 'quantity={found[0].title},quantity={other.title}'"
                raise could_matter(other.title, f"may multiply {found[0].title!r}", advice)
            raise _maybe_quantity(other)


def _may_count(column: ListColumn) -> bool:
    """Tell whether the column has whole numbers of no known meaning.

    "Nombre" is a name in Spanish, and a number in French.
    """
    title, values = column.title, column.values
    is_known = roles_of(title) or mentions(title, _HARMLESS) or dimension_of(title) or is_of_a_detail(title)
    steps = {second - first for first, second in itertools.pairwise(values)}
    is_counter = bool(steps) and (steps in ({1}, {10}) or (column.index == 0 and min(steps) > 0))
    is_number = not re.search(r"[a-z]{2}", title.casefold()) or mentions(title, "no nr num pos position line row")
    is_ordered = only_mentions(title, "order") and not (is_number or is_counter)
    is_ambiguous = mentions(title, "nombre") or (is_ordered and min(values, default=0) < _LEAST_ORDER_NUMBER)
    is_open = not (is_known or (is_counter and is_number)) or is_ambiguous
    return is_open and bool(values) and column.is_whole and set(values) != {1}


def choose_cost(columns: Sequence[ListColumn]) -> ListColumn | None:
    found = [one for one in columns if one.has_role("cost")]
    found = found or [one for one in columns if _CURRENCY.match(one.title) and not one.is_chosen]
    if len(found) > 1:
        raise unclear("cost", found[0].title, found[1].title)
    if found:
        return found[0]
    for other in columns:
        if is_total(other.title) and mentions(other.title, "cost price value prei"):
            raise could_matter(other.title, "may give the bars' costs", "If so, give the cost of one bar")
    return None


def choose_dimensions(columns: Sequence[ListColumn]) -> dict[str, ListColumn]:
    """Of a raw and a finished width, it is the raw one that the stock has."""
    has_legs = {"A", "B"} <= {one.title[0].upper() for one in columns if is_letter(one.title)}
    columns = [one for one in columns if any(one.cells) and not (has_legs and is_letter(one.title))]
    columns = [one for one in columns if one.is_numeric or not mentions(one.title, "wall")]
    chosen: dict[str, ListColumn] = {}
    for role in DIMENSIONS:
        found = [one for one in columns if dimension_of(one.title) == role]
        found = [one for one in found if mentions(one.title, _RAW)] or found
        chosen |= {role + "'" * at: one for at, one in enumerate(found)}
    if all(role in chosen and min(chosen[role].values, default=0) >= _WIDEST_BAR for role in ("width", "height")):
        del chosen["width"], chosen["height"]  # They are those of a window, say.
    return chosen
