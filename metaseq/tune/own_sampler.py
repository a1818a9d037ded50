"""A user's own Optuna sampler, which proposes a study's settings in place of the surrogate."""

import copy
import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState

from metaseq.basics.errors import InputError, where_raised
from metaseq.basics.imports import import_by_name
from metaseq.compiler.arrays import Floats
from metaseq.tune.encoding import Encoding
from metaseq.tune.nodes import Values
from metaseq.tune.sampling import suggest

_STOPPED = "`Study.stop`"
"""A sampler that has no more to propose calls this, which fails outside Optuna's own loop."""


def make_sampler(given: Any, seed: int) -> optuna.samplers.BaseSampler:
    """Make a sampler from an object, a name or a table. A class that takes a seed gets this one, unless it has one."""
    if isinstance(given, optuna.samplers.BaseSampler):
        return copy.deepcopy(given)  # The study may be run again, and must then go the same way.
    arguments = dict(given) if isinstance(given, Mapping) else {"name": given}
    name = arguments.pop("name", None)
    if not isinstance(name, str):
        raise InputError(f"sampler: give an Optuna sampler, its name, or a table with its name, not {given!r}")
    kind = import_by_name(name if ":" in name else f"optuna.samplers:{name}")
    if not callable(kind):
        raise InputError(f"sampler: {name} makes no Optuna sampler")
    if "seed" in inspect.signature(kind).parameters:
        arguments.setdefault("seed", seed)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            sampler = kind(**arguments)
    except Exception as error:
        raise InputError(f"sampler: {name}: {where_raised(error)}") from None
    if not isinstance(sampler, optuna.samplers.BaseSampler):
        raise InputError(f"sampler: {name} makes no Optuna sampler")
    return sampler


class OwnSampler:
    """The sampler has a study of its own, in which a trial ends with its first runs, and a failure is a poor value."""

    def __init__(self, sampler: optuna.samplers.BaseSampler, encoding: Encoding) -> None:
        self._study = optuna.create_study(sampler=sampler)
        self._encoding = encoding
        self._worst = 0.0
        self.is_exhausted = False

    def ask_for(self, values: Values, in_place_of: optuna.Trial) -> tuple[optuna.Trial, Floats]:
        """Drop a trial, and return one with these values. So a study resumes even with a sampler that has no seed."""
        self._end(in_place_of, None, TrialState.FAIL)
        self._study.enqueue_trial(values)
        return self.ask()

    def ask(self) -> tuple[optuna.Trial, Floats]:
        """Return a new trial and its row."""
        encoding, trial = self._encoding, self._study.ask()
        row = np.full(len(encoding.parameters), np.nan)
        for column in encoding.order:
            if encoding.counts(column, row):
                name, distribution = encoding.parameters[column].name, encoding.parameters[column].distribution
                row[column] = encoding.row_of({name: suggest(trial, name, distribution)})[column]
        return trial, row

    def tell(self, trial: optuna.Trial, score: float | None) -> None:
        """End a trial with its score, or with None if it was forbidden or has failed."""
        if score is not None:
            self._worst = max(self._worst, score)
        self._end(trial, self._worst + 1 if score is None else score, TrialState.COMPLETE)

    def _end(self, trial: optuna.Trial, value: float | None, state: TrialState) -> None:
        try:
            self._study.tell(trial, value, state)
        except RuntimeError as error:
            if _STOPPED not in str(error):
                raise
            self.is_exhausted = True
