"""A labelled 0/1 matrix, as the readers of listings, matrices and benchmark files give it."""

from collections.abc import Sequence
from typing import NamedTuple

from metaseq.compiler.arrays import Bools


class Roles(NamedTuple):
    """What a problem calls the columns of its matrix and the rows: "job" and "tool", say."""

    element: str
    member: str
    takes_names: bool = False
    """Whether a column that is only titled "name" or the like may list the elements."""

    @property
    def plurals(self) -> tuple[str, str]:
        return f"{self.element}s", f"{self.member}s"


class Column(NamedTuple):
    """What else a table says of the elements: for each label, its cells that are not empty, by their lines."""

    title: str
    cells: dict[str, dict[int, str]]

    def add(self, label: str, line: int, cell: str) -> None:
        if cell:
            self.cells.setdefault(label, {})[line] = cell

    @property
    def texts(self) -> list[str]:
        return [cell for cells in self.cells.values() for cell in cells.values()]


class Marks(NamedTuple):
    """A matrix with a column for each element. `roles` are those that the file itself shows.

    A problem takes the columns that it uses out of `others`.
    """

    matrix: Bools
    roles: Roles | None
    elements: Sequence[str] | None = None
    members: Sequence[str] | None = None
    others: list[Column] | None = None
    delimiter: str = ""


class Expectation(NamedTuple):
    """The roles that a file may show, and those that the user's options point to."""

    known: tuple[Roles, ...]
    preferred: Roles | None

    @property
    def by_preference(self) -> list[Roles]:
        return sorted(self.known, key=lambda roles: roles != self.preferred)

    def names_elements(self, rows: str | None) -> bool:
        return any(rows == roles.plurals[0] for roles in self.known)
