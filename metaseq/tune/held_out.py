"""The winner against the untuned method, on the instances that no trial has met."""

from collections.abc import Callable, Sequence

import numpy as np

from metaseq.campaign.plan import PlannedRun
from metaseq.compiler.arrays import Floats
from metaseq.report.statistics import Comparison, compare, is_ahead
from metaseq.tune.ablation import settings_tried
from metaseq.tune.evaluator import Evaluator
from metaseq.tune.scoring import Scoring
from metaseq.tune.spec import SECONDS_AN_HOUR, Study


class HeldOut:
    """The runs of the `untuned` method and of the `tuned` one, and what they show.

    A study that `is_former` counts its hours and ranks its ablation's steps as it did before format 4.
    """

    def __init__(
        self, study: Study, evaluator: Evaluator, untuned: list[PlannedRun], tuned: list[PlannedRun], is_former: bool
    ) -> None:
        self._seeds, self._evaluator, self._is_former = study.final_seeds, evaluator, is_former
        self._pair = untuned, tuned
        evaluator.order(run for both in zip(untuned, tuned) for run in both)
        self._observed = [evaluator.wait(runs) for runs in self._pair]
        self._scoring = Scoring(study.objective, untuned, self._observed[0])
        # A baseline from one method's noisy costs would skew the differences, which the test would take for a lead.
        sound = [pair for pair in zip(untuned + tuned, self._observed[0] + self._observed[1]) if not pair[1].error]
        self._even_scoring = Scoring(study.objective, *zip(*sound))

    def _by_instance(self, figures: Sequence[float]) -> Floats:
        return np.reshape(figures, (self._seeds, -1)).mean(axis=0)

    def _measured(self, settings: Sequence[list[PlannedRun]], measure: Callable[..., list[float]]) -> list[Floats]:
        """Return, for the runs of each setting, the mean of a measure on each instance."""
        self._evaluator.order(run for together in zip(*settings) for run in together)
        return [self._by_instance(measure(runs, self._evaluator.wait(runs))) for runs in settings]

    def for_ablation(self, settings: Sequence[list[PlannedRun]]) -> list[Floats]:
        return self._measured(settings, self._scoring.scores if self._is_former else self._scoring.gaps)

    def mean_gaps(self) -> list[float]:
        """Return the mean gaps of the untuned method and of the tuned one."""
        return [float(gaps.mean()) for gaps in self._measured(self._pair, self._scoring.gaps)]

    def is_worth_an_ablation(self) -> bool:
        untuned, tuned = self.for_ablation(self._pair)
        return bool(tuned.mean() < untuned.mean())

    def test(self) -> tuple[Comparison, bool]:
        """Return the paired test of the tuned method against the untuned one, and whether it leans to the former."""
        untuned, tuned = self._measured(self._pair, self._even_scoring.scores)
        return compare(tuned, untuned), is_ahead(tuned, untuned)

    def infeasible_runs(self) -> tuple[int, ...]:
        """Count the untuned and the tuned method's runs that ended without a feasible solution."""
        return tuple(sum(np.isinf(one.cost) and not one.error for one in runs) for runs in self._observed)

    def steps_within(self, most: int, hours: float) -> int:
        """Return how many steps of an ablation fit into so many CPU hours."""
        seconds = max(
            sum(one.seconds if self._is_former else one.cpu_seconds for one in runs) for runs in self._observed
        )
        each = seconds / SECONDS_AN_HOUR
        return max(steps for steps in range(most + 1) if settings_tried(steps) * each <= max(hours, 0))
