"""Orders to cut: planners' lists with their stock, and the benchmark formats."""

import itertools
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field

from metaseq.basics.errors import InputError
from metaseq.basics.signatures import NAMES_A_FILE
from metaseq.basics.text import note
from metaseq.core.problem import Problem
from metaseq.problems.cutting.order import Piece, Stock, plain
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.request import Request
from metaseq.tables.bare_text import Line, lines_of
from metaseq.tables.inputs import Input
from metaseq.tables.numbers import NumberReader, add_unit, parse_number
from metaseq.tables.options import TableOptions
from metaseq.tables.source import MAX_ELEMENTS, check_count
from metaseq.tables.table import Row, Table, from_rows, is_collection, is_footer, note_left_out, note_unused, unused_in
from metaseq.tables.vocabulary import is_about_supply, is_plural, roles_of, unit_in, vagueness

STOCK_SHEET = "stock"
_NUMBER = re.compile(r"[0-9][0-9.,]*")
_MOST_ROWS = 10 * MAX_ELEMENTS


class CuttingOptions(TableOptions):
    stock_length: Any = Field(default=None, description="The length of the stock.")
    stock: Annotated[Any, NAMES_A_FILE] = Field(
        default=None, description="A file that lists the stock's length, cost and quantity."
    )
    kerf: Any = Field(default=None, description="What each cut takes away.")
    trim: Any = Field(default=None, description="What is lost from each object, both ends together.")
    saw_capacity: int | None = Field(default=None, ge=1, description="The objects that one saw cycle cuts.")
    cycle_cost: float | None = Field(default=None, ge=0, description="The cost of a saw cycle (default 1).")
    max_open_stacks: int | None = Field(default=None, ge=1, description="The most stacks that may be open at once.")


class _Columns:
    """The rows under a header that has a length. `units` gathers the units that the lengths name."""

    def __init__(self, table: Table, header: Row, options: TableOptions, units: set[str], is_stock: bool) -> None:
        self._header = header
        self._columns: dict[str, int] = {}
        for role in "length", "quantity", "label", "cost", "nesting":
            self._assign(role, is_stock)
        note_unused(unused_in(header, self._columns.values()).values())
        if unit := unit_in(header.cells[self._columns["length"]]):
            add_unit(units, unit)
        self.rows = [row for row in itertools.islice(table.below(header), _MOST_ROWS + 1) if not self._is_aside(row)]
        if len(self.rows) > _MOST_ROWS:
            raise InputError(f"a list of more than {_MOST_ROWS:,} rows is not read")
        while self.rows and self._ends_in_footer():
            note_left_out(self.rows.pop())
        cells = (self.text(row, role) for row in self.rows for role in ("length", "quantity", "cost"))
        self._numbers = NumberReader(cells, options.decimal, table.delimiter, units)

    @classmethod
    def find(cls, table: Table, request: Request, units: set[str], is_stock: bool = False) -> "_Columns | None":
        def has(row: Row, role: str) -> bool:
            return any(role in roles_of(cell) for cell in row.cells)

        # A row such as "Bar length, 6000" is no header. An "x" is a title only beside a quantity.
        headers = [row for row in table.head if has(row, "length") and not any(map(_NUMBER.fullmatch, row.cells))]
        with_quantity = [row for row in headers if has(row, "quantity")]
        spelt_out = [row for row in headers if "x" not in map(str.casefold, row.cells)]
        header = next(iter(with_quantity + spelt_out[::-1] * (is_stock or bool(request.implied))), None)
        return header and cls(table, header, request.options, units, is_stock)

    def _assign(self, role: str, is_stock: bool) -> None:
        titles = {
            column: title for column, title in enumerate(self._header.cells) if column not in self._columns.values()
        }
        ranks = {
            column: (is_about_supply(title) and not is_stock, *vagueness(title, role))
            for column, title in titles.items()
            if role in roles_of(title)
        }
        if role == "quantity" and not ranks:  # Beside a length, "Pieces" counts them.
            ranks = {
                column: (False, False, 0)
                for column, title in titles.items()
                if "piece" in roles_of(title) and is_plural(title)
            }
        best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        is_unclear = len(best) > 1 or (role == "quantity" and best and ranks[best[0]][0])
        if role in ("length", "quantity") and is_unclear:
            raise InputError(f"line {self._header.number}: which column is the {role}? Give --columns {role}=TITLE")
        if best:
            self._columns[role] = best[0]

    def _ends_in_footer(self) -> bool:
        """Whether the last row is a remark, or a line of sums without a label."""
        *above, last = self.rows
        label, quantity = self.text(last, "label"), self.text(last, "quantity")
        if not self.text(last, "length"):
            return bool(above) and not (label and quantity)
        counts = [self.text(row, "quantity") for row in self.rows]
        is_sum = len(above) > 1 and all(map(str.isdecimal, counts)) and sum(map(int, counts[:-1])) == int(quantity)
        return is_sum and not label and all(self.text(row, "label") for row in above)

    def has(self, role: str) -> bool:
        return role in self._columns

    def text(self, row: Row, role: str) -> str:
        return row.cell(self._columns.get(role))

    def number(self, row: Row, role: str) -> Fraction | None:
        if not (cell := self.text(row, role)):
            return None
        try:
            value = self._numbers.read(cell, whole=role == "quantity")
        except InputError as error:
            raise InputError(f"{self.place(row)}, {role}: {error}") from None
        return value

    def required(self, row: Row, role: str) -> Fraction:
        if (value := self.number(row, role)) is None:
            raise InputError(f"{self.place(row)}: the {role} is missing")
        return value

    def place(self, row: Row) -> str:
        return f"line {row.number}" + (f" ({label[:40]})" if (label := self.text(row, "label")) else "")

    def _is_aside(self, row: Row) -> bool:
        if len(row.cells) > len(self._header.cells) and re.fullmatch(r"[0-9]+", row.cells[-1]):
            raise InputError(
                f"line {row.number} has more cells than the header; a decimal comma needs quotes around it"
            )
        return is_footer(row)


