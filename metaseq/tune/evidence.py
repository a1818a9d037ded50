"""All that the runs of a race have shown, and what the surrogate makes of it.

Trials meet different instances, so each instance's level and spread are taken out of the scores. And a few very poor
settings would hide the differences among the good ones, so the poor end of the scale is squeezed.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.tune.encoding import Encoding
from metaseq.tune.surrogate import Results, Surrogate

_LOW, _HIGH = 0.2, 0.65
"""An instance's level is the first of these quantiles of its scores, and its spread the distance to the second."""
_RUNS_TO_TRUST_A_SPREAD = 25
"""With so many runs, an instance's own spread counts as much as that of all instances."""
_SQUEEZED_FROM = 1.5
"""Beyond about so many spreads from an instance's level, a score counts by its logarithm."""
_LEVEL_ROUNDS = 3
_FIRST_STEPS, _LATER_STEPS = 15, 6
_GROWTH_TO_REFIT = 1.2
"""The surrogate's weights are fitted again when the runs have grown by this factor."""
_MOST_MODELLED = 800
"""The surrogate takes the cube of its settings in time. Beyond so many, it forgets those that have had least care."""


class Evidence:
    """The scores of some settings, which are known by their indices.

    Attributes:
        rows: Each setting's row.
        surrogate: It is up to date after `digest`.
        modelled: The indices of the settings that it knows, none of which has failed.
        estimates: The expected values of those.
    """

    def __init__(self, encoding: Encoding) -> None:
        self.rows: list[Floats] = []
        self.surrogate = Surrogate(encoding)
        self.modelled: Ints = np.zeros(0, np.int64)
        self.estimates: Floats = np.zeros(0)
        self._failures = Surrogate(encoding)
        self._failed: set[int] = set()
        self._results: list[tuple[int, int, float]] = []
        self._scores_on: dict[int, list[float]] = defaultdict(list)
        self._offsets: dict[int, float] = {}
        self._fitted_at = 0
        self._knows_failures = False

    def add_setting(self, row: Floats) -> int:
        self.rows.append(row)
        return len(self.rows) - 1

    def add_score(self, setting: int, instance: int, score: float) -> None:
        self._results.append((setting, instance, score))
        self._scores_on[instance].append(score)

    def excess(self, instances: Sequence[int], scores: Sequence[float]) -> float:
        """Return the mean of some scores, each less the median score so far on its instance."""
        return float(np.mean([score - np.median(self._scores_on[one]) for one, score in zip(instances, scores)]))

    def add_failure(self, setting: int) -> None:
        self._failed.add(setting)

    def digest(self) -> None:
        """Bring the surrogates up to date. At least one setting must have a score and no failure."""
        table = np.array([result for result in self._results if result[0] not in self._failed])
        settings, instances = table[:, :2].T.astype(np.int64)
        values = _comparable(table[:, 2], instances)
        counts = np.bincount(settings)
        by_care = np.lexsort((np.arange(len(counts)), counts))
        self.modelled = np.sort(by_care[counts[by_care] > 0][-_MOST_MODELLED:])
        is_kept = np.isin(settings, self.modelled)
        steps = 0
        if len(self._results) + len(self._failed) >= _GROWTH_TO_REFIT * self._fitted_at:
            steps = _LATER_STEPS if self._fitted_at else _FIRST_STEPS
            self._fitted_at = len(self._results) + len(self._failed)
        self._fit(np.searchsorted(self.modelled, settings[is_kept]), instances[is_kept], values[is_kept], steps)
        if self._failed:
            self._fit_failures(steps if self._knows_failures else _FIRST_STEPS)

    def _fit(self, places: Ints, instances: Ints, values: Floats, steps: int) -> None:
        """Fit the surrogate and what is left of each instance's level in turn, since each needs the other."""
        counts = np.bincount(places).astype(float)
        runs_on = np.bincount(instances)
        offsets = np.array([self._offsets.get(instance, 0.0) for instance in range(len(runs_on))])
        levelled = values - offsets[instances]
        means = np.bincount(places, levelled) / counts
        scatter = float(np.sum((levelled - means[places]) ** 2))
        self.surrogate.fit(Results(np.array(self.rows)[self.modelled], means, counts, scatter), steps)
        for _ in range(_LEVEL_ROUNDS):
            estimates = self.surrogate.take_means(means)
            offsets = np.bincount(instances, values - estimates[places]) / (runs_on + 1)
            means = np.bincount(places, values - offsets[instances]) / counts
        self.estimates = self.surrogate.take_means(means)
        self._offsets = dict(enumerate(offsets.tolist()))

    def _fit_failures(self, steps: int) -> None:
        failed = sorted(self._failed)[-_MOST_MODELLED // 2 :]
        worked = self.modelled[-_MOST_MODELLED // 2 :].tolist()
        outcomes = np.repeat([1.0, -1.0], [len(failed), len(worked)])
        self._failures.fit(Results(np.array(self.rows)[failed + worked], outcomes, np.ones(len(outcomes)), 0.0), steps)
        self._knows_failures = True

    def chances_to_fail(self, rows: Floats) -> Floats:
        """Return a rough chance for each new setting that a run of it fails."""
        if not self._knows_failures:
            return np.zeros(len(rows))
        return np.clip((1 + self._failures.estimate(rows)) / 2, 0, 1)


def _comparable(scores: Floats, instances: Ints) -> Floats:
    """Return the scores on one scale for all instances, with a spread of 1."""
    counts = np.bincount(instances)
    levels, spreads = np.zeros((2, len(counts)))
    for instance, own in enumerate(np.split(scores[np.argsort(instances)], np.cumsum(counts)[:-1])):
        if len(own):
            levels[instance], high = np.quantile(own, [_LOW, _HIGH])
            spreads[instance] = high - levels[instance]
    excess = scores - levels[instances]
    # Where most runs tie, the quantiles do too.
    usual = np.mean(spreads[instances]) or np.std(excess) or 1.0
    trust = counts / (counts + _RUNS_TO_TRUST_A_SPREAD)
    spreads = trust * spreads + (1 - trust) * usual
    squeezed = np.arcsinh(excess / spreads[instances] / _SQUEEZED_FROM)
    return (squeezed - squeezed.mean()) / (squeezed.std() or 1.0)
