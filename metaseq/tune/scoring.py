"""A run's score: its gap from a baseline that is fixed for each instance, so that all trials compare."""

import math
from collections.abc import Sequence

import numpy as np

from metaseq.basics.errors import MetaseqError
from metaseq.campaign.plan import Run
from metaseq.report.runs import relative_gap
from metaseq.tune.evaluator import Observation


class Scoring:
    """The baseline is the instance's reference, or else the mean cost of the untuned method's runs."""

    def __init__(self, objective: str, runs: Sequence[Run], observations: Sequence[Observation]) -> None:
        costs: dict[str, list[float]] = {}
        for run, observed in zip(runs, observations):
            instance = run.cell.instance
            if observed.error:
                raise MetaseqError(
                    f"the untuned method fails on {instance.name}, so nothing can be compared: {observed.error}"
                )
            costs.setdefault(instance.digest, []).append(
                observed.cost if instance.reference is None else instance.reference
            )
        self._objective, self._baselines = (
            objective,
            {digest: np.mean(found) for digest, found in costs.items()},
        )

    def score(self, run: Run, observed: Observation) -> float:
        """Infinite for a failed run."""
        baseline, budget = self._baselines[run.cell.instance.digest], run.cell.budget
        if observed.error or self._objective == "cost":
            return math.inf if observed.error else float(relative_gap(observed.cost, baseline))
        # An iteration budget is integrated over iterations, which keeps the clock out of the study.
        seconds, iterations, costs = np.array(observed.trace).T
        moments = iterations / budget.iterations if budget.iterations else seconds / (budget.time_limit or 1)
        gaps = np.minimum(relative_gap(costs, baseline), 1)
        return float(np.diff(np.minimum(moments, 1), prepend=0, append=1) @ [1, *gaps])

    def scores(self, runs: Sequence[Run], observations: Sequence[Observation]) -> list[float]:
        return list(map(self.score, runs, observations))
