"""What a study is."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import field_validator, model_validator

from metaseq.basics.settings import param
from metaseq.campaign.spec import FileSettings, Group, Guards, Limits, check_runs, flatten
from metaseq.core.roles import Method

MOST_TRIALS = 100_000


class Goal(NamedTuple):
    """How far a study is to go. One that is taken further later has several in turn."""

    trials: int
    cpu_hours: float | None

    def follows(self, earlier: "Goal") -> bool:
        hours = (self.cpu_hours or math.inf) >= (earlier.cpu_hours or 0)
        return hours and (self.trials >= earlier.trials or earlier.trials == MOST_TRIALS)


class Study(Guards, FileSettings, Limits):
    """Tune a `method` on `train`, and judge the winner on `test`. The budget is that of one run.

    Attributes:
        problem, options: As for `metaseq.read`.
        trials, seed: The settings to try, and the seed by which they are drawn.
        method: Where tuning starts, and what the winner has to beat.
        train, test: Groups of instances, as in a campaign. Without `test`, every third instance is held out.
        space: By a parameter's path: `{low, high, log}`, a list of choices, or a fixed value.
        seeds: The runs of a trial on each training instance.
        objective: A run is scored by its final cost, or by its cost averaged over its budget.
        finalists: So many of the best trials are run again, on `final_seeds` fresh seeds.
        concurrent: The trials that are under way at once. Each keeps about two workers busy. Unless it is
            given, it is a quarter of the trials, from 3 to 12.
        cpu_hours: The most that all runs may take together. With it, `trials` has no limit unless it is given.
        ablation: The winner's gain is split among at most so many of its changes, each of which costs two more
            settings on the held-out instances. 0 leaves that out.
    """

    name: str = "study"
    problem: Any = None
    options: dict[str, Any] = param({})
    method: Method
    train: Group
    test: Group | None = None
    space: dict[str, Any] = param({})
    trials: int = param(50, low=2, high=MOST_TRIALS)
    seed: int = param(0, low=0, high=2**32 - 1)
    seeds: int = param(1, low=1)
    objective: Literal["cost", "primal-integral"] = "cost"
    finalists: int = param(3, low=1)
    final_seeds: int = param(2, low=1)
    concurrent: int = param(12, low=1)
    cpu_hours: float | None = param(None, above=0)
    ablation: int = param(8, low=0, high=100)

    @field_validator("method", mode="before")
    @classmethod
    def _build_method(cls, method: Any) -> Method:
        return Method.from_dict(method)

    @field_validator("space", mode="before")
    @classmethod
    def _flatten_space(cls, space: Any) -> dict[str, Any]:
        def is_leaf(table: Mapping[str, Any]) -> bool:
            return bool({"low", "high", "name", "method"} & table.keys())

        return flatten(space, is_leaf)

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        if not self.train.has_sources or (self.test and not self.test.has_sources):
            raise ValueError("train and test need instances, generate or factory")
        self.check_size(self.train.least_size, self.test.least_size if self.test else 0)
        return self

    @property
    def goal(self) -> "Goal":
        is_open = self.cpu_hours is not None and "trials" not in self.model_fields_set
        return Goal(MOST_TRIALS if is_open else self.trials, self.cpu_hours)

    def check_size(self, train: int, test: int) -> None:
        """Refuse a study whose first trial and last rounds alone are too many runs. Racing decides the rest."""
        finalists = min(self.finalists, self.trials)
        check_runs(train * (self.seeds + finalists * self.final_seeds) + 2 * test * self.final_seeds)
