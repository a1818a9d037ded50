"""When a trial is raced out."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import stats

from metaseq.report.statistics import chance_of_ranks

_MOST_COUNTED = 13
"""Up to this size scipy, which stored studies raced by, tries each choice of signs in turn, and takes seconds."""


def p_of_worse(scores: Sequence[float], rivals: Sequence[float]) -> float:
    """Wilcoxon's one-sided signed-rank test on the runs that both have made, with zeros split."""
    lags = np.subtract(scores, rivals[: len(scores)])
    if len(lags) <= _MOST_COUNTED:
        return chance_of_ranks(lags)
    with warnings.catch_warnings(action="ignore"):
        return float(stats.wilcoxon(lags, alternative="greater", zero_method="zsplit").pvalue)


def trails_the_best(scores: Sequence[float], best: Sequence[float]) -> bool:
    """Of the trials that have ended. This is the rule of Optuna's `WilcoxonPruner`."""
    return sum(scores) / len(scores) > sum(best) / len(best) and p_of_worse(scores, best) < 0.15


def trails_the_leader(scores: Sequence[float], under_way: Sequence[Sequence[float]]) -> bool:
    """With many under way, the best is mostly among those. It is ahead by luck too, so the test is stricter."""
    rivals = [rival[: len(scores)] for rival in under_way if len(rival) >= len(scores)]
    leader = min(rivals, key=sum, default=scores)
    return sum(scores) > sum(leader) and p_of_worse(scores, leader) < 0.07
