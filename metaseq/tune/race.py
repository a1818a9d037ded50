"""The trials of a study, raced on paired runs.

A few trials are under way at once, each with a batch of runs out. The driver always waits for the oldest
batch, so its decisions come in one order however the workers are timed. That makes a study a function of
its seed and its runs' results, and resuming is simply replaying it against the store.
"""

import contextlib
import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import TrialState

from metaseq.basics.errors import InputError
from metaseq.campaign.plan import Run
from metaseq.core.roles import Method
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.scoring import Scoring
from metaseq.tune.space import Space
from metaseq.tune.spec import Study

JOURNAL = "optuna.journal"
_BATCH = 2
_FIRST_VERDICT = 4


@dataclass
class Candidate:
    """A trial. `state` is "running", "complete", "pruned" or "failed"."""

    trial: optuna.Trial
    method: Method | None = None
    runs: list[Run] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    state: str = "running"
    error: str | None = None

    @property
    def score(self) -> float:
        return float(np.mean(self.scores)) if self.scores else math.nan

    @property
    def next_runs(self) -> list[Run]:
        done = len(self.scores)
        return self.runs[done : done + (max(_BATCH, done // 4) if done else _FIRST_VERDICT)]


def open_journal(folder: Path, study: Study) -> optuna.Study:
    """A fresh journal. The replay writes it anew, so neither a torn line nor a running trial is left."""
    path = folder / JOURNAL
    for name in JOURNAL, f"{JOURNAL}.lock":
        (folder / name).unlink(missing_ok=True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        return optuna.create_study(
            storage=optuna.storages.JournalStorage(JournalFileBackend(str(path), JournalFileOpenLock(str(path)))),
            sampler=optuna.samplers.TPESampler(seed=study.seed, n_startup_trials=min(max(study.trials // 5, 4), 20)),
            pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.15, n_startup_steps=_FIRST_VERDICT),
            study_name=study.name,
        )


class Race:
    def __init__(
        self, journal: optuna.Study, space: Space, evaluator: Evaluator, runs_of: Callable[[str, Method], list[Run]]
    ) -> None:
        self._journal, self._space, self._evaluator, self._runs_of = journal, space, evaluator, runs_of
        self.candidates: list[Candidate] = []

    def run(self, study: Study, watch: Callable[[int], None]) -> Scoring:
        """Race all the trials, the untuned method first and alone. Returns the scoring that it sets."""
        untuned = self._add_untuned(study.method)
        scoring = Scoring(study.objective, untuned.runs, self._evaluator.wait(untuned.runs))
        while untuned.state == "running":
            self._advance(untuned, scoring)
        under_way: deque[Candidate] = deque()
        while under_way or len(self.candidates) < study.trials:
            if len(under_way) < study.concurrent and len(self.candidates) < study.trials:
                candidate = self._propose()
            else:
                self._advance(candidate := under_way.popleft(), scoring)
            if candidate.state == "running":
                self._evaluator.order(candidate.next_runs)
                under_way.append(candidate)
            watch(len(self.candidates) - len(under_way))
        return scoring

    def _add_untuned(self, method: Method) -> Candidate:
        """Its parameters are recorded as far as they lie in the space."""
        known: dict[str, tuple[BaseDistribution, Any]] = {}

        def keep(name: str, distribution: Any, current: Any) -> Any:
            choices = getattr(distribution, "choices", None)
            if (
                current in choices
                if choices
                else current is not None and distribution.low <= current <= distribution.high
            ):
                known[name] = distribution, current
            elif choices:
                raise InputError("outside the space")
            return current

        with contextlib.suppress(InputError):
            self._space.sample(keep)
        self._journal.enqueue_trial({name: value for name, (_, value) in known.items()})
        candidate = Candidate(self._journal.ask({name: distribution for name, (distribution, _) in known.items()}))
        return self._admit(candidate, method)

    def _propose(self) -> Candidate:
        candidate = Candidate(self._journal.ask())
        try:
            return self._admit(
                candidate,
                self._space.sample(lambda name, distribution, current: _suggest(candidate.trial, name, distribution)),
            )
        except InputError as error:
            self.candidates.append(candidate)
            self._finish(candidate, "failed", str(error))
            return candidate

    def _admit(self, candidate: Candidate, method: Method) -> Candidate:
        candidate.method, candidate.runs = method, self._runs_of(f"trial-{candidate.trial.number}", method)
        candidate.trial.set_user_attr("method", method.to_dict())
        self.candidates.append(candidate)
        return candidate

    def _advance(self, candidate: Candidate, scoring: Scoring) -> None:
        runs = candidate.next_runs
        for run, observed in zip(runs, self._evaluator.wait(runs)):
            if observed.error:
                self._finish(candidate, "failed", observed.error)
                return
            candidate.trial.report(score := scoring.score(run, observed), step=len(candidate.scores))
            candidate.scores.append(score)
        if len(candidate.scores) == len(candidate.runs):
            self._finish(candidate, "complete")
            return
        with warnings.catch_warnings():  # scipy warns of ties and small samples, which a race always has.
            warnings.simplefilter("ignore")
            if candidate.trial.should_prune():
                self._finish(candidate, "pruned")

    def _finish(self, candidate: Candidate, state: str, error: str | None = None) -> None:
        candidate.state, candidate.error = state, error
        if error:
            candidate.trial.set_user_attr("error", error)
        told = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}[state]
        self._journal.tell(candidate.trial, candidate.score if state == "complete" else None, told)


def _suggest(trial: optuna.Trial, name: str, distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    if isinstance(distribution, IntDistribution):
        return trial.suggest_int(name, distribution.low, distribution.high, log=distribution.log)
    assert isinstance(distribution, FloatDistribution)
    value = float(f"{trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log):.3g}")
    return min(max(value, distribution.low), distribution.high)  # Three digits are all that a study can tell.
