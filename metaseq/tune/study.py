"""A study from its file to its verdict."""

import functools
import itertools
import random
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from metaseq.basics.errors import InputError, StorageError, naming
from metaseq.basics.files import write_text
from metaseq.campaign.inputs import Inputs
from metaseq.campaign.instances import Instance, as_they_are_now, load_group
from metaseq.campaign.keys import warn_of_doubts
from metaseq.campaign.loading import STUDY
from metaseq.campaign.manifest import earlier_manifest
from metaseq.campaign.plan import PlannedRun, as_stored, make_cells
from metaseq.campaign.revisions import code_entries, say_changes
from metaseq.campaign.spec import Group
from metaseq.campaign.store import open_store
from metaseq.compiler.arrays import Floats
from metaseq.core.roles import Method
from metaseq.report.statistics import compare, is_ahead
from metaseq.tune.ablation import ablate, settings_tried
from metaseq.tune.course import course_of, describe, refuse_changes, starting_method
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.outputs import Verdict, write_outputs
from metaseq.tune.race import Candidate, Race, open_journal
from metaseq.tune.report import importance_of, write_study_report
from metaseq.tune.scoring import Scoring
from metaseq.tune.space import Space
from metaseq.tune.spec import Study


def run_study(
    study: Study | str | Path, out: str | Path, *, workers: int | None = None, address: str | None = None
) -> Verdict:
    """Tune a method, and write best.toml, the trials, the runs and a report into the folder `out`.

    The same call on the same folder goes on where it was stopped, or with more `trials` or `cpu_hours`.

    Args:
        study: A study, or the path of its TOML file.
        workers, address: As for `run_campaign`.
    """
    return conduct(
        study if isinstance(study, Study) else Study.from_toml(study),
        Path(out),
        workers,
        address,
        lambda done, share: None,
    )


def conduct(
    study: Study, out: Path, workers: int | None, address: str | None, watch: Callable[[int, float], None]
) -> Verdict:
    earlier = earlier_manifest(out)
    inputs = Inputs(earlier, study.folder)
    train, test = _instances(study, inputs)
    capabilities = frozenset.intersection(*(instance.problem.capabilities for instance in train + test))
    study = study.model_copy(update={"method": starting_method(study, capabilities, out)})
    course = course_of(study, out)
    space, limits = Space(study.method, study.space, capabilities, course.parts), study.for_method(study.method)
    if study.objective == "primal-integral" and not ((budget := limits.for_size(1)).time_limit or budget.iterations):
        raise InputError("the primal integral needs a time limit or iterations")

    def runs_of(label: str, method: Method, instances: list[Instance] = train, fresh: bool = False) -> list[PlannedRun]:
        cells = as_stored(make_cells(instances, label, method, limits, inputs, 1, study.timeout), spellings)
        seeds = range(study.seeds, study.seeds + study.final_seeds) if fresh else range(study.seeds)
        return [PlannedRun(cell, seed) for seed in seeds for cell in cells]

    spellings: dict[str, str] = {}
    code = make_cells(train + test, "untuned", study.method, limits, inputs)[0].code
    warn_of_doubts([code, *(instance.code for instance in train + test)], inputs)
    description = describe(study, train, test, course)
    refuse_changes(out, description, {one.name for one in train + test if one.code})
    manifest = {
        "name": study.name,
        "methods": [],
        "groups": ["train", "test"],
        "references": {},
        "published": {},
        **code_entries(train + test, {study.method.name: code}),
    }
    say_changes(earlier, manifest)
    with open_store(out, manifest, inputs) as store, ExitStack() as stack:
        write_text(out / STUDY, description)
        evaluator = Evaluator(store, stack, address, workers, study.memory_mb)
        spellings |= evaluator.spellings
        try:
            race = Race(open_journal(out, study, course), space, evaluator, runs_of, course)
            in_training, in_test = (
                sum(limits.for_size(one.problem.size).time_limit or 1 for one in group) for group in (train, test)
            )
            last_rounds = study.final_seeds * len(train) * (study.finalists + 2 * in_test / in_training)
            scoring = race.run(study, last_rounds, runs_of("untuned", study.method, test, fresh=True), watch)
        except OSError as error:
            raise StorageError(f"cannot write to {out}: {error.strerror}") from None
        finals = _rerun_finalists(study, race.candidates, functools.partial(runs_of, fresh=True), evaluator, scoring)
        winner = race.candidates[min(finals, key=finals.__getitem__)]
        assert winner.method is not None
        pair = [
            runs_of(label, method, test, fresh=True)
            for label, method in (("untuned", study.method), ("tuned", winner.method))
        ]
        held_out = _HeldOut(study, evaluator, pair)
        verdict = _judge(race.candidates, winner, *held_out.scores(pair))
        importance, steps = importance_of(race.candidates), []
        if verdict.score < verdict.untuned_score:
            instances, labels = [one._replace(group="ablation") for one in test], itertools.count(1)

            def scores(methods: Sequence[Method]) -> list[Floats]:
                return held_out.scores([runs_of(f"ablation-{next(labels)}", one, instances, True) for one in methods])

            most = held_out.steps_within(course.ablation, course.ablation_hours)
            steps = ablate(study.method, winner.method, most, importance, scores)
        verdict = replace(verdict, utilisation=evaluator.utilisation)
        write_outputs(out, race.candidates, finals, verdict)
        write_study_report(out, study, race.candidates, finals, verdict, importance, steps)
    return verdict


