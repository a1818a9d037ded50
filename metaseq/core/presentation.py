"""How a problem's instances and solutions are shown and written, and read back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, cast

from metaseq.basics.errors import ContractError


class Sheet(NamedTuple):
    """A plan as a table for the machine's operator.

    Attributes:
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
        parts = {page: Sheet(self.titles[1:], [], max(self.grouped - 1, 0)) for page in self.pages}
        for page, *cells in self.rows if parts else ():
            parts[page].rows.append(tuple(cells))
        return parts

    def without_repeats(self) -> list[tuple[Any, ...]]:
        return [
            ("",) * self.grouped + row[self.grouped :] if index and row[0] == self.rows[index - 1][0] else row
            for index, row in enumerate(self.rows)
        ]


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """The part of a registration that travels with each instance. `Registration` describes the functions."""

    measures: Callable[..., Mapping[str, float]] | None = None
    sheet: Callable[..., Sheet] | None = None
    read_sheet: Callable[..., Any] | None = None
    picture: Callable[..., None] | str | None = None
    write: Callable[..., str] | None = None

    def over(self, defaults: "Presentation") -> "Presentation":
        """These functions, and the default for each that is missing."""
        names = (field.name for field in fields(Presentation))
        return Presentation(**{name: getattr(self, name) or getattr(defaults, name) for name in names})