def read_cut_list(request: Request) -> dict[str, Problem] | None:
    """The table as an order, or None if it has no column of lengths."""
    if not request.allows(Cutting.kind):
        return None
    table = request.table(_by_label)
    units: set[str] = set()
    if (columns := _Columns.find(table, request, units)) is None:
        return None
    if not columns.has("quantity"):
        note("There is no column of quantities, so each row is one piece. If there is, give --columns quantity=TITLE.")
    pieces, nestings = [], set()
    for row in columns.rows:
        length = columns.required(row, "length")
        quantity = columns.required(row, "quantity") if columns.has("quantity") else 1
        pieces.append((columns.text(row, "label") or str(plain(length)), length, int(quantity)))
        nestings.add(columns.number(row, "nesting") or Fraction(0))
    options: CuttingOptions = request.options_for(Cutting.kind)
    if options.kerf is None and (len(nestings) > 1 or max(nestings, default=0) > 0):
        raise InputError("NESTING_LENGTH must be one negative number, the kerf, for all pieces; or give --kerf")
    stock = _read_stock(listed, request, units) if (listed := _find_stock(request.input, options)) else None
    if len({piece[:2] for piece in pieces}) < len(pieces):
        note("Rows with the same label and length were added up.")
    return {"": _cutting(pieces, stock, -min(nestings, default=Fraction(0)), options, units)}


def _by_label(data: Mapping[Any, Any]) -> Table:
    if all(map(is_collection, data.values())):
        return from_rows([["label", "length", "quantity"], *([label, *rest] for label, rest in data.items())])
    return from_rows([["length", "quantity"], *data.items()])


def _find_stock(order: Input, options: CuttingOptions) -> Table | None:
    """The stock list that is given, or else the workbook's, or for NAME_items.csv that in NAME_bins.csv."""
    given = options.stock
    if isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
        return from_rows([("length", "cost", "quantity"), *given])
    if given is not None:
        return order.side_table(given, _by_label)
    if options.stock_length is not None:
        return None
    if order.path and order.path.name.endswith("items.csv"):
        bins = order.path.with_name(order.path.name.removesuffix("items.csv") + "bins.csv")
        if bins.is_file():
            note(f"The stock was read from {bins}.")
            return order.side_table(bins, _by_label)
    return order.side_sheet(STOCK_SHEET)


