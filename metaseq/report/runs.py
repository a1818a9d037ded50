"""Stored runs as arrays, with each run's distance from its instance's reference."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from metaseq.basics.text import counted
from metaseq.campaign.loading import current_runs, load_manifest, load_traces, read_figures
from metaseq.campaign.schema import FINISHED
from metaseq.compiler.arrays import Floats, Ints

_FAIR_SHARE, _CLOCK_STEP = 0.8, 0.02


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
        self.table = read_figures(folder)
        stored, self.table = len(self.table), current_runs(folder, self.table)
        self.outdated, by_time = stored - len(self.table), pc.sort_indices(self.table["finished_at"])
        for index, name in enumerate(self.table.column_names):  # One at a time, so as not to hold two tables.
            self.table = self.table.set_column(index, name, self.table[name].take(by_time))
        statuses, costs = self.table["status"], self.numbers("cost")
        self.has_failed = ~pc.is_in(statuses, pa.array(FINISHED)).to_numpy()
        # Format 1 stored an infinite cost as "ok".
        self.is_ok = pc.equal(statuses, "ok").to_numpy() & np.isfinite(costs)
        self.costs, self.seconds = np.where(self.is_ok, costs, np.nan), self.numbers("seconds")
        self.signs = np.where(self.numbers("maximize") == 1, -1, 1)
        self.bounds = np.where(self.signs > 0, self.numbers("lower_bound"), self.numbers("upper_bound"))
        self.methods = _told_apart(
            self.text("method"),
            self.text("problem"),
            self.codes("settings") * (len(self.table) + 1) + self.codes("budget"),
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
            **self._fairness(),
            "infeasible": infeasible
            and f"Nothing feasible was found in {counted(infeasible, 'run')}: in no mean, and last in the tests.",
            "gap": zeros and f"Where the reference is 0 ({counted(zeros, 'instance')}), the gap is cost / (1 + cost).",
        }
        return {caption: text for caption, text in remarks.items() if text}

    def _fairness(self) -> dict[str, Any]:
        """A time limit is the same for all only if each run has a core of the same kind."""
        is_timed = pc.equal(self.table["stop_reason"], "time_limit").fill_null(False).to_numpy()
        budgets = self.text("budget")
        threads = {budget: json.loads(budget or "{}").get("threads", 1) for budget in set(budgets)}
        due = _FAIR_SHARE * self.seconds * np.array(list(map(threads.get, budgets))) - _CLOCK_STEP
        starved = int((is_timed & (self.numbers("cpu_seconds") < due)).sum())
        cpus = sorted(self.table["cpu"].filter(is_timed).unique().drop_null().to_pylist())
        return {
            "cores": starved
            and f"{counted(starved, 'run')} with a time limit had under {_FAIR_SHARE:.0%} of a core for each thread.",
            "CPUs": len(cpus) > 1 and f"Runs with a time limit were made on different CPUs: {', '.join(cpus)}.",
        }

    def best(self, values: Floats, rows: Ints) -> float:
        """The least of one instance's values, or the greatest if it is maximised."""
        return float(self.signs[rows[0]] * (self.signs[rows] * values[rows]).min())

    def text(self, column: str) -> list[Any]:
        """Equal texts are one object."""
        encoded = self._encoded(column)
        texts = np.array([*encoded.dictionary.to_pylist(), None], object)
        return texts[encoded.indices.fill_null(-1).to_numpy()].tolist()

    def codes(self, column: str) -> Ints:
        """A number for each text of a column, from 0."""
        return np.unique(self._encoded(column).indices.fill_null(-1).to_numpy(), return_inverse=True)[1]

    def _encoded(self, column: str) -> pa.DictionaryArray:
        return self.table[column].combine_chunks().dictionary_encode()

    def numbers(self, column: str) -> Floats:
        return self.table[column].cast("float64").to_numpy()

    @cached_property
    def references(self) -> Floats:
        """For each run, its instance's given reference, or else the best cost that any run found."""
        instance = self.codes("instance_hash")
        hashes = self.table["instance_hash"].take(np.unique(instance, return_index=True)[1]).to_pylist()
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
        instance = self.codes("instance_hash")
        horizons = np.zeros(len(self.costs))
        np.fmax.at(horizons, instance, np.fmax(self.numbers("time_limit"), self.seconds * ~self.has_failed))
        rows, seconds, gaps = self.steps
        falls = gap_falls(rows, np.clip(gaps, 0, 1))
        return np.subtract(1, np.bincount(rows, falls * (1 - seconds / horizons[instance[rows]]), len(self.costs)))


def gap_falls(rows: Ints, gaps: Floats) -> Floats:
    """By how much each improvement lowers its run's gap, which is 1 before the first."""
    return np.where(np.diff(rows, prepend=-1) == 0, np.roll(gaps, 1), 1) - gaps


def _told_apart(names: Sequence[str], scopes: Sequence[Any], contents: Sequence[Any] | Ints) -> list[str]:
    versions: dict[tuple[str, Any], dict[Any, int]] = defaultdict(dict)
    for name, scope, content in zip(names, scopes, contents):
        versions[name, scope].setdefault(content, len(versions[name, scope]) + 1)
    return [
        name if len(known := versions[name, scope]) == 1 else f"{name} ({known[content]})"
        for name, scope, content in zip(names, scopes, contents)
    ]
