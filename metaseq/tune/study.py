"""A study from its file to its verdict."""

import functools
import itertools
import random
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from metaseq.basics.errors import InputError, StorageError, naming
from metaseq.basics.files import write_text
from metaseq.basics.text import counted
from metaseq.campaign.inputs import Inputs
from metaseq.campaign.instances import Instance, as_they_are_now, load_group
from metaseq.campaign.keys import warn_of_doubts
from metaseq.campaign.loading import STUDY
from metaseq.campaign.manifest import earlier_manifest
from metaseq.campaign.plan import PlannedRun, as_stored, make_cells
from metaseq.campaign.revisions import code_entries, say_changes
from metaseq.campaign.spec import Group
from metaseq.campaign.store import Row, open_store
from metaseq.compiler.arrays import Floats
from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.methods.by_class import ByClass
from metaseq.tune.ablation import ablate
from metaseq.tune.as_python import as_python
from metaseq.tune.course import Course, course_of, describe, refuse_changes, starting_method
from metaseq.tune.design import DesignSpace
from metaseq.tune.encoding import Encoding
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.former_race import FormerRace, former_sampler
from metaseq.tune.held_out import HeldOut
from metaseq.tune.meeting import Meeting, Placings, instances_by_class
from metaseq.tune.outputs import Verdict, write_outputs
from metaseq.tune.remarks import on_edges, on_failures
from metaseq.tune.report import importance_of, write_study_report
from metaseq.tune.space import Space
from metaseq.tune.spec import Study
from metaseq.tune.trial_settings import TrialSettings
from metaseq.tune.trials import open_journal


