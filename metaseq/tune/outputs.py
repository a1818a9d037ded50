"""What a study leaves behind: the verdict, best.toml, the table of trials and the report."""

import json
import math
import textwrap
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import optuna
import pyarrow as pa
import pyarrow.parquet as pq
import tomli_w

from metaseq.basics.files import replacing, write_text
from metaseq.campaign.keys import settings_of_method, stored_spellings
from metaseq.campaign.schema import FORMAT_KEY
from metaseq.core.roles import Method
from metaseq.plots.curves import bars, history
from metaseq.report.campaign import publish
from metaseq.tables.grids import Grid
from metaseq.tables.pages import Section
from metaseq.tune.race import Candidate
from metaseq.tune.spec import Study

FORMAT = 1
TRIALS = pa.schema(
    {
        "trial": pa.int64(),
        "state": pa.string(),
        "score": pa.float64(),
        "final_score": pa.float64(),
        "runs": pa.int64(),
        "parameters": pa.string(),
        "settings": pa.string(),
        "error": pa.string(),
    },
    metadata={FORMAT_KEY: str(FORMAT)},
)


@dataclass(frozen=True)
class Verdict:
    """A study's winner against the untuned method, on the held-out instances. Lower scores are better.

    Attributes:
        runs_saved: The share of the trials' runs that racing made unnecessary.
        utilisation: The share of the workers' time that went into runs; None if all runs were stored.
    """

    method: Method
    trial: int
    score: float
    untuned_score: float
    wins: int
    ties: int
    losses: int
    p_value: float
    runs_saved: float
    utilisation: float | None

    @property
    def is_better(self) -> bool:
        """Whether the winner is ahead, and significantly so at the 5% level."""
        return self.score < self.untuned_score and self.wins > self.losses and self.p_value < 0.05

    def __str__(self) -> str:
        if self.trial == 0:
            return "No trial was better than the untuned method. Keep it."
        outcome = "is better than" if self.is_better else "is not shown to be better than"
        score = f"{self.score:.3%}" if math.isfinite(self.score) else "none, for a run failed,"
        return (
            f"The tuned method {outcome} the untuned one on the held-out instances: its mean gap is {score} against "
            f"{round(self.untuned_score, 9) + 0:.3%}, with {self.wins} wins, {self.ties} ties and {self.losses} losses "
            f"(Wilcoxon p = {self.p_value:.2g})."
        )


def _earlier_spellings(trials: Path) -> dict[str, str]:
    """So that a trial's row stays as it is when its method gains a parameter."""
    try:
        return stored_spellings(pq.read_table(trials, columns=["settings"])["settings"].to_pylist())
    except (OSError, pa.ArrowInvalid):
        return {}


def write_outputs(
    out: Path, study: Study, candidates: list[Candidate], finals: dict[int, float], verdict: Verdict
) -> None:
    comment = "".join(f"# {line}\n" for line in textwrap.wrap(f"metaseq method, format {FORMAT}. {verdict}", 108))
    write_text(out / "best.toml", f"\n{comment}{tomli_w.dumps({'methods': {'tuned': verdict.method.to_dict()}})}")
    spellings = _earlier_spellings(out / "trials.parquet")
    rows = [
        (
            candidate.trial.number,
            candidate.state,
            candidate.score if candidate.scores and not candidate.error else None,
            finals.get(candidate.trial.number),
            len(candidate.scores),
            json.dumps(candidate.trial.params),
            candidate.method
            and (spellings.get(settings_of_method(candidate.method)) or json.dumps(candidate.method.to_dict())),
            candidate.error,
        )
        for candidate in candidates
    ]
    with replacing(out / "trials.parquet") as file:
        pq.write_table(pa.table(dict(zip(TRIALS.names, zip(*rows))), TRIALS), file)
    facts = {
        "verdict": str(verdict),
        "winner": f"trial {verdict.trial}",
        "trials": ", ".join(
            f"{count} {state}" for state, count in Counter(candidate.state for candidate in candidates).items()
        ),
        "runs saved by racing": f"{verdict.runs_saved:.0%}",
    }
    publish(out, f"Study {study.name}", facts, _sections(study, candidates, finals, verdict))


def _sections(study: Study, candidates: list[Candidate], finals: dict[int, float], verdict: Verdict) -> list[Section]:
    def points(state: str) -> tuple[list[int], list[float]]:
        chosen = [candidate for candidate in candidates if candidate.state == state]
        return [candidate.trial.number for candidate in chosen], [100 * candidate.score for candidate in chosen]

    tuned, untuned = verdict.method.to_dict(), study.method.to_dict()
    settings = [(key, *(json.dumps(method.get(key)) for method in (tuned, untuned))) for key in tuned | untuned]
    finalists = [(number, 100 * candidates[number].score, 100 * score) for number, score in finals.items()]
    trials = [
        (
            one.trial.number,
            one.state,
            100 * one.score,
            len(one.scores),
            one.error or json.dumps(one.trial.params),
        )
        for one in candidates
    ]
    progress = history(
        points("complete"), points("pruned"), np.minimum.accumulate(points("complete")[1]), "mean gap, %"
    )
    baseline = (
        "Gaps refer to each instance's reference, or else to the untuned method's cost. Trial 0 is that method. "
        "Where that value is 0, the gap is cost / (1 + cost). A gap g above 100% counts as 2 - 1/g, and nothing "
        "feasible as 200%."
    )
    importance = _importance(candidates)
    return [
        Section("settings", "Settings", grid=Grid(("parameter", "tuned", "untuned"), settings)),
        Section("history", "History", baseline, figure=progress),
        Section(
            "finalists",
            "Finalists",
            grid=Grid(("trial", "gap in the race, %", "gap on fresh seeds, %"), finalists),
        ),
        Section("importance", "Parameter importance", figure=bars(importance, "importance"))
        if importance
        else Section("importance", "Parameter importance", "There are too few trials to tell."),
        Section(
            "trials",
            "All trials",
            grid=Grid(("trial", "state", "gap %", "runs", "parameters"), trials),
            folded=True,
        ),
    ]


def _importance(candidates: list[Candidate]) -> dict[str, float]:
    """Optuna's estimate, for which a trial that was raced out counts with its mean so far."""
    study = optuna.create_study()
    for candidate in candidates:
        if candidate.state != "failed" and candidate.trial.params:
            trial = candidate.trial
            study.add_trial(
                optuna.trial.create_trial(params=trial.params, distributions=trial.distributions, value=candidate.score)
            )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return dict(list(optuna.importance.get_param_importances(study).items())[:20])
        except (ValueError, RuntimeError):
            return {}
