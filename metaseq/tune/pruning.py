"""When a trial is raced out."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

_MOST_COUNTED = 13


def p_of_worse(scores: Sequence[float], rivals: Sequence[float]) -> float:
    """Wilcoxon's one-sided signed-rank test on the runs that both have made, with zeros split.

    It equals scipy's, which takes seconds for a small sample with ties, since it tries each choice of signs in turn.
    """
    lags = np.subtract(scores, rivals[: len(scores)])
    if len(lags) > _MOST_COUNTED:
        with warnings.catch_warnings(action="ignore"):
            return float(stats.wilcoxon(lags, alternative="greater", zero_method="zsplit").pvalue)
    ranks = (2 * stats.rankdata(np.abs(lags))).astype(int)
    ways = np.ones(1)
    for rank in ranks[lags != 0]:
        ways = np.pad(ways, (0, rank)) + np.pad(ways, (rank, 0))
    return float(ways[ranks[lags > 0].sum() :].sum() / ways.sum())


def trails_the_best(scores: Sequence[float], best: Sequence[float]) -> bool:
    """Of the trials that have ended. This is the rule of Optuna's `WilcoxonPruner`."""
    return sum(scores) / len(scores) > sum(best) / len(best) and p_of_worse(scores, best) < 0.15


def trails_the_leader(scores: Sequence[float], under_way: Sequence[Sequence[float]]) -> bool:
    """With many under way, the best is mostly among those. It is ahead by luck too, so the test is stricter."""
    rivals = [rival[: len(scores)] for rival in under_way if len(rival) >= len(scores)]
    leader = min(rivals, key=sum, default=scores)
    return sum(scores) > sum(leader) and p_of_worse(scores, leader) < 0.07
