"""Stored runs as arrays, with each run's distance from its instance's reference."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from metaseq.basics.text import counted
from metaseq.campaign.loading import current_runs, load_manifest, load_runs, load_traces
from metaseq.campaign.schema import FINISHED
from metaseq.compiler.arrays import Floats, Ints


class Slice(NamedTuple):
    """The rows of one method in one group, by instance, and the numbers of its runs that gave no cost."""

    group: str
    method: str
    instances: dict[str, Ints]
    failed: int
    infeasible: int

    @property
    def rows(self) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *self.instances.values()])

    def means(self, values: Floats) -> dict[str, float]:
        return {name: float(values[rows].mean()) for name, rows in self.instances.items()}

    def mean(self, values: Floats) -> float:
        """The mean over instances of the mean over seeds."""
        return float(np.mean(list(self.means(values).values()))) if self.instances else np.nan


def is_zero(references: Any) -> Any:
    return np.abs(references) < 1e-9


def relative_gap(costs: Any, references: Any) -> Any:
    """The excess as a share of the reference. No share of 0 exists, so there it is excess / (1 + excess)."""
    excess = costs - references
    return excess / np.where(is_zero(references), 1 + np.abs(excess), np.abs(references))


class Runs:
    """A campaign's runs. A label that was run with several settings or budgets is split, and so numbered."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.manifest = folder, load_manifest(folder)
        stored = load_runs(folder)
        self.table = current_runs(folder, stored).sort_by("finished_at")
        self.outdated = len(stored) - len(self.table)
        statuses, costs = np.array(self.text("status"), object), self.numbers("cost")
        self.has_failed = ~np.isin(statuses, FINISHED)
        self.is_ok = (statuses == "ok") & np.isfinite(costs)  # Format 1 stored an infinite cost as "ok".
        self.costs, self.seconds = np.where(self.is_ok, costs, np.nan), self.numbers("seconds")
        self.signs = np.where(self.numbers("maximize") == 1, -1, 1)
        self.bounds = np.where(self.signs > 0, self.numbers("lower_bound"), self.numbers("upper_bound"))
        self.methods = _told_apart(
            self.text("method"), self.text("problem"), list(zip(self.text("settings"), self.text("budget")))
        )
        self.instances = _told_apart(self.text("instance"), self.text("group"), self.text("instance_hash"))

    def remarks(self) -> dict[str, str]:
        """What a reader of the tables must know, by caption."""
        versions = {json.loads(text).get("metaseq") for text in self.table["versions"].unique().drop_null().to_pylist()}
        zeros = len(self.table["instance_hash"].filter(is_zero(self.references)).unique())
        late, infeasible = int(np.nansum(self.numbers("late"))), int((~self.is_ok & ~self.has_failed).sum())
        remarks = {
            "versions": len(versions) > 1
            and f"The tables mix runs of the metaseq versions {', '.join(sorted(versions))}.",
            "outdated": self.outdated and f"Left out: {counted(self.outdated, 'stored run')} made with earlier code.",
            "late": late and f"The answer came after the time limit in {counted(late, 'run')}.",
            "infeasible": infeasible
            and f"Nothing feasible was found in {counted(infeasible, 'run')}: in no mean, and last in the tests.",
            "gap": zeros and f"Where the reference is 0 ({counted(zeros, 'instance')}), the gap is cost / (1 + cost).",
        }
        return {caption: text for caption, text in remarks.items() if text}

    def best(self, values: Floats, rows: Ints) -> float:
        """The least of one instance's values, or the greatest if it is maximised."""
        return float(self.signs[rows[0]] * (self.signs[rows] * values[rows]).min())

    def text(self, column: str) -> list[Any]:
        return self.table[column].to_pylist()

    def numbers(self, column: str) -> Floats:
        return self.table[column].cast("float64").to_numpy()

    @cached_property
    def references(self) -> Floats:
        """For each run, its instance's given reference, or else the best cost that any run found."""
        hashes, instance = np.unique(np.array(self.text("instance_hash"), object), return_inverse=True)
        best = np.full(len(hashes), np.nan)
        np.fmin.at(best, instance, self.signs * self.costs)
        best[instance] = self.signs * best[instance]
        given = self.manifest["references"]
        return np.array(
            [lowest if given.get(digest) is None else given[digest] for digest, lowest in zip(hashes, best)], float
        )[instance]

    @cached_property
    def gaps(self) -> Floats:
        return self.signs * relative_gap(self.costs, self.references)

    @cached_property
    def hits(self) -> Floats:
        return (self.gaps <= 1e-9).astype(float)

    @cached_property
    def slices(self) -> list[Slice]:
        rows: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        failed, infeasible = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        ranks: dict[tuple[str, str], tuple[int, str, int, str]] = {}
        groups, labels = ({name: rank for rank, name in enumerate(self.manifest[key])} for key in ("groups", "methods"))
        for row, (group, label, method) in enumerate(zip(self.text("group"), self.text("method"), self.methods)):
            ranks[group, method] = (
                groups.get(group, len(groups)),
                group,
                labels.get(label, len(labels)),
                method,
            )
            if self.is_ok[row]:
                rows[group, method][self.instances[row]].append(row)
            else:
                (failed if self.has_failed[row] else infeasible)[group, method] += 1
        return [
            Slice(
                *key, {name: np.array(found) for name, found in sorted(rows[key].items())}, failed[key], infeasible[key]
            )
            for key in sorted(ranks, key=ranks.__getitem__)
        ]

    def by_group(self) -> Iterator[tuple[str, list[Slice]]]:
        for group in dict.fromkeys(part.group for part in self.slices):
            yield group, [part for part in self.slices if part.group == group and part.instances]

    @cached_property
    def steps(self) -> tuple[Ints, Floats, Floats]:
        """Every improvement: its run's row, its time, and its gap. They are sorted by row and time."""
        traces = load_traces(self.folder)
        traces = traces.append_column("row", pc.index_in(traces["run"], self.table["run"].combine_chunks())).drop_null()
        traces = traces.filter(pc.is_finite(traces["cost"])).sort_by([("row", "ascending"), ("seconds", "ascending")])
        rows = traces["row"].to_numpy().astype(np.int64)
        return (
            rows,
            traces["seconds"].to_numpy(),
            self.signs[rows] * relative_gap(traces["cost"].to_numpy(), self.references[rows]),
        )

    @cached_property
    def primal_integrals(self) -> Floats:
        """Each run's gap, kept from 0 to 1, averaged over the longest time that its instance was given."""
        instance = np.unique(np.array(self.text("instance_hash"), object), return_inverse=True)[1]
        horizons = np.zeros(len(self.costs))
        np.fmax.at(horizons, instance, np.fmax(self.numbers("time_limit"), self.seconds))
        rows, seconds, gaps = self.steps
        falls = gap_falls(rows, np.clip(gaps, 0, 1))
        return np.subtract(1, np.bincount(rows, falls * (1 - seconds / horizons[instance[rows]]), len(self.costs)))


def gap_falls(rows: Ints, gaps: Floats) -> Floats:
    """By how much each improvement lowers its run's gap, which is 1 before the first."""
    return np.where(np.diff(rows, prepend=-1) == 0, np.roll(gaps, 1), 1) - gaps


def _told_apart(names: Sequence[str], scopes: Sequence[Any], contents: Sequence[Any]) -> list[str]:
    versions: dict[tuple[str, Any], dict[Any, int]] = defaultdict(dict)
    for name, scope, content in zip(names, scopes, contents):
        versions[name, scope].setdefault(content, len(versions[name, scope]) + 1)
    return [
        name if len(known := versions[name, scope]) == 1 else f"{name} ({known[content]})"
        for name, scope, content in zip(names, scopes, contents)
    ]
