"""How a problem's instances and solutions are shown and written, and read back."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, cast

from metaseq.basics.errors import ContractError


class Sheet(NamedTuple):
    """A plan as a table for the machine's operator.

    Attributes:
        titles, rows: The columns' titles, and a tuple of cells for each row.
        grouped: So many of the first columns repeat along a step's rows.
        pages: Values of the first column, such as machines, of which each gets a page or a worksheet of its own.
    """

    titles: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    grouped: int = 0
    pages: tuple[str, ...] = ()

    @classmethod
    def checked(cls, given: "Sheet") -> "Sheet":
        if not (isinstance(given, tuple) and len(given) in (2, 3, 4)):
            raise ContractError(f"a sheet is Sheet(titles, rows), not {type(given).__name__}")
        titles, rows, *more = cast(tuple[Any, ...], given)
        sheet = cls(tuple(titles), [tuple(row) for row in rows], *more)
        if any(len(row) != len(sheet.titles) for row in sheet.rows):
            raise ContractError(f"each row of a sheet needs a cell for each of its {len(sheet.titles)} titles")
        if sheet.pages and (strays := {row[0] for row in sheet.rows} - set(sheet.pages)):
            raise ContractError(f"a sheet has rows for {strays.pop()!r}, which is none of its pages")
        return sheet

    def by_page(self) -> dict[str, "Sheet"]:
        """The rows of each page, without the column that names it."""
        if not self.pages:
            return {}
        parts = {page: Sheet(self.titles[1:], [], max(self.grouped - 1, 0)) for page in self.pages}
        for page, *cells in self.rows:
            parts[page].rows.append(tuple(cells))
        return parts

    def with_columns(self, key: str, columns: Mapping[str, Mapping[str, str]]) -> "Sheet":
        """This sheet with more columns, whose cells go by the labels under `key`. Only a group's first row has them."""
        if not (columns and key in self.titles):
            return self
        at = self.titles.index(key)
        rows = [
            (*row, *(cells.get(shown[at], "") for cells in columns.values()))
            for row, shown in zip(self.rows, self.without_repeats())
        ]
        return self._replace(titles=(*self.titles, *columns), rows=rows)

    def without_repeats(self) -> list[tuple[Any, ...]]:
        """The rows, with the grouped columns blank where they repeat the row above."""
        width, shown = self.grouped, self.rows[:1]
        for above, row in itertools.pairwise(self.rows):
            if row[:width] == above[:width]:
                shown.append(("",) * width + row[width:])
            else:
                shown.append(row)
        return shown


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """The part of a registration that travels with each instance. `Registration` describes the functions."""

    measures: Callable[..., Mapping[str, float]] | None = None
    sheet: Callable[..., Sheet] | None = None
    printouts: Callable[..., Mapping[str, Sheet]] | None = None
    read_sheet: Callable[..., Any] | None = None
    picture: Callable[..., None] | str | None = None
    write: Callable[..., str] | None = None

    def over(self, defaults: "Presentation") -> "Presentation":
        """These functions, and the default for each that is missing."""
        names = (field.name for field in fields(Presentation))
        return Presentation(**{name: getattr(self, name) or getattr(defaults, name) for name in names})
