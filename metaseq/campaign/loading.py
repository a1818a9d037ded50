"""Reading a campaign's folder, which is safe while it is being written."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from metaseq.basics.errors import InputError, StorageError
from metaseq.campaign.duplicates import KEPT, TELLING, fates_of_runs, fates_of_traces
from metaseq.campaign.parts import Parts
from metaseq.campaign.revisions import current_rows
from metaseq.campaign.schema import FORMAT, PLANNED, READABLE, REPEATING, RUNS, TRACES
from metaseq.compiler.arrays import Ints

MANIFEST = "campaign.json"
STUDY = "study.json"
PLAN = "plan.parquet"


def load_runs(folder: str | Path, *, current: bool = False) -> pa.Table:
    """One row for each stored run, failed ones included. It works while the campaign is running.

    Args:
        current: Leave out the runs that were made before an edit of your code, as the report does.
    """
    return current_runs(Path(folder), read_runs(folder)) if current else read_runs(folder)


def load_traces(folder: str | Path) -> pa.Table:
    """One row for each improvement of each run. The column `run` joins it to the runs."""
    runs, parts = read_runs(folder, TELLING), parts_of(folder)[1]
    files = parts.read()
    if not files:
        return parts.joined(files)
    return _kept(parts.joined(files), fates_of_traces(list(files.values()), runs))


def read_runs(folder: str | Path, columns: Sequence[str] | None = None, compact: bool = False) -> pa.Table:
    """If `compact`, the columns that repeat a few texts come as dictionaries."""
    parts, needed = parts_of(folder)[0], columns and list(dict.fromkeys([*columns, *TELLING]))
    runs = parts.joined(parts.read(needed, REPEATING if compact else ()), needed).unify_dictionaries()
    return _kept(runs, fates_of_runs(runs)).select(columns or runs.column_names)


def read_figures(folder: Path) -> pa.Table:
    """The runs without their long texts, in as little memory as can be."""
    columns = [
        name for name in parts_of(folder)[0].column_names() if name not in ("solution", "key", "operator_counts")
    ]
    return read_runs(folder, columns, compact=True)


def _kept(table: pa.Table, fates: Ints) -> pa.Table:
    return table if (fates == KEPT).all() else table.filter(fates == KEPT)


def load_manifest(folder: str | Path) -> dict[str, Any]:
    path = Path(folder, MANIFEST)
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{folder} holds no campaign: it has no {MANIFEST}") from None
    except (OSError, ValueError) as error:
        raise StorageError(f"cannot read {path}: {error}") from None
    if manifest.get("format") not in READABLE:
        raise StorageError(f"{path} has format {manifest.get('format')}, and this metaseq reads {FORMAT}; upgrade it")
    return manifest


def parts_of(folder: str | Path) -> tuple[Parts, Parts]:
    load_manifest(folder)
    return Parts(Path(folder, "runs"), RUNS), Parts(Path(folder, "traces"), TRACES)


def earlier_manifest(folder: Path) -> dict[str, Any]:
    """The manifest of a folder that may be new."""
    return load_manifest(folder) if (folder / MANIFEST).exists() else {}


def read_plan_table(folder: Path) -> pa.Table | None:
    return Parts(folder, PLANNED).read_file(folder / PLAN) if (folder / PLAN).exists() else None


def current_runs(folder: Path, runs: pa.Table) -> pa.Table:
    planned = read_plan_table(folder) if runs["code"].null_count < len(runs) else None
    return current_rows(runs, load_manifest(folder), PLANNED.empty_table() if planned is None else planned)
