"""A campaign's folder: the tables `runs` and `traces`, and a manifest."""

import json
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from filelock import FileLock, Timeout

from metaseq.basics.errors import InputError, StorageError
from metaseq.basics.files import make_folder, write_text
from metaseq.campaign.parts import Parts
from metaseq.campaign.schema import FORMAT, RUNS, TRACES

MANIFEST = "campaign.json"
_FLUSH_SECONDS = 0.7
_SMALL_BYTES = 2**20
_MERGE_AT = 24

Row = dict[str, Any]
Trace = list[tuple[float, int, float]]


def load_runs(folder: str | Path) -> pa.Table:
    """One row for each stored run, failed ones included. It works while the campaign is running."""
    return _parts(folder)[0].read()


def load_traces(folder: str | Path) -> pa.Table:
    """One row for each improvement of each run. The column `run` joins it to the runs."""
    return _parts(folder)[1].read()


def load_manifest(folder: str | Path) -> dict[str, Any]:
    path = Path(folder, MANIFEST)
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no campaign: it has no {MANIFEST}") from None
    except (OSError, ValueError) as error:
        raise StorageError(f"cannot read {path}: {error}") from None
    if manifest.get("format") != FORMAT:
        raise StorageError(f"{path} has format {manifest.get('format')}, and this metaseq reads {FORMAT}; upgrade it")
    return manifest


def _parts(folder: str | Path) -> tuple[Parts, Parts]:
    load_manifest(folder)
    return Parts(Path(folder, "runs"), RUNS), Parts(Path(folder, "traces"), TRACES)


class Store:
    """The one writer of a folder. Rows wait in memory for less than a second."""

    def __init__(self, folder: Path) -> None:
        self.runs, self.traces = _parts(folder)
        for parts in self.runs, self.traces:
            make_folder(parts.folder)
            parts.tidy()
        self._written = max((part.last for part in self.runs.current() + self.traces.current()), default=0)
        # Traces are written first, so a crash can leave some whose runs will be made again.
        stored = self.runs.read(["run"])["run"].combine_chunks()
        self.traces.rewrite(lambda table: table.filter(pc.is_in(table["run"], stored)))
        self._rows: list[Row] = []
        self._steps: list[tuple[str, float, int, float]] = []
        self._flushed_at = time.monotonic()

    def add(self, row: Row, trace: Trace) -> None:
        self._rows.append(row)
        self._steps += [(row["run"], *step) for step in trace]

    def flush(self, final: bool = False) -> None:
        """Write the waiting rows if it is time."""
        if not final and time.monotonic() - self._flushed_at < _FLUSH_SECONDS:
            return
        if self._rows:
            columns = dict(zip(TRACES.names, zip(*self._steps))) or {name: [] for name in TRACES.names}
            self.traces.append(self._written + 1, pa.table(columns, TRACES))
            self.runs.append(self._written + 1, pa.Table.from_pylist(self._rows, RUNS))
            self._written, self._rows, self._steps = self._written + 1, [], []
        if final or self._written % _MERGE_AT == 0:
            for parts in self.runs, self.traces:
                parts.merge_tail(_SMALL_BYTES, at_least=2)
        self._flushed_at = time.monotonic()

    def fetch(self, runs: Collection[str]) -> dict[str, tuple[Row, Trace]]:
        """The stored rows and traces of these runs."""
        if not runs:
            return {}
        found: dict[str, tuple[Row, Trace]] = {
            row["run"]: (row, []) for row in _among(self.runs.read(), runs).to_pylist()
        }
        for run, *step in zip(*(column.to_pylist() for column in _among(self.traces.read(), runs).columns)):
            found[run][1].append(tuple(step))
        return found

    def forget(self, runs: Collection[str]) -> None:
        """Delete failed runs, which have no traces, so that they can be made again."""
        if runs:
            self.runs.rewrite(lambda table: table.filter(~pc.field("run").isin(list(runs))))


def _among(table: pa.Table, runs: Collection[str]) -> pa.Table:
    return table.filter(pc.field("run").isin(list(runs)))


@contextmanager
def open_store(folder: Path, manifest: dict[str, Any]) -> Iterator[Store]:
    """Lock a folder and bring its manifest up to date. Whatever ends the block, waiting rows are written."""
    lock = FileLock(make_folder(folder) / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise StorageError(f"another process is writing to {folder}; wait for it, or use another folder") from None
    except OSError as error:
        raise StorageError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        earlier = load_manifest(folder) if (folder / MANIFEST).exists() else {}
        merged = {key: earlier.get(key, {}) | manifest[key] for key in ("references", "published")}
        write_text(folder / MANIFEST, json.dumps({"format": FORMAT, **manifest, **merged}, indent=1))
        store = Store(folder)
        try:
            yield store
        finally:
            store.flush(final=True)
    finally:
        lock.release()