def _instances(study: Study, inputs: Inputs) -> tuple[list[Instance], list[Instance]]:
    defaults = Group(problem=study.problem, options=study.options)
    with naming("train"):
        train = load_group("train", study.train, defaults, study.folder)
    with naming("test"):
        test = load_group("test", study.test, defaults, study.folder) if study.test else []
    study.check_size(len(train), len(test))
    both = as_they_are_now(train + test, inputs)
    train, test = both[: len(train)], both[len(train) :]
    random.Random(study.seed).shuffle(train)  # A race's first runs should be a fair sample.
    if not study.test:
        train, test = (
            [one for index, one in enumerate(train) if index % 3 != 2],
            [one._replace(group="test") for one in train[2::3]],
        )
    if not (train and test):
        raise InputError(
            "a study needs instances to train on and to hold out; give [test], or at least three in [train]"
        )
    if shared := [one.name for one in test if one.digest in {other.digest for other in train}]:
        raise InputError(
            f"{shared[0]} is both trained on and held out; for generated instances, use seeds that lie far apart"
        )
    return train, test


def _rerun_finalists(
    study: Study,
    candidates: list[Candidate],
    runs_of: Callable[..., list[PlannedRun]],
    evaluator: Evaluator,
    scoring: Scoring,
) -> dict[int, float]:
    """The scores of the best few trials on fresh seeds, since the best of many owes much to luck."""
    ranking = sorted(
        (candidate for candidate in candidates if candidate.state == "complete"), key=lambda candidate: candidate.score
    )
    finalists = {
        one.trial.number: runs_of(f"final-{one.trial.number}", one.method) for one in ranking[: study.finalists]
    }
    evaluator.order(run for runs in finalists.values() for run in runs)
    return {number: float(np.mean(scoring.scores(runs, evaluator.wait(runs)))) for number, runs in finalists.items()}


class _HeldOut:
    """Scores on the held-out instances. The `pair` holds the runs of the untuned method and of the winner."""

    def __init__(self, study: Study, evaluator: Evaluator, pair: list[list[PlannedRun]]) -> None:
        self._seeds, self._evaluator = study.final_seeds, evaluator
        evaluator.order(run for both in zip(*pair) for run in both)
        self._scoring = Scoring(study.objective, pair[0], evaluator.wait(pair[0]))
        self._hours = max(sum(observed.seconds for observed in evaluator.wait(runs)) for runs in pair) / 3600

    def scores(self, settings: Sequence[list[PlannedRun]]) -> list[Floats]:
        """For the runs of each, the mean on each instance."""
        self._evaluator.order(run for together in zip(*settings) for run in together)
        found = (self._scoring.scores(runs, self._evaluator.wait(runs)) for runs in settings)
        return [np.reshape(scores, (self._seeds, -1)).mean(axis=0) for scores in found]

    def steps_within(self, most: int, hours: float) -> int:
        return max(steps for steps in range(most + 1) if settings_tried(steps) * self._hours <= max(hours, 0))


def _judge(candidates: list[Candidate], winner: Candidate, untuned: Floats, tuned: Floats) -> Verdict:
    raced = [candidate for candidate in candidates if candidate.state != "failed"]
    made, possible = (sum(len(getattr(candidate, key)) for candidate in raced) for key in ("scores", "runs"))
    assert winner.method is not None
    return Verdict(
        winner.method,
        winner.trial.number,
        float(tuned.mean()),
        float(untuned.mean()),
        *compare(tuned, untuned),
        runs_saved=1 - made / possible,
        utilisation=None,
        is_ahead=is_ahead(tuned, untuned),
    )
