"""Whether one method beats another, with instances as the paired samples."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from metaseq.compiler.arrays import Floats
from metaseq.tables.grids import Grid

Scores = Mapping[str, Mapping[str, float]]
"""Each method's mean gap on each instance."""

_ALL_PAIRS_UP_TO = 10


class Comparison(NamedTuple):
    wins: int
    ties: int
    losses: int
    p_value: float


def compare(first: Floats, second: Floats) -> Comparison:
    """Wilcoxon's two-sided signed-rank test. Ties are counted, and left out of the test, as he proposed."""
    differences = np.round(np.subtract(first, second), 12)
    decided = differences[differences != 0]
    p_value = float(stats.wilcoxon(decided).pvalue) if len(decided) > 1 else 1.0
    return Comparison(int((decided < 0).sum()), len(differences) - len(decided), int((decided > 0).sum()), p_value)


def holm(p_values: Sequence[float]) -> Floats:
    """Holm's step-down correction."""
    ranking, adjusted = np.argsort(p_values), np.zeros(len(p_values))
    adjusted[ranking] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(p_values), 0, -1))
    return np.minimum(adjusted, 1)


def pairwise(scores: Scores) -> Grid:
    """All pairs, or with many methods the best one against each of the others."""
    methods = sorted(scores, key=lambda method: float(np.mean(list(scores[method].values()))))
    pairs = list(itertools.combinations(methods, 2))[: None if len(methods) <= _ALL_PAIRS_UP_TO else len(methods) - 1]
    results = {}
    for first, second in pairs:
        if shared := [name for name in scores[first] if name in scores[second]]:
            results[first, second] = compare(
                *(np.array([scores[method][name] for name in shared]) for method in (first, second))
            )
    adjusted = holm([result.p_value for result in results.values()])
    rows = [(*pair, *result, float(p_value)) for (pair, result), p_value in zip(results.items(), adjusted)]
    return Grid(("method", "against", "wins", "ties", "losses", "p", "p (Holm)"), rows)


def ranks(scores: Scores) -> tuple[Grid, float | None]:
    """Mean ranks on the instances that all methods solved, and Friedman's p-value if the ranks ever differ."""
    shared = sorted(set.intersection(*(set(means) for means in scores.values())))
    if not shared:
        return Grid(("method", "mean rank"), []), None
    gaps = np.round([[means[name] for name in shared] for means in scores.values()], 12)
    mean_ranks = stats.rankdata(gaps, axis=0).mean(axis=1).tolist()
    p_value = float(stats.friedmanchisquare(*gaps).pvalue) if (gaps != gaps[0]).any() else None
    return Grid(("method", "mean rank"), sorted(zip(scores, mean_ranks), key=lambda row: row[1])), p_value
