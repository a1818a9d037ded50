"""Tests and intervals, with instances as the paired samples."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from metaseq.compiler.arrays import Floats

LEVEL = 0.05
_MOST_COUNTED = 50
"""Up to this size the signed-rank test is exact. With equal ranks, scipy's takes seconds or is an approximation."""


class Comparison(NamedTuple):
    wins: int
    ties: int
    losses: int
    p_value: float


class Interval(NamedTuple):
    """An estimate, with the ends of its 95% confidence interval."""

    middle: Any
    low: Any
    high: Any


def differences(first: Floats, second: Floats) -> Floats:
    """Without the errors of rounding, which would break ties."""
    return np.round(first - second, 12)


def compare(first: Floats, second: Floats) -> Comparison:
    """Wilcoxon's two-sided signed-rank test. Ties are counted, and left out of the test, as he proposed."""
    lags = differences(first, second)
    decided = lags[lags != 0]
    if len(decided) > _MOST_COUNTED:
        p_value = float(stats.wilcoxon(decided).pvalue)
    else:
        p_value = min(2 * chance_of_ranks(decided), 2 * chance_of_ranks(-decided), 1.0)
    return Comparison(int((decided < 0).sum()), len(lags) - len(decided), int((decided > 0).sum()), p_value)


def chance_of_ranks(lags: Floats) -> float:
    """The chance that with random signs the positive lags would have this sum of ranks, or more."""
    ranks = (2 * stats.rankdata(np.abs(lags))).astype(int)
    ways = np.zeros(ranks.sum() + 1)
    ways[0] = 1
    for rank in ranks[lags != 0]:
        ways[rank:] += ways[:-rank].copy()
    return float(ways[ranks[lags > 0].sum() :].sum() / ways.sum())


def is_ahead(first: Floats, second: Floats) -> bool:
    """The direction of the signed-rank test."""
    lags = differences(first, second)
    return bool(np.sign(lags[lags != 0]) @ stats.rankdata(np.abs(lags[lags != 0])) < 0)


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction."""
    ranking, adjusted = np.argsort(p_values), np.zeros(len(p_values))
    adjusted[ranking] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1)


def instances_needed(tests: int) -> int:
    """With fewer, not even a method that always wins passes Holm's correction for so many tests."""
    return math.floor(math.log2(2 * tests / LEVEL)) + 1


def mean_interval(samples: Floats) -> Interval:
    """Student's, along the first axis. It takes two samples."""
    count = len(samples)
    middle = samples.mean(axis=0) if count else np.nan
    error = stats.t.ppf(1 - LEVEL / 2, count - 1) * samples.std(axis=0, ddof=1) / count**0.5 if count > 1 else np.nan
    return Interval(middle, middle - error, middle + error)


def share_interval(shares: Floats) -> Interval:
    """Wilson's, for a mean of values from 0 to 1. It is on the safe side where they lie in between."""
    middle, weight = float(shares.mean()), stats.norm.ppf(1 - LEVEL / 2) ** 2 / len(shares)
    error = math.sqrt(weight * middle * (1 - middle) + weight**2 / 4)
    low, high = (min(max((middle + weight / 2 + sign * error) / (1 + weight), 0.0), 1.0) for sign in (-1, 1))
    return Interval(middle, float(low), float(high))


def in_percent(interval: Interval) -> Interval:
    return Interval(*(100 * float(value) for value in interval))
