"""Stored runs as arrays, with each run's distance from its instance's reference."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from metaseq.basics.errors import unknown
from metaseq.campaign.loading import missing_runs, read_figures, read_plan_table
from metaseq.campaign.manifest import load_manifest
from metaseq.campaign.revisions import current_rows
from metaseq.campaign.schema import FINISHED
from metaseq.compiler.arrays import Floats, Ints

HIT = 1e-9
"""A run with no larger gap has reached the reference."""


class Slice(NamedTuple):
    """The rows of one method in one group: those with a cost by instance, and then the others."""

    group: str
    method: str
    instances: dict[str, Ints]
    failed: list[int]
    infeasible: list[int]

    @property
    def rows(self) -> Ints:
        return np.concatenate([np.zeros(0, np.int64), *self.instances.values()])

    @property
    def lost(self) -> list[int]:
        return self.failed + self.infeasible

    @property
    def all_rows(self) -> Ints:
        return np.concatenate([self.rows, np.array(self.lost, np.int64)])

    def mean(self, values: Floats) -> float:
        """The mean over instances of the mean over seeds."""
        return float(np.mean([values[rows].mean() for rows in self.instances.values()])) if self.instances else np.nan


def is_zero(references: Any) -> Any:
    return np.abs(references) < 1e-9


def relative_gap(costs: Any, references: Any) -> Any:
    """The excess as a share of the reference. No share of 0 exists, so there it is excess / (1 + excess)."""
    excess = costs - references
    return excess / np.where(is_zero(references), 1 + np.abs(excess), np.abs(references))


class Runs:
    """A campaign's current runs. A label that merged folders have with several settings or budgets is split.

    Attributes:
        current, outdated, missing: The numbers of runs that the campaign lists and has, has but no longer lists, and
            lists but lacks. They count all methods and groups, whichever are chosen.
    """

    def __init__(self, folder: Path, methods: Sequence[str] = (), groups: Sequence[str] = ()) -> None:
        """Only the chosen `methods` and `groups` are kept, but all runs count for the references."""
        self.folder, self.manifest = folder, load_manifest(folder)
        self.table: pa.Table = read_figures(folder)
        stored, planned = len(self.table), read_plan_table(folder)
        self.missing = 0 if planned is None else len(missing_runs(planned, self.table))
        self.table = current_rows(self.table, self.manifest, planned)
        del planned  # It is large, and the columns are about to be copied.
        self.outdated, self.current = stored - len(self.table), len(self.table)
        self._keep(pc.sort_indices(self.table["finished_at"]).to_numpy())
        self.references = self._references()
        self.methods = _told_apart(
            self.text("method"),
            self.text("problem"),
            self.codes("settings") * (len(self.table) + 1) + self.codes("budget"),
        )
        self.instances = _told_apart(self.text("instance"), self.text("group"), self.text("instance_hash"))
        self.stored = {"method": len(set(self.methods)), "group": len(set(self.text("group")))}
        if methods or groups:
            is_chosen = _are_chosen("method", methods, self.methods, self.text("method"))
            self._keep(rows := np.flatnonzero(is_chosen & _are_chosen("group", groups, self.text("group"))))
            self.references = self.references[rows]
            self.methods, self.instances = ([names[row] for row in rows] for names in (self.methods, self.instances))

    def _keep(self, rows: Ints) -> None:
        columns, self.table = dict(zip(self.table.column_names, self.table.columns)), None
        # Each column is let go of in turn, so as not to hold two tables.
        self.table = pa.table({name: columns.pop(name).take(rows) for name in list(columns)})
        statuses, costs = self.table["status"], self.numbers("cost")
        self.has_failed = ~pc.is_in(statuses, pa.array(FINISHED)).to_numpy()
        # Format 1 stored an infinite cost as "ok".
        self.is_ok = pc.equal(statuses, "ok").to_numpy() & np.isfinite(costs)
        self.costs, self.seconds = np.where(self.is_ok, costs, np.nan), self.numbers("seconds")
        self.signs = np.where(self.numbers("maximize") == 1, -1, 1)
        self.bounds = np.where(self.signs > 0, self.numbers("lower_bound"), self.numbers("upper_bound"))
        self.contents = self.codes("instance_hash")

    def _references(self) -> Floats:
        """For each run, its instance's given reference, or else the best cost that any run found."""
        instance = self.contents
        hashes = self.table["instance_hash"].take(np.unique(instance, return_index=True)[1]).to_pylist()
        best = np.full(len(hashes), np.nan)
        np.fmin.at(best, instance, self.signs * self.costs)
        best[instance] = self.signs * best[instance]
        given = self.manifest["references"]
        return np.array(
            [lowest if given.get(digest) is None else given[digest] for digest, lowest in zip(hashes, best)], float
        )[instance]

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
    def gaps(self) -> Floats:
        return self.signs * relative_gap(self.costs, self.references)

    @cached_property
    def hits(self) -> Floats:
        """Between whole numbers no gap is too small to count."""
        are_whole = (self.costs % 1 == 0) & (self.references % 1 == 0)
        return (self.gaps <= np.where(are_whole, 0, HIT)).astype(float)

    @cached_property
    def slices(self) -> list[Slice]:
        rows: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        failed, infeasible = (defaultdict[tuple[str, str], list[int]](list) for _ in range(2))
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
                (failed if self.has_failed[row] else infeasible)[group, method].append(row)
        return [
            Slice(
                *key, {name: np.array(found) for name, found in sorted(rows[key].items())}, failed[key], infeasible[key]
            )
            for key in sorted(ranks, key=ranks.__getitem__)
        ]

    def slices_by(self, key: str) -> dict[str, list[Slice]]:
        """By "group" or by "method"."""
        found: dict[str, list[Slice]] = defaultdict(list)
        for part in self.slices:
            found[getattr(part, key)].append(part)
        return found


def _told_apart(names: Sequence[str], scopes: Sequence[Any], contents: Sequence[Any] | Ints) -> list[str]:
    versions: dict[tuple[str, Any], dict[Any, int]] = defaultdict(dict)
    for name, scope, content in zip(names, scopes, contents):
        versions[name, scope].setdefault(content, len(versions[name, scope]) + 1)
    return [
        name if len(known := versions[name, scope]) == 1 else f"{name} ({known[content]})"
        for name, scope, content in zip(names, scopes, contents)
    ]


def _are_chosen(what: str, patterns: Sequence[str], *names: Sequence[str]) -> NDArray[np.bool_]:
    """The rows of which one of the `names` fits a pattern. Only * is special, since a grid's labels have brackets."""
    known, chosen = set().union(*names), set[str]()
    for pattern in patterns:
        fits = re.compile(".*".join(map(re.escape, pattern.split("*"))), re.DOTALL).fullmatch
        if not (found := {pattern} & known or set(filter(fits, known))):
            raise unknown(what, pattern, known)
        chosen |= found
    return np.array([not patterns or not chosen.isdisjoint(own) for own in zip(*names)], bool)
