"""The race of studies that were begun in format 3 or older: TPE proposes, and Wilcoxon's test stops trials.

Several trials are under way at once, each with a batch of runs out. The driver always waits for the oldest
batch, so its decisions come in one order however the workers are timed. That makes a study a function of
its seed and its runs' results, and resuming is simply replaying it against the store.
"""

import contextlib
import math
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution

from metaseq.basics.errors import InputError
from metaseq.campaign.plan import PlannedRun
from metaseq.core.roles import Method
from metaseq.tune.course import Course
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.pruning import trails_the_best, trails_the_leader
from metaseq.tune.sampling import Informed, suggest
from metaseq.tune.scoring import Scoring
from metaseq.tune.space import Space
from metaseq.tune.spec import MOST_TRIALS, Goal, Study
from metaseq.tune.trials import Candidate

_BATCH = 2
_FIRST_VERDICT = 4
_RUNS_A_TRIAL = 3
"""So many runs are out for each of `concurrent`, even when fewer trials are left."""


def former_sampler(study: Study, course: Course) -> optuna.samplers.BaseSampler:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        sampler = optuna.samplers.TPESampler(seed=study.seed, n_startup_trials=_random_trials(course))
    return Informed(sampler) if course.is_wide else sampler


def _next_runs(candidate: Candidate, least: int) -> list[PlannedRun]:
    done = len(candidate.scores)
    return candidate.runs[done : done + max(least, done // 4 if done else _FIRST_VERDICT)]


def _random_trials(course: Course) -> int:
    trials = course.goals[0].trials
    return 10 if trials == MOST_TRIALS and course.is_wide else min(max(trials // 5, 4), 20)


class FormerRace:
    def __init__(
        self,
        journal: optuna.Study,
        space: Space,
        evaluator: Evaluator,
        runs_of: Callable[..., list[PlannedRun]],
        course: Course,
    ) -> None:
        self._journal, self._space, self._evaluator, self._runs_of = journal, space, evaluator, runs_of
        self._course, self._under_way = course, deque[Candidate]()
        self._seconds, self._timed_runs = 0.0, 0
        self._batches: dict[int, list[PlannedRun]] = {}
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
            self._batches[0] = _next_runs(untuned, _BATCH)
            self._advance(untuned, scoring)
        verdicts = 0
        for goal in course.goals:
            reserve = last_rounds * (1 + verdicts)
            self._fill(goal, reserve)
            while under_way:
                self._advance(candidate := under_way.popleft(), scoring)
                if candidate.state == "running" and not self._fits(goal, reserve):
                    candidate.finish("pruned")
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
        batch = _next_runs(candidate, share if self._course.is_wide and not is_new else _BATCH)
        self._batches[candidate.trial.number] = batch
        self._evaluator.order(batch)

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
            candidate.finish("failed", str(error))
            return candidate

    def _admit(self, candidate: Candidate, method: Method) -> Candidate:
        candidate.method, candidate.runs = method, self._runs_of(f"trial-{candidate.trial.number}", method)
        candidate.trial.set_user_attr("method", method.to_dict())
        self.candidates.append(candidate)
        return candidate

    def _advance(self, candidate: Candidate, scoring: Scoring) -> None:
        batch = self._batches.pop(candidate.trial.number)
        observations = self._evaluator.wait(batch)
        usual = self._seconds / max(self._timed_runs, 1)  # For a run that took its worker with it.
        self._seconds += sum(observed.seconds or usual for observed in observations)
        self._timed_runs += len(observations)
        for run, observed in zip(batch, observations):
            if observed.error:
                candidate.finish("failed", observed.error)
                return
            candidate.add_score(scoring.score(run, observed))
        if len(candidate.scores) == len(candidate.runs):
            candidate.finish("complete")
            self._best = min(self._best or candidate, candidate, key=lambda one: (one.score, one.trial.number))
        elif self._trails(candidate):
            candidate.finish("pruned")

    def _trails(self, candidate: Candidate) -> bool:
        if self._best is None:
            return False
        rivals = [one.scores for one in self._under_way if self._course.is_wide]
        return trails_the_best(candidate.scores, self._best.scores) or trails_the_leader(candidate.scores, rivals)

    def rerun_finalists(self, count: int, scoring: Scoring) -> dict[int, float]:
        """Return the scores of the best few trials on fresh seeds, since the best of many owes much to luck."""
        complete = [candidate for candidate in self.candidates if candidate.state == "complete"]
        finalists = {}
        for one in sorted(complete, key=lambda candidate: candidate.score)[:count]:
            finalists[one.trial.number] = self._runs_of(f"final-{one.trial.number}", one.method, fresh=True)
        self._evaluator.order(run for runs in finalists.values() for run in runs)
        return {
            number: float(np.mean(scoring.scores(runs, self._evaluator.wait(runs))))
            for number, runs in finalists.items()
        }
