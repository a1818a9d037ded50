"""A table that grows as a folder of Parquet files, and is whole at every moment.

Each write is one file, named by its number. Merging writes a file that is named by the range of numbers
that it covers, and then deletes the covered ones. A reader passes over covered files, so it sees each row
once, even after a crash in between.
"""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from metaseq.basics.errors import StorageError
from metaseq.basics.files import replacing
from metaseq.campaign.schema import FORMAT, FORMAT_KEY

_NAME = re.compile(r"(\d{8})-(\d{8})\.parquet")


class Part(NamedTuple):
    first: int
    last: int

    @property
    def name(self) -> str:
        return f"{self.first:08}-{self.last:08}.parquet"


class Parts:
    def __init__(self, folder: Path, schema: pa.Schema) -> None:
        self.folder, self._schema = folder, schema

    def current(self) -> list[Part]:
        """The parts that no other covers, in order."""
        matches = filter(None, (_NAME.fullmatch(path.name) for path in self.folder.glob("*.parquet")))
        parts: list[Part] = []
        for part in sorted(
            (Part(int(match[1]), int(match[2])) for match in matches),
            key=lambda part: (part.first, -part.last),
        ):
            if not parts or part.last > parts[-1].last:
                parts.append(part)
        return parts

    def read(self, columns: list[str] | None = None) -> pa.Table:
        """All rows. It starts again if a writer merges files under it."""
        while True:
            parts = self.current()
            try:
                tables = [self._read(part, columns) for part in parts]
            except FileNotFoundError:
                time.sleep(0.01)
                continue
            if self.current()[: len(parts)] == parts:
                return pa.concat_tables([self._schema.empty_table().select(columns or self._schema.names), *tables])

    def append(self, number: int, table: pa.Table) -> None:
        self._write(Part(number, number), table)

    def merge_tail(self, small_bytes: int, at_least: int) -> None:
        """Merge the small parts at the end, if there are so many."""
        tail: list[Part] = []
        for part in reversed(self.current()):
            if (self.folder / part.name).stat().st_size >= small_bytes:
                break
            tail.insert(0, part)
        if len(tail) >= at_least:
            self._write(Part(tail[0].first, tail[-1].last), pa.concat_tables(map(self._read, tail)))
            self.tidy()

    def rewrite(self, change: Callable[[pa.Table], pa.Table]) -> None:
        """Replace each part from which `change` removes rows."""
        for part in self.current():
            if len(changed := change(table := self._read(part))) < len(table):
                self._write(part, changed)

    def tidy(self) -> None:
        """Delete covered parts and drafts."""
        kept = {part.name for part in self.current()}
        for path in self.folder.iterdir():
            if path.suffix == ".draft" or (_NAME.fullmatch(path.name) and path.name not in kept):
                path.unlink()

    def _read(self, part: Part, columns: list[str] | None = None) -> pa.Table:
        path = self.folder / part.name
        try:
            with pq.ParquetFile(path) as file:
                version = (file.schema_arrow.metadata or {}).get(FORMAT_KEY, b"none").decode()
                if version != str(FORMAT):
                    raise StorageError(f"{path} has format {version}, and this metaseq reads {FORMAT}; upgrade it")
                return file.read(columns, use_threads=False)
        except FileNotFoundError:
            raise
        except (pa.ArrowInvalid, OSError) as error:
            raise StorageError(f"{path} is damaged ({error}); move it away to go on without its rows") from None

    def _write(self, part: Part, table: pa.Table) -> None:
        with replacing(self.folder / part.name) as file:
            pq.write_table(table.replace_schema_metadata(self._schema.metadata), file, compression="zstd")
