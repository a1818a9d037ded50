"""Which of the winner's changes account for its gain.

Each change is made alone, and then they are made one after another, the best first. That is a cheap form of Fawcett
and Hoos's (2016) ablation, which ranks the remaining changes again at every step.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Floats
from metaseq.core.roles import Method
from metaseq.report.statistics import Interval, mean_interval
from metaseq.tune.changes import SettingChange, changes_between, with_changes

Scores = Callable[[Sequence[Method]], list[Floats]]
"""Each method's score on each instance."""
_MOST_OF_THE_GAIN = 0.8


class AblationStep(NamedTuple):
    """The gain of some changes when they are made `alone`, and when they are `added` to those of the earlier steps."""

    changes: list[SettingChange]
    alone: float
    added: Interval


def settings_tried(steps: int) -> int:
    """At most, besides the untuned method and the winner."""
    return max(2 * steps - 2, 0)


def ablate(
    untuned: Method,
    tuned: Method,
    most: int,
    importance: Mapping[str, float],
    scores: Scores,
    forbids: Callable[[Method], bool] = lambda method: False,
) -> list[AblationStep]:
    """At `most` so many steps, whose added gains sum to the winner's. The least important changes share one."""
    changes = changes_between(untuned, tuned)
    if not (changes and most):
        return []
    changes.sort(key=lambda change: -importance.get(change.path, 0))
    bundles = [[change] for change in changes[: min(most, len(changes)) - 1]]
    bundles.append(changes[len(bundles) :])

    def scores_with(choices: Sequence[Sequence[SettingChange]]) -> list[Floats | None]:
        """None for changes that do not go together, are forbidden, or make a run fail."""
        methods = {}
        for number, chosen in enumerate(choices):
            with contextlib.suppress(InputError):
                methods[number] = with_changes(untuned, tuned, chosen)
        methods = {number: method for number, method in methods.items() if not forbids(method)}
        found = {number: own for number, own in zip(methods, scores(list(methods.values()))) if np.isfinite(own).all()}
        return list(map(found.get, range(len(choices))))

    before, after = scores([untuned, tuned])
    gains = [math.nan if own is None else float(np.mean(before - own)) for own in scores_with(bundles)]
    ranked = sorted(zip(gains, bundles), key=lambda pair: math.inf if math.isnan(pair[0]) else -pair[0])
    path = scores_with(list(itertools.accumulate(bundle for _, bundle in ranked[:-1])))
    steps, waiting = [], list[SettingChange]()
    for (alone, bundle), reached in zip(ranked, [*path, after]):
        if reached is None:
            waiting += bundle
            continue
        steps.append(AblationStep(waiting + bundle, math.nan if waiting else alone, mean_interval(before - reached)))
        before, waiting = reached, []
    return steps


def leading_changes(steps: Sequence[AblationStep]) -> list[SettingChange]:
    """Those of the first steps, which have been run together, if they make up most of the gain without the rest."""
    gains = np.cumsum([step.added.middle for step in steps])
    count = next((count for count, gain in enumerate(gains[:-1], 1) if gain >= _MOST_OF_THE_GAIN * gains[-1]), 0)
    return [change for step in steps[:count] for change in step.changes]
