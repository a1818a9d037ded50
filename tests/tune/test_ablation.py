import math

import numpy as np
import pytest

import metaseq as ms
from metaseq.report.statistics import Interval
from metaseq.tune.ablation import AblationStep, ablate, leading_changes, settings_tried

UNTUNED = ms.ILS(improve=[ms.Swap(), ms.Insertion()], perturb=ms.RandomSwaps(fraction=0.2))
TUNED = ms.ILS(improve=[ms.Insertion(block=7), ms.Reversal()], perturb=ms.RandomSwaps(fraction=0.1), accept="better")


def loss(method):
    """Reversals gain 5, and 2 more without swaps. Long blocks gain 1, the fraction loses 1, and the rule is idle."""
    parts = {part.name: part for part in method.improve}
    gain = ("reversal" in parts) * (5 + 2 * ("swap" not in parts)) + (parts["insertion"].block == 7)
    return -gain + (method.perturb.fraction == 0.1)


def steps_of(untuned, tuned, loss, most=8, importance=None):
    tried = []

    def scores(methods):
        tried.extend(method for method in methods if method not in tried)
        return [np.array([0.0, 1, 2]) + loss(method) for method in methods]

    steps = ablate(untuned, tuned, most, importance or {}, scores)
    assert len(tried) <= 2 + settings_tried(most)
    return {" & ".join(map(str, step.changes)): (step.alone, step.added.middle) for step in steps}


def test_each_change_gets_its_own_gain_and_what_it_adds_to_the_others():
    assert steps_of(UNTUNED, TUNED, loss) == {
        "improve.reversal: added": (5, 5),
        f"improve.insertion.block: {ms.Insertion().block} to 7": (1, 1),
        "improve.swap: removed": (0, 2),
        "accept: not-worse to better": (0, 0),
        "perturb.random-swaps.fraction: 0.2 to 0.1": (-1, -1),
    }


@pytest.mark.parametrize("most", [1, 2, 3])
def test_the_least_important_changes_share_a_step(most):
    steps = steps_of(UNTUNED, TUNED, loss, most, {"improve.reversal": 0.9})
    assert (len(steps), sum(added for _, added in steps.values())) == (most, 7)
    assert ("improve.reversal: added" in steps) == (most > 1)


def test_changes_that_work_only_together():
    cooler = ms.Annealing(hot=0.005, cold=0.001)
    steps = steps_of(ms.Annealing(), cooler, lambda method: method.hot)
    assert list(steps) == ["cold: 0.01 to 0.001", "hot: 0.2 to 0.005"]
    assert steps["hot: 0.2 to 0.005"] == pytest.approx((math.nan, 0.195), nan_ok=True)
    failing = steps_of(
        ms.Annealing(), cooler, lambda method: method.hot if method in (cooler, ms.Annealing()) else math.inf
    )
    assert list(failing) == ["hot: 0.2 to 0.005 & cold: 0.01 to 0.001"]


@pytest.mark.parametrize(("gains", "named"), [([9, 1], "a"), ([5, 4, 1], "ab"), ([-50, 55], ""), ([3], ""), ([], "")])
def test_only_changes_that_gain_without_the_rest_are_credited(gains, named):
    steps = [AblationStep([name], gain, Interval(gain, gain, gain)) for name, gain in zip("abc", gains)]
    assert leading_changes(steps) == list(named)


def test_nothing_to_split():
    assert steps_of(UNTUNED, UNTUNED, loss) == steps_of(UNTUNED, TUNED, loss, most=0) == {}
