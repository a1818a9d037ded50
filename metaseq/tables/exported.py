"""A sheet that was exported, and perhaps rearranged by hand."""

from collections.abc import Sequence

from metaseq.basics.errors import InputError
from metaseq.tables.cells import restore
from metaseq.tables.table import Table


class ExportedSheet:
    """What a registration's `read_sheet` gets: one table, or the worksheets that are its pages."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self._tables, self.delimiter = tables, tables[0].delimiter if tables else ""

    def rows(self, *titles: str) -> list[list[str]]:
        """The cells under these titles, whatever their case, row by row."""
        found = [rows for table in self._tables if (rows := self._rows_of(table, titles)) is not None]
        if not found:
            raise InputError(f"a plan needs the columns {', '.join(titles)}")
        return [row for rows in found for row in rows]

    def _rows_of(self, table: Table, titles: Sequence[str]) -> list[list[str]] | None:
        """A heading such as "machine, M1" stands for a column with that one value."""
        wanted, headings = [title.casefold() for title in titles], dict[str, str]()
        for header in table.head:
            found = [self._text(cell).casefold() for cell in header.cells]
            if set(wanted) <= {*found, *headings} and not set(wanted).isdisjoint(found):
                return [
                    [
                        self._text(row.cell(found.index(title))) if title in found else headings[title]
                        for title in wanted
                    ]
                    for row in table.below(header)
                ]
            if len(found) == 2 and header is table.head[0]:
                headings[found[0]] = self._text(header.cells[1])
        return None

    def has(self, *titles: str) -> bool:
        """Whether there are columns with all these titles."""
        return any(self._rows_of(table, titles) is not None for table in self._tables)

    def _text(self, cell: str) -> str:
        return restore(cell) if self.delimiter else cell  # A workbook's cells were never defused.