def run_study(
    study: Study | str | Path, out: str | Path, *, workers: int | None = None, address: str | None = None
) -> Verdict:
    """Tune a method, and write best.toml, the trials, the runs and a report into the folder `out`.

    The same call on the same folder goes on where it was stopped, or with more `trials`, `runs` or `cpu_hours`.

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
    space = _space_of(study, course, capabilities)
    settings = TrialSettings(study, space)
    limits = study.for_method(study.method)
    if study.objective == "primal-integral" and not ((budget := limits.for_size(1)).time_limit or budget.iterations):
        raise InputError("the primal integral needs a time limit or iterations")

    def runs_of(label: str, method: Method, instances: list[Instance] = train, fresh: bool = False) -> list[PlannedRun]:
        cells = as_stored(make_cells(instances, label, method, limits, inputs, 1, study.timeout), spellings)
        seeds = range(study.seeds, study.seeds + study.final_seeds) if fresh else range(study.seeds)
        return [PlannedRun(cell, seed) for seed in seeds for cell in cells]

    spellings: dict[str, str] = {}
    code = make_cells(train + test, "untuned", study.method, limits, inputs)[0].code
    warn_of_doubts([code, *(instance.code for instance in train + test)], inputs)
    meeting = None
    if course.is_guided:
        course = course._replace(parts=sorted(space.offered))
        meeting = Meeting(study, course, settings, instances_by_class(study, course, train), runs_of)
        meeting.check(test)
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
    in_training, in_test = (
        sum(limits.for_size(one.problem.size).time_limit or 1 for one in group) for group in (train, test)
    )
    with open_store(out, manifest, inputs) as store, ExitStack() as stack:
        write_text(out / STUDY, description)
        evaluator = Evaluator(
            store, stack, address, workers, study.memory_mb, functools.partial(_sets_the_scale, study, course)
        )
        spellings |= evaluator.spellings
        untuned_runs = runs_of("untuned", study.method, test, fresh=True)
        try:
            if meeting:
                held_out_runs = study.final_seeds * len(train) * 2 * in_test / in_training
                placings = meeting.hold(out, evaluator, held_out_runs, untuned_runs, watch)
            else:
                journal = open_journal(out, study.name, former_sampler(study, course))
                race = FormerRace(journal, space, evaluator, runs_of, course)
                last_rounds = study.final_seeds * len(train) * (study.finalists + 2 * in_test / in_training)
                finals = race.rerun_finalists(study.finalists, race.run(study, last_rounds, untuned_runs, watch))
                placings = Placings(race.candidates, finals, [race.candidates[min(finals, key=finals.__getitem__)]])
        except OSError as error:
            raise StorageError(f"cannot write to {out}: {error.strerror}") from None
        winner = _winning_method(study, placings)
        tuned_runs = runs_of("tuned", winner, test, fresh=True)
        held_out = HeldOut(study, evaluator, untuned_runs, tuned_runs, is_former=not course.is_guided)
        verdict = _judge(study, placings, winner, held_out, settings.encoding)
        importance, steps = importance_of(placings.candidates), []
        if held_out.is_worth_an_ablation() and type(winner) is type(study.method):
            instances, labels = [one._replace(group="ablation") for one in test], itertools.count(1)

            def scores(methods: Sequence[Method]) -> list[Floats]:
                planned = [runs_of(f"ablation-{next(labels)}", one, instances, fresh=True) for one in methods]
                return held_out.for_ablation(planned)

            most = held_out.steps_within(course.ablation, course.ablation_hours)
            steps = ablate(study.method, winner, most, importance, scores, settings.forbids)
        python = as_python(winner, capabilities) if study.design else None
        verdict = replace(verdict, utilisation=evaluator.utilisation, python=python)
        write_outputs(out, placings.candidates, placings.finals, verdict)
        write_study_report(out, study, placings.candidates, placings.finals, verdict, importance, steps)
    return verdict


def _sets_the_scale(study: Study, course: Course, row: Row) -> bool:
    """Say whether a stored run is one of those of the untuned method on which all scores rest."""
    if not course.is_guided:
        return row["method"] in ("trial-0", "final-0", "untuned")
    races = 1 if study.classes is None else len(study.classes.limits) + 1
    is_first_trial = row["method"] in [f"trial-{number}" for number in range(races)]
    return row["method"] == "untuned" or (is_first_trial and row["seed"] < study.seeds)


def _space_of(study: Study, course: Course, capabilities: frozenset[str]) -> Space:
    if not study.design:
        return Space(study.method, study.space, capabilities, course.parts, is_former=not course.is_guided)
    if Capability.PERMUTATION not in capabilities:
        raise InputError(f"design needs {Capability.PERMUTATION.wanted}")
    return DesignSpace(study.space, capabilities, course.parts)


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


def _winning_method(study: Study, placings: Placings) -> Method:
    methods = [winner.method or study.method for winner in placings.winners]
    if study.classes is None or all(method == methods[0] for method in methods):
        return methods[0]
    return ByClass(methods=tuple(methods), by=study.classes.by, limits=study.classes.limits)


def _judge(study: Study, placings: Placings, method: Method, held_out: HeldOut, encoding: Encoding) -> Verdict:
    raced = [candidate for candidate in placings.candidates if candidate.state != "failed"]
    made = sum(min(len(candidate.scores), len(candidate.runs)) for candidate in raced)
    changed = [winner for winner in placings.winners if winner.method != study.method]
    remarks = list(on_failures(placings.candidates))
    for winner in changed:
        remarks += on_edges(encoding, winner.trial.params)
    untuned_misses, tuned_misses = held_out.infeasible_runs()
    if untuned_misses or tuned_misses:
        remarks.append(
            f"On the held-out instances, {counted(tuned_misses, 'run')} of the tuned method and {untuned_misses} of "
            "the untuned one found nothing feasible. Each counts as a gap of 200%."
        )
    untuned, tuned = held_out.mean_gaps()
    comparison, is_ahead = held_out.test()
    return Verdict(
        method,
        changed[0].trial.number if changed else 0,
        tuned,
        untuned,
        *comparison,
        runs_saved=1 - made / sum(len(candidate.runs) for candidate in raced),
        utilisation=None,
        is_ahead=is_ahead,
        remarks=tuple(dict.fromkeys(remarks)),
    )
