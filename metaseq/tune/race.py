"""The trials of a study, raced on paired runs.

Several trials are under way at once, each with a batch of runs out. The driver always waits for the oldest
batch, so its decisions come in one order however the workers are timed. That makes a study a function of
its seed and its runs' results, and resuming is simply replaying it against the store.
"""

import contextlib
import json
import math
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.storages.journal import JournalFileBackend
from optuna.trial import TrialState

from metaseq.basics.errors import InputError
from metaseq.campaign.plan import PlannedRun
from metaseq.core.roles import Method
from metaseq.tune.course import JOURNAL, Course
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.pruning import trails_the_best, trails_the_leader
from metaseq.tune.sampling import Informed, suggest
from metaseq.tune.scoring import Scoring
from metaseq.tune.space import Space
from metaseq.tune.spec import MOST_TRIALS, Goal, Study

_BATCH = 2
_FIRST_VERDICT = 4
_RUNS_A_TRIAL = 3
"""So many runs are out for each of `concurrent`, even when fewer trials are left."""


@dataclass
class Candidate:
    """A trial. `state` is "running", "complete", "pruned" or "failed"."""

    trial: optuna.Trial
    method: Method | None = None
    runs: list[PlannedRun] = field(default_factory=list)
    scores: list[float] = field(default_factory=list)
    state: str = "running"
    error: str | None = None
    batch: list[PlannedRun] = field(default_factory=list)

    @property
    def score(self) -> float:
        return float(np.mean(self.scores)) if self.scores else math.nan

    def next_runs(self, least: int) -> list[PlannedRun]:
        done = len(self.scores)
        return self.runs[done : done + max(least, done // 4 if done else _FIRST_VERDICT)]


class _UnsyncedFile(JournalFileBackend):
    """Optuna waits for the disk at each entry, which would allow only 500 runs a second. Ours can be written anew."""

    def __init__(self, path: Path) -> None:
        super().__init__(str(path))
        self._path = path

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            file.writelines(json.dumps(log, separators=(",", ":")) + "\n" for log in logs)


def open_journal(folder: Path, study: Study, course: Course) -> optuna.Study:
    """A fresh journal. The replay writes it anew, so neither a torn line nor a running trial is left."""
    path = folder / JOURNAL
    path.unlink(missing_ok=True)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(seed=study.seed, n_startup_trials=_random_trials(course))
        return optuna.create_study(
            storage=optuna.storages.JournalStorage(_UnsyncedFile(path)),
            sampler=Informed(sampler) if course.is_wide else sampler,
            pruner=optuna.pruners.NopPruner(),
            study_name=study.name,
        )


def _random_trials(course: Course) -> int:
    trials = course.goals[0].trials
    return 10 if trials == MOST_TRIALS and course.is_wide else min(max(trials // 5, 4), 20)


class Race:
    def __init__(
        self,
        journal: optuna.Study,
        space: Space,
        evaluator: Evaluator,
        runs_of: Callable[[str, Method], list[PlannedRun]],
        course: Course,
    ) -> None:
        self._journal, self._space, self._evaluator, self._runs_of = journal, space, evaluator, runs_of
        self._course, self._under_way = course, deque[Candidate]()
        self._seconds, self._timed_runs = 0.0, 0
        self._best: Candidate | None = None
        self.candidates: list[Candidate] = []

    def run(
        self, study: Study, last_rounds: float, spare: list[PlannedRun], watch: Callable[[int, float], None]
    ) -> Scoring:
        """Race all the trials, the untuned method first. Returns the scoring that it sets.

        Args:
            last_rounds: What follows the race, counted in training runs. CPU time must be left for it.
            spare: Some of those, which can fill the workers while the last trials end.
            watch: Gets the trials that have ended, and the share of the race that is done.
        """
        untuned, under_way, course = self._add_untuned(study.method), self._under_way, self._course
        self._evaluator.order(untuned.runs)
        if course.is_wide and course.goals[0].cpu_hours is None:
            self._fill(course.goals[0], last_rounds)
        scoring = Scoring(study.objective, untuned.runs, self._evaluator.wait(untuned.runs))
        while untuned.state == "running":
            untuned.batch = untuned.next_runs(_BATCH)
            self._advance(untuned, scoring)
        verdicts = 0
        for goal in course.goals:
            reserve = last_rounds * (1 + verdicts)
            self._fill(goal, reserve)
            while under_way:
                self._advance(candidate := under_way.popleft(), scoring)
                if candidate.state == "running" and not self._fits(goal, reserve):
                    self._finish(candidate, "pruned")
                elif candidate.state == "running":
                    self._send_on(candidate)
                self._fill(goal, reserve)
                if len(under_way) < course.concurrent / 3:
                    self._evaluator.order(spare)
                done, last = len(self.candidates) - len(under_way), course.goals[-1]
                watch(done, max(done / last.trials, self._seconds / 3600 / (last.cpu_hours or math.inf)))
            verdicts += len(self.candidates) > 1
        if not verdicts:
            needed = self._hours_with(len(untuned.runs) + last_rounds)
            raise InputError(f"cpu_hours leaves no time for a trial; raise it well above {needed:.2g}")
        return scoring

    def _fill(self, goal: Goal, last_rounds: float) -> None:
        while len(self._under_way) < self._course.concurrent and self._has_room(goal, last_rounds):
            if (candidate := self._propose()).state == "running":
                self._send_on(candidate, is_new=True)

    def _has_room(self, goal: Goal, last_rounds: float) -> bool:
        """For one more trial, even if it and all that are under way go to their ends."""
        if goal.cpu_hours is None or len(self.candidates) >= goal.trials:
            return len(self.candidates) < goal.trials
        runs = len(self.candidates[0].runs) + sum(len(one.runs) - len(one.scores) for one in self._under_way)
        return self._fits(goal, runs + last_rounds)

    def _fits(self, goal: Goal, runs: float) -> bool:
        return goal.cpu_hours is None or self._hours_with(runs) <= goal.cpu_hours

    def _hours_with(self, runs: float) -> float:
        """The `cpu_hours` that it takes to make so many more."""
        return self._seconds * (1 + runs / self._timed_runs) / 3600 / self._course.race_share

    def _send_on(self, candidate: Candidate, is_new: bool = False) -> None:
        self._under_way.append(candidate)
        share = _RUNS_A_TRIAL * self._course.concurrent // len(self._under_way)
        candidate.batch = candidate.next_runs(share if self._course.is_wide and not is_new else _BATCH)
        self._evaluator.order(candidate.batch)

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
                self._space.sample(lambda name, distribution, current: suggest(candidate.trial, name, distribution)),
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
        observations = self._evaluator.wait(candidate.batch)
        usual = self._seconds / max(self._timed_runs, 1)  # For a run that took its worker with it.
        self._seconds += sum(observed.seconds or usual for observed in observations)
        self._timed_runs += len(observations)
        for run, observed in zip(candidate.batch, observations):
            if observed.error:
                self._finish(candidate, "failed", observed.error)
                return
            candidate.trial.report(score := scoring.score(run, observed), step=len(candidate.scores))
            candidate.scores.append(score)
        if len(candidate.scores) == len(candidate.runs):
            self._finish(candidate, "complete")
            self._best = min(self._best or candidate, candidate, key=lambda one: (one.score, one.trial.number))
        elif self._trails(candidate):
            self._finish(candidate, "pruned")

    def _trails(self, candidate: Candidate) -> bool:
        if self._best is None:
            return False
        rivals = [one.scores for one in self._under_way if self._course.is_wide]
        return trails_the_best(candidate.scores, self._best.scores) or trails_the_leader(candidate.scores, rivals)

    def _finish(self, candidate: Candidate, state: str, error: str | None = None) -> None:
        candidate.state, candidate.error = state, error
        if error:
            candidate.trial.set_user_attr("error", error)
        told = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}[state]
        self._journal.tell(candidate.trial, candidate.score if state == "complete" else None, told)
