"""A study's trials, and the journal in which Optuna keeps them."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from metaseq.campaign.plan import PlannedRun
from metaseq.core.roles import Method
from metaseq.tune.course import JOURNAL

_TOLD = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


@dataclass
class Candidate:
    """A trial. `state` is "running", "complete", "pruned" or "failed". With all of `runs` made, it is complete."""

    trial: optuna.Trial
    method: Method | None = None
    runs: list[PlannedRun] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    state: str = "running"
    error: str | None = None

    @property
    def score(self) -> float:
        return float(np.mean(self.scores)) if self.scores else math.nan

    def add_score(self, score: float) -> None:
        self.trial.report(score, step=len(self.scores))
        self.scores.append(score)

    def finish(self, state: str, error: str | None = None) -> None:
        self.state, self.error = state, error
        if error:
            self.trial.set_user_attr("error", error)
        self.trial.study.tell(self.trial, self.score if state == "complete" else None, _TOLD[state])


class _UnsyncedFile(JournalFileBackend):
    """Optuna waits for the disk at each entry, which would allow only 500 runs a second. Ours can be written anew."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path = path

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            file.writelines(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)


def open_journal(folder: Path, name: str, sampler: optuna.samplers.BaseSampler) -> optuna.Study:
    """Open a fresh journal. The replay writes it anew, so neither a torn line nor a running trial is left."""
    path = folder / JOURNAL
    path.unlink(missing_ok=True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = optuna.storages.JournalStorage(_UnsyncedFile(path))
    return optuna.create_study(storage=storage, sampler=sampler, pruner=optuna.pruners.NopPruner(), study_name=name)


def earlier_values(folder: Path) -> list[dict[str, Any]]:
    """Return the values of each trial in the folder's journal, if it can be read. The last may be cut short."""
    try:
        storage = optuna.storages.JournalStorage(JournalFileBackend(str(folder / JOURNAL)))
        trials = optuna.load_study(study_name=None, storage=storage).get_trials(deepcopy=False)
    except (OSError, ValueError, KeyError):
        return []
    return [trial.params for trial in trials if "method" in trial.user_attrs]
