"""Bringing several campaign folders together, such as those of a job array's shards."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from metaseq.basics.errors import InputError
from metaseq.basics.text import counted, figure
from metaseq.campaign.duplicates import TELLING
from metaseq.campaign.loading import MANIFEST, STUDY, load_manifest, load_runs, load_traces, read_plan_table, read_runs
from metaseq.campaign.revisions import changes
from metaseq.campaign.schema import FINISHED
from metaseq.campaign.status import write_plan
from metaseq.campaign.store import ACCUMULATED, SET_ASIDE, open_store


class Merged(NamedTuple):
    """`repeated` runs had a row already, with the same result. `conflicts` says in words what disagreed."""

    runs: int
    repeated: int
    conflicts: list[str]


def merge(sources: Sequence[Path], out: Path) -> Merged:
    """Add the sources' runs to `out`. The sources stay as they are."""
    folders = {folder.resolve(): folder for folder in [*[out] * (out / MANIFEST).exists(), *sources]}
    manifests = {folder: load_manifest(folder) for folder in folders.values()}
    if studies := [folder for folder in manifests if (folder / STUDY).exists()]:
        raise InputError(f"{studies[0]} holds a study, and only campaigns can be merged")
    for folder in manifests:  # So that a damaged folder stops the merge before it has begun.
        read_runs(folder, TELLING)
    by_age = sorted(manifests, key=lambda folder: (folder / MANIFEST).stat().st_mtime_ns)
    manifest, conflicts = _merge_manifests([(folder, manifests[folder]) for folder in by_age])
    plans = [
        plan
        for folder in by_age[::-1]
        if not changes(manifests[folder], manifest) and (plan := read_plan_table(folder))
    ]
    with open_store(out, manifest) as store:
        for folder in manifests:
            if folder.resolve() != out.resolve():
                runs, traces = load_runs(folder), load_traces(folder)
                store.add_tables(runs, traces)
        displaced = store.settle()
        if plans:
            planned = pa.concat_tables(plans)
            firsts = pc.index_in(planned["run"].unique(), planned["run"].combine_chunks())
            write_plan(out, planned.take(firsts))
        kept = store.fetch({row["run"] for row in displaced})
    results = [row for row in displaced if row["status"] in FINISHED]
    differing = [row for row in results if any(row[key] != kept[row["run"]][0][key] for key in ("cost", "solution"))]
    conflicts += [
        f"{row['method']} on {row['instance']}, seed {row['seed']}: "
        f"kept the earlier result, {_cost(kept[row['run']][0])}; the other, {_cost(row)}, is in {out / SET_ASIDE}"
        for row in differing
    ]
    return Merged(len(read_runs(out, ["run"])), len(results) - len(differing), conflicts)


def _cost(row: Mapping[str, Any]) -> str:
    return row["status"] if row["cost"] is None else f"cost {figure(row['cost'])}"


def _merge_manifests(manifests: list[tuple[Path, dict[str, Any]]]) -> tuple[dict[str, Any], list[str]]:
    """Where they disagree, the later one holds."""
    merged: dict[str, Any] = {"methods": [], "groups": [], **{key: {} for key in ACCUMULATED}}
    conflicts = []
    for folder, manifest in manifests:
        conflicts += [
            f"in {folder}, {change}: the other folders' runs of {', '.join(names[:3])} are kept, but not reported"
            for change, names in changes(merged, manifest).items()
        ]
        references = {digest: value for digest, value in manifest["references"].items() if value is not None}
        if other := sum(merged["references"].get(digest, value) != value for digest, value in references.items()):
            conflicts.append(f"{folder} has other reference values for {counted(other, 'instance')}; they are used")
        merged["name"] = manifest["name"]
        for key in "methods", "groups":
            merged[key] = list(dict.fromkeys([*merged[key], *manifest[key]]))
        for key in ACCUMULATED:
            merged[key] |= references if key == "references" else manifest.get(key, {})
    return merged, conflicts
