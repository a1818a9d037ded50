"""What is left to do of a campaign, given what a folder holds."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.campaign.keys import stored_spellings
from metaseq.campaign.loading import MANIFEST, read_runs
from metaseq.campaign.plan import Plan, Run
from metaseq.campaign.schema import FINISHED, PLANNED


class Shard(NamedTuple):
    """One of `total` even parts of a campaign, from 1."""

    number: int = 1
    total: int = 1

    @classmethod
    def parse(cls, text: str | None) -> "Shard":
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", "1/1" if text is None else str(text).strip())
        if not (match and 1 <= int(match[1]) <= int(match[2])):
            raise InputError(f"a shard is I/N with I from 1 to N, such as 1/4, not {text!r}")
        return cls(int(match[1]), int(match[2]))

    def holds(self, numbers: Any) -> Any:
        return numbers % self.total == self.number - 1


@dataclass
class Work:
    """A shard's runs, sorted by what is to be done about them.

    Attributes:
        planned: All the campaign's runs, for `metaseq status`.
        missing: The runs to make, by key.
        aliases: Runs whose result is stored under another name, each with that run's id.
    """

    planned: pa.Table
    total: int = 0
    failed: int = 0
    missing: dict[str, list[Run]] = field(default_factory=dict)
    aliases: list[tuple[Run, str]] = field(default_factory=list)


def survey(plan: Plan, folder: Path | None, shard: Shard, retry_failed: bool) -> Work:
    statuses: dict[str, str] = {}
    by_key: dict[str, str] = {}
    if folder and (folder / MANIFEST).exists():
        stored = read_runs(folder, ["run", "key", "status", "settings"])
        plan = plan.as_stored(stored_spellings(stored["settings"].unique().to_pylist()))
        statuses = dict(zip(stored["run"].to_pylist(), stored["status"].to_pylist()))
        by_key = {key: run for run, key in zip(statuses, stored["key"].to_pylist()) if statuses[run] == "ok"}
    work, blocks, seeds = Work(PLANNED.empty_table()), [], len(plan.campaign.seeds)
    ranks: dict[str, int] = {}
    for cell in plan.cells:
        first, ids = ranks.setdefault(cell.identity, len(ranks)) * seeds, []
        for number, seed in enumerate(plan.campaign.seeds, start=first):
            ids.append((run := Run(cell, seed)).id)
            if not shard.holds(number):
                continue
            work.total, status = work.total + 1, statuses.get(ids[-1])
            if status is not None and (status in FINISHED or not retry_failed):
                work.failed += status not in FINISHED
            elif (key := run.key) in by_key:
                work.aliases.append((run, by_key[key]))
            else:
                work.missing.setdefault(key, []).append(run)
        blocks.append((ids, first))
    work.planned = pa.table(
        [
            [one for ids, _ in blocks for one in ids],
            pa.array([cell.label for cell in plan.cells]).take(cells := np.repeat(np.arange(len(blocks)), seeds)),
            pa.array([cell.budget.time_limit for cell in plan.cells], pa.float64()).take(cells),
            np.add.outer([first for _, first in blocks], np.arange(seeds)).ravel(),
        ],
        schema=PLANNED,
    )
    return work


class CopyCheck:
    """Whether a result holds for another instance too. A problem's own `content` may have left something out."""

    def __init__(self) -> None:
        self._costs: dict[tuple[int, str], float] = {}
        self._has_warned = False

    def holds(self, row: Mapping[str, Any], run: Run) -> bool:
        problem = run.cell.instance.problem
        if (key := (id(problem), row["solution"])) not in self._costs:
            try:
                self._costs[key] = problem.evaluate(problem.read_record(json.loads(row["solution"])))
            except InputError:
                self._costs[key] = math.nan
        is_right = math.isclose(self._costs[key], row["cost"], rel_tol=1e-9, abs_tol=1e-9)
        if not (is_right or self._has_warned):
            self._has_warned = True
            note(f"{run.cell.instance.name} has another instance's hash, but not its costs; check its content().")
        return is_right
