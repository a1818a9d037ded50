"""Admitting trials to a race: from a row to a method, its runs and its entry in the journal."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution

from metaseq.basics.errors import InputError
from metaseq.basics.text import note, printable
from metaseq.campaign.plan import PlannedRun
from metaseq.compiler.arrays import Floats
from metaseq.core.meter import NO_LIMIT
from metaseq.core.roles import Method
from metaseq.tune.nodes import Values
from metaseq.tune.spec import Study
from metaseq.tune.trial_settings import TrialSettings
from metaseq.tune.trials import Candidate

_MOST_NOTES = 3
"""The console hears of so many different failures as they happen."""


class Dictated(optuna.samplers.BaseSampler):
    """The journal's sampler, which gives each trial the `values` that the race has chosen for it."""

    def __init__(self) -> None:
        self.values: Values = {}

    def infer_relative_search_space(self, *_: Any) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(self, *_: Any) -> dict[str, Any]:
        return {}

    def sample_independent(self, _: Any, __: Any, name: str, distribution: BaseDistribution) -> Any:
        return self.values[name]


@dataclass
class Register:
    """What the races of one study share: the `journal`, and all `candidates` in the order of their numbers.

    `earlier` has the values of the trials that the journal held when the study was resumed.
    """

    journal: optuna.Study
    earlier: list[Values]
    candidates: list[Candidate] = field(default_factory=list)
    errors: set[str] = field(default_factory=set)


class Roster:
    """The trials of one race. `runs_of(label, method, fresh=False)` plans a round of runs, seed after seed.

    Attributes:
        instances: The number of training instances.
        most_runs: The most runs that one trial may have.
        refusal: Why the last setting that was invalid or forbidden could not be tried.
    """

    def __init__(
        self,
        study: Study,
        register: Register,
        settings: TrialSettings,
        runs_of: Callable[..., list[PlannedRun]],
        instances: int,
        has_open_seeds: bool,
    ) -> None:
        self._study, self._register, self._settings, self._runs_of = study, register, settings, runs_of
        self.encoding, self.instances = settings.encoding, instances
        self.most_runs = NO_LIMIT if has_open_seeds else study.seeds * instances
        self.refusal: str | None = None
        self._known: dict[bytes, Candidate | None] = {}

    @property
    def earlier_values(self) -> Values | None:
        """The values that the next trial had before the study was resumed."""
        number = len(self._register.candidates)
        return self._register.earlier[number] if number < len(self._register.earlier) else None

    def seed_of(self, round_of_runs: int) -> int:
        """Return the seed of a trial's round of runs. The finalists' seeds are passed over."""
        if round_of_runs < self._study.seeds:
            return round_of_runs
        return round_of_runs + self._study.final_seeds

    def row_of(self, method: Method) -> Floats:
        return self._settings.row_of(method)

    def known(self, row: Floats) -> Candidate | None:
        return self._known.get(_key_of(row))

    def admit_start(self, method: Method) -> tuple[Candidate, Floats]:
        """Admit a method as it is, and return its row too. The journal gets those of its values that are in range."""
        row, values = self._settings.row_of(method), self._settings.space.read(method)
        within = {name: value for name, value in self.encoding.values_of(row).items() if value == values[name]}
        candidate = self._admit(method, within)
        with contextlib.suppress(InputError):
            if values and self._settings.method_of(row).to_dict() == method.to_dict():
                self._known[_key_of(row)] = candidate
        return candidate, row

    def would_admit(self, row: Floats) -> bool:
        """Say whether a setting is new and allowed, and has values that go together."""
        if _key_of(row) in self._known:
            return False
        try:
            method = self._settings.method_of(row)
            self._runs_of(self._next_label, method)
        except InputError as error:
            self.refusal = str(error)
        else:
            if not self._settings.forbids(method):
                return True
            self.refusal = "it is forbidden"
        self._known[_key_of(row)] = None
        return False

    def admit(self, row: Floats) -> Candidate:
        candidate = self._admit(self._settings.method_of(row), self.encoding.values_of(row))
        self._known[_key_of(row)] = candidate
        return candidate

    def final_runs(self, candidate: Candidate) -> list[PlannedRun]:
        return self._runs_of(f"final-{candidate.trial.number}", candidate.method, fresh=True)

    def fail(self, candidate: Candidate, error: str) -> None:
        """Note that a run of a trial has failed, and tell the user if that is news."""
        if candidate.state == "running":
            candidate.finish("failed", error)
        candidate.state, candidate.error = "failed", candidate.error or error
        errors = self._register.errors
        if error not in errors and len(errors) < _MOST_NOTES:
            errors.add(error)
            note(printable(f"Trial {candidate.trial.number} has failed, and settings like it are avoided: {error}"))

    @property
    def _next_label(self) -> str:
        return f"trial-{len(self._register.candidates)}"

    def _admit(self, method: Method, values: Values) -> Candidate:
        runs = self._runs_of(self._next_label, method)
        journal = self._register.journal
        assert isinstance(journal.sampler, Dictated)
        journal.sampler.values = values
        trial = journal.ask({one.name: one.distribution for one in self.encoding.parameters if one.name in values})
        trial.set_user_attr("method", method.to_dict())
        self._register.candidates.append(Candidate(trial, method, runs))
        return self._register.candidates[-1]


def _key_of(row: Floats) -> bytes:
    """Rows that differ only by rounding have one key. Adding zero makes -0.0 the same as 0.0."""
    return (np.nan_to_num(row, nan=np.inf, posinf=np.inf).astype(np.float32) + np.float32(0)).tobytes()
