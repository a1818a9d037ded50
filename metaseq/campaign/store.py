"""Writing a campaign's folder: the tables `runs` and `traces`, and a manifest. No row is ever lost."""

import itertools
import threading
import time
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metaseq.basics.errors import StorageError
from metaseq.basics.files import make_folder
from metaseq.basics.identity.fingerprint import Fingerprint
from metaseq.basics.identity.watching import Read
from metaseq.basics.text import counted, note
from metaseq.campaign.duplicates import DISPLACED, KEPT, TELLING, fates_of_runs, fates_of_traces
from metaseq.campaign.inputs import Inputs
from metaseq.campaign.loading import load_runs, load_traces, parts_of
from metaseq.campaign.locking import locked
from metaseq.campaign.manifest import ACCUMULATED, INPUTS, earlier_manifest, write_manifest
from metaseq.campaign.parts import Parts, number_of
from metaseq.campaign.schema import FINISHED, RUNS, TRACES, conformed, table_of, widened
from metaseq.compiler.arrays import Ints

SET_ASIDE = "set-aside"
_FLUSH_SECONDS = 0.7
_SMALL_BYTES = 2**20
_MERGE_AT = 24

Row = dict[str, Any]
Trace = list[tuple[float, int, float]]


class _Writer:
    """Adds to one table. All its files keep one schema, since other readers take the first file's for all."""

    def __init__(self, parts: Parts, schema: pa.Schema) -> None:
        self.parts, self._schema = parts, schema
        self._paths: list[Path] = []  # A file that is copied in meanwhile is left alone until `settle` sees it.
        for draft in make_folder(parts.folder).glob(".*.draft"):
            draft.unlink()

    @property
    def last_number(self) -> int:
        return max(map(number_of, self._paths), default=0)

    def append(self, table: pa.Table, number: int) -> None:
        self._widen([table.schema])
        self._paths.append(self.parts.write(conformed(table, self._schema), self.parts.new_path(number)))

    def merge_tail(self) -> None:
        tail = list(itertools.takewhile(lambda path: path.stat().st_size < _SMALL_BYTES, reversed(self._paths)))
        if len(tail) > 1:
            self._paths[-len(tail) :] = [self.parts.merge(tail[::-1])]

    def settle(self, files: Mapping[Path, pa.Table], fates: Ints) -> list[pa.Table]:
        """Leave only the rows that count in these files, and bring them to the present format.

        Returns the displaced rows, which go to a folder of their own.
        """
        aside, displaced = Parts(self.parts.folder.parent / SET_ASIDE / self.parts.folder.name, self._schema), []
        self._paths = []
        for path, own in zip(files, np.split(fates, np.cumsum([len(file) for file in files.values()]))):
            if (own != KEPT).any():
                table = self.parts.read_file(path)
                if (own == DISPLACED).any():
                    displaced.append(table.filter(own == DISPLACED))
                    aside.write(displaced[-1], aside.new_path(number_of(path)))
                if not (own == KEPT).any():
                    path.unlink()
                    continue
                self.parts.write(table.filter(own == KEPT), path)
            self._paths.append(path)
        self._widen(map(self.parts.schema_of, self._paths), check=True)
        return displaced

    def _widen(self, schemas: Iterable[pa.Schema], check: bool = False) -> None:
        before, self._schema = self._schema, widened(self._schema, schemas)
        if before.equals(self._schema) and not check:
            return
        for path in self._paths:
            if not self.parts.schema_of(path).equals(self._schema, check_metadata=True):
                self.parts.write(conformed(self.parts.read_file(path), self._schema), path)


class Store:
    """The one writer of a folder. Rows wait in memory for less than a second."""

    def __init__(self, folder: Path, lock_lost: threading.Event, manifest: dict[str, Any], inputs: Inputs) -> None:
        self.folder, self._lock_lost = folder, lock_lost
        self._manifest = manifest
        self._inputs = inputs
        self._has_new_inputs = False
        self._runs, self._traces = map(_Writer, parts_of(folder), (RUNS, TRACES))
        self._rows: list[Row] = []
        self._steps: list[tuple[str, float, int, float]] = []
        self._flushed_at, self._unmerged = time.monotonic(), 0
        if count := sum(row["status"] in FINISHED for row in self.settle()):
            note(f"{counted(count, 'result')} had been made twice. The later went to {folder / SET_ASIDE}.")

    def settle(self) -> list[Row]:
        """Leave one row and one trace for each run, and return the rows that gave way."""
        files = self._runs.parts.read(TELLING)
        runs = self._runs.parts.joined(files, TELLING)
        displaced = self._runs.settle(files, fates := fates_of_runs(runs))
        # Traces are written first, so a crash can leave some whose runs will be made again.
        if files := self._traces.parts.read():
            self._traces.settle(files, fates_of_traces(list(files.values()), runs.filter(fates == KEPT)))
        return [row for table in displaced for row in table.to_pylist()]

    def add(self, row: Row, trace: Trace) -> None:
        self._rows.append(row)
        self._steps += [(row["run"], *step) for step in trace]

    def add_reads(self, codes: Iterable[Fingerprint | None], reads: Sequence[Read]) -> None:
        """Record what a run of this code has taken from outside."""
        self._has_new_inputs |= self._inputs.add(codes, reads)

    def add_tables(self, runs: pa.Table, traces: pa.Table) -> None:
        if self._lock_lost.is_set():
            raise StorageError(f"another process has taken over {self.folder}; run the same command again")
        if self._has_new_inputs:  # First, so that no row is ever stored without them.
            write_manifest(self.folder, self._manifest | {INPUTS: self._inputs.records})
            self._has_new_inputs = False
        number = max(self._runs.last_number, self._traces.last_number) + 1
        self._traces.append(traces, number)
        self._runs.append(runs, number)

    def flush(self, final: bool = False) -> None:
        """Write the waiting rows if it is time."""
        if not final and time.monotonic() - self._flushed_at < _FLUSH_SECONDS:
            return
        if self._rows:
            columns = dict(zip(TRACES.names, zip(*self._steps))) or {name: [] for name in TRACES.names}
            self.add_tables(table_of(self._rows), pa.table(columns, TRACES))
            self._rows, self._steps = [], []
            self._unmerged += 1
        if final or self._unmerged >= _MERGE_AT:
            self._unmerged = 0
            self._runs.merge_tail()
            self._traces.merge_tail()
        self._flushed_at = time.monotonic()

    def fetch(self, runs: Collection[str]) -> dict[str, tuple[Row, Trace]]:
        """The stored rows and traces of these runs."""
        if not runs:
            return {}
        is_wanted = pc.field("run").isin(list(runs))
        found: dict[str, tuple[Row, Trace]] = {
            row["run"]: (row, []) for row in load_runs(self.folder).filter(is_wanted).to_pylist()
        }
        for run, *step in zip(*(column.to_pylist() for column in load_traces(self.folder).filter(is_wanted).columns)):
            found[run][1].append(tuple(step))
        return found


@contextmanager
def open_store(folder: Path, manifest: dict[str, Any], inputs: Inputs | None = None) -> Iterator[Store]:
    """Lock a folder and bring its manifest up to date. Whatever ends the block, waiting rows are written."""
    with locked(make_folder(folder)) as lock_lost:
        earlier = earlier_manifest(folder)
        manifest = manifest | {key: earlier.get(key, {}) | manifest.get(key, {}) for key in ACCUMULATED}
        write_manifest(folder, manifest)
        store = Store(folder, lock_lost, manifest, inputs or Inputs(manifest))
        try:
            yield store
        finally:
            store.flush(final=True)
