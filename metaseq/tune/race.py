"""The trials of a study, raced on paired runs.

A few trials are under way at once, each with a handful of runs out. The driver always waits for the oldest
handful, so its decisions come in one order however the workers are timed. That makes a study a function of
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

from metaseq.campaign.plan import Run
from metaseq.core.errors import InputError
from metaseq.core.roles import Method
from metaseq.tune.bench import Bench
from metaseq.tune.scoring import Scoring
from metaseq.tune.space import Space
from metaseq.tune.spec import Study

JOURNAL = "optuna.journal"
_HANDFUL = 2
_FIRST_VERDICT = 4


@dataclass
class Entrant:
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
        return self.runs[done : done + (max(_HANDFUL, done // 4) if done else _FIRST_VERDICT)]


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
        self, journal: optuna.Study, space: Space, bench: Bench, runs_of: Callable[[str, Method], list[Run]]
    ) -> None:
        self._journal, self._space, self._bench, self._runs_of = journal, space, bench, runs_of
        self.entrants: list[Entrant] = []

    def run(self, study: Study, watch: Callable[[int], None]) -> Scoring:
        """Race all the trials, the untuned method first and alone. Returns the scoring that it sets."""
        untuned = self._enter_untuned(study.method)
        scoring = Scoring(study.objective, untuned.runs, self._bench.wait(untuned.runs))
        while untuned.state == "running":
            self._advance(untuned, scoring)
        under_way: deque[Entrant] = deque()
        while under_way or len(self.entrants) < study.trials:
            if len(under_way) < study.concurrent and len(self.entrants) < study.trials:
                entrant = self._enter()
            else:
                self._advance(entrant := under_way.popleft(), scoring)
            if entrant.state == "running":
                self._bench.order(entrant.next_runs)
                under_way.append(entrant)
            watch(len(self.entrants) - len(under_way))
        return scoring

    def _enter_untuned(self, method: Method) -> Entrant:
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
        entrant = Entrant(self._journal.ask({name: distribution for name, (distribution, _) in known.items()}))
        return self._admit(entrant, method)

    def _enter(self) -> Entrant:
        entrant = Entrant(self._journal.ask())
        try:
            return self._admit(
                entrant,
                self._space.sample(lambda name, distribution, current: _suggest(entrant.trial, name, distribution)),
            )
        except InputError as error:
            self.entrants.append(entrant)
            self._finish(entrant, "failed", str(error))
            return entrant

    def _admit(self, entrant: Entrant, method: Method) -> Entrant:
        entrant.method, entrant.runs = method, self._runs_of(f"trial-{entrant.trial.number}", method)
        entrant.trial.set_user_attr("method", method.to_dict())
        self.entrants.append(entrant)
        return entrant

    def _advance(self, entrant: Entrant, scoring: Scoring) -> None:
        runs = entrant.next_runs
        for run, finish in zip(runs, self._bench.wait(runs)):
            if finish.error:
                self._finish(entrant, "failed", finish.error)
                return
            entrant.trial.report(score := scoring.score(run, finish), step=len(entrant.scores))
            entrant.scores.append(score)
        if len(entrant.scores) == len(entrant.runs):
            self._finish(entrant, "complete")
            return
        with warnings.catch_warnings():  # scipy warns of ties and small samples, which a race always has.
            warnings.simplefilter("ignore")
            if entrant.trial.should_prune():
                self._finish(entrant, "pruned")

    def _finish(self, entrant: Entrant, state: str, error: str | None = None) -> None:
        entrant.state, entrant.error = state, error
        if error:
            entrant.trial.set_user_attr("error", error)
        told = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}[state]
        self._journal.tell(entrant.trial, entrant.score if state == "complete" else None, told)


def _suggest(trial: optuna.Trial, name: str, distribution: BaseDistribution) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    if isinstance(distribution, IntDistribution):
        return trial.suggest_int(name, distribution.low, distribution.high, log=distribution.log)
    assert isinstance(distribution, FloatDistribution)
    value = float(f"{trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log):.3g}")
    return min(max(value, distribution.low), distribution.high)  # Three digits are all that a study can tell.
