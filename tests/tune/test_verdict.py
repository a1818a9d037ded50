"""What a study says of its winner on the held-out instances."""

import math

import numpy as np
import pytest

import metaseq as ms
from metaseq.campaign.instances import Instance
from metaseq.campaign.plan import PlannedRun, make_cells
from metaseq.tune.evaluator import Observation
from metaseq.tune.held_out import HeldOut
from tests.tune.instant import Knobs, numbered


class Given:
    """An evaluator whose costs are given by the method's label."""

    def __init__(self, **costs):
        self._costs = costs

    def order(self, runs):
        pass

    def wait(self, runs):
        return [Observation(cost, [], None) for cost in self._costs[runs[0].cell.label]]


def judging(count, **options):
    problems = numbered(0, count, **options)
    study = ms.Study(method=Knobs(), train={"instances": problems}, iterations=1, final_seeds=1)
    instances = [Instance("test", one.name, one.name, one, None) for one in problems]
    pair = [[PlannedRun(cell, 0) for cell in make_cells(instances, label, Knobs(), study)] for label in ("old", "new")]
    return lambda old, new: HeldOut(study, Given(old=old, new=new), *pair, is_former=False)


@pytest.mark.parametrize("maximize", [False, True])
def test_two_methods_that_are_alike_are_seldom_called_different(maximize):
    judge, rng = judging(60, maximize=maximize), np.random.default_rng(0)
    p_values = [judge(*rng.lognormal(3, 0.8, (2, 60))).test()[0].p_value for _ in range(600)]
    assert np.mean(np.less(p_values, 0.05)) < 0.075


def test_the_mean_gap_is_the_gap_however_large():
    held_out = judging(3)([10, 10, 10], [50, 10, 7])
    assert held_out.mean_gaps() == pytest.approx([0, (4 + 0 - 0.3) / 3])


def test_runs_with_nothing_feasible_are_counted():
    held_out = judging(3)([10, math.inf, math.inf], [10, 10, math.inf])
    assert held_out.infeasible_runs() == (2, 1)
    assert held_out.test()[0][:3] == (1, 2, 0)