def _read_stock(table: Table, request: Request, units: set[str]) -> list[Stock]:
    try:
        columns = _Columns.find(table, request, units, is_stock=True)
        if columns is None:
            raise InputError("found no column of lengths")
        stock = []
        for row in columns.rows:
            count = columns.number(row, "quantity")
            stock.append(
                Stock(
                    columns.required(row, "length"),
                    columns.number(row, "cost"),
                    None if count is None else int(count),
                )
            )
    except InputError as error:
        raise InputError(f"the stock list: {error}") from None
    return stock


def read_benchmark(request: Request) -> dict[str, Problem] | None:
    """The number of kinds and the stock length, or "L=" and "m=", then `length demand` lines or bare lengths."""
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
    pieces: list[tuple[str, Fraction, int]] = []
    is_paired = len(head[2].text.split()) > 1
    for line in itertools.chain(head[2:], lines):
        values = line.counts()
        if len(values) != 1 + is_paired or len(pieces) == min(kinds, _MOST_ROWS):
            wanted = (
                f"a length{' and a demand' * is_paired}" if len(pieces) < kinds else f"the end, after {kinds} pieces"
            )
            raise InputError(f"line {line.number}: expected {wanted}, but found {line.text[:40]!r}")
        pieces.append((str(values[0]), Fraction(values[0]), values[1] if is_paired else 1))
    if len(pieces) < kinds:
        raise InputError(f"the list is cut short at line {line.number}: it has {len(pieces)} of its {kinds} pieces")
    options: CuttingOptions = request.options_for(Cutting.kind)
    stock = None if options.stock_length is not None else [Stock(length)]
    return {"": _cutting(pieces, stock, Fraction(0), options, set())}


def write_benchmark(problem: Cutting) -> str:
    lines = [[problem.size], [problem.stock[0].length], *([length, count] for _, length, count in problem.pieces)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _is_matrix(lines: list[Line]) -> bool:
    """Whether what follows two counts is a third, and then the 0s and 1s of tool switching."""
    widths = [len(line.text.split()) for line in lines]
    is_binary = len(lines) > 1 and all(not line.text.strip("01 ") for line in lines[1:4])
    return min(widths) > 2 or (widths[0] == 1 and (max(widths) > 2 or is_binary))


def _setting(line: Line) -> tuple[str, int] | None:
    match = re.fullmatch(r"([lm]) *= *([0-9]{1,18})", line.text.lower())
    return match and (match[1], int(match[2]))


def _cutting(
    rows: list[tuple[str, Fraction, int]],
    stock: list[Stock] | None,
    kerf: Fraction,
    options: CuttingOptions,
    units: set[str],
) -> Cutting:
    if stock is not None and options.stock_length is not None:
        raise InputError("give either --stock-length or --stock, not both")
    if stock is None and options.stock_length is None:
        raise InputError("this is a list to cut, unless you name another --problem; give --stock-length or --stock")
    quantities: dict[tuple[str, Fraction], int] = {}
    for label, length, quantity in rows:
        if quantity < 0:
            raise InputError(f"piece {label!r} has the quantity {quantity}")
        quantities[label, length] = quantities.get((label, length), 0) + quantity
    check_count(len(quantities), "kinds of piece")

    def number(key: str, default: Any) -> Any:
        value = getattr(options, key)
        return default if value is None else parse_number(value, f"--{key.replace('_', '-')}", options.decimal, units)

    return Cutting(
        [Piece(label, length, quantity) for (label, length), quantity in quantities.items()],
        number("stock_length", stock),
        kerf=number("kerf", kerf),
        trim=number("trim", 0),
        saw_capacity=options.saw_capacity,
        cycle_cost=1 if options.cycle_cost is None else options.cycle_cost,
        max_open_stacks=options.max_open_stacks,
    )
