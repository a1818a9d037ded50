"""A sheet that was exported, and perhaps rearranged by hand."""

from metaseq.basics.errors import InputError
from metaseq.tables.grids import restore
from metaseq.tables.table import Table


class ExportedSheet:
    """What a registration's `read_sheet` gets."""

    def __init__(self, table: Table) -> None:
        self._table, self.delimiter = table, table.delimiter

    def rows(self, *titles: str) -> list[list[str]]:
        """The cells under these titles, whatever their case, row by row."""
        wanted = [title.casefold() for title in titles]
        for header in self._table.head:
            if set(wanted) <= set(found := [self._text(cell).casefold() for cell in header.cells]):
                columns = list(map(found.index, wanted))
                return [[self._text(row.cell(column)) for column in columns] for row in self._table.below(header)]
        raise InputError(f"a plan needs the columns {', '.join(titles)}")

    def _text(self, cell: str) -> str:
        return restore(cell) if self.delimiter else cell  # A workbook's cells were never defused.
