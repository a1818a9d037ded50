import itertools

import numpy as np
import pytest
import scipy.stats

import metaseq as ms
from metaseq.report.statistics import compare, holm, instances_needed, mean_interval, share_interval
from tests.report.stored import ladder, store_costs


def test_tests_and_intervals_are_scipys():
    rng = np.random.default_rng(0)
    for size, spread in itertools.product([2, 5, 8, 80], [3, 1000]):
        first, second = rng.integers(spread, size=(2, size)) / 4
        if len(decided := (first - second)[first != second]) > 1:
            assert compare(first, second).p_value == pytest.approx(scipy.stats.wilcoxon(decided).pvalue)
        if first.std():
            assert mean_interval(first)[1:] == pytest.approx(scipy.stats.ttest_1samp(first, 0).confidence_interval())
        expected = scipy.stats.binomtest(int((first > second).sum()), size).proportion_ci(method="wilson")
        assert share_interval(1.0 * (first > second))[1:] == pytest.approx(expected)


def test_statistics_cope_with_ties():
    assert compare(np.ones(5), np.ones(5)) == (0, 5, 0, 1.0)
    assert compare(np.array([0.1 + 0.2, 1, 2]), np.array([0.3, 2, 1]))[:3] == (1, 1, 1)
    assert compare(np.zeros(14), np.array([1.0, *range(1, 14)])).p_value == 2 / 2**14
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.parametrize("tests", [1, 3, 6, 66])
def test_the_instances_that_a_difference_takes(tests):
    least = instances_needed(tests)
    p_values = [tests * compare(np.zeros(size), np.arange(1.0, size + 1)).p_value for size in (least - 1, least)]
    assert p_values[1] < 0.05 <= p_values[0]


LOW, HIGH = ([[base + index] for index in range(12)] for base in (100, 200))


def shaken(costs):
    return [[cost + (1 if index % 3 else -2)] for index, (cost,) in enumerate(costs)]


@pytest.mark.parametrize(
    ("costs", "sentences"),
    [
        ({"b": HIGH, "a": LOW}, ["a is best: it beats b.", "on 12 instances."]),
        (
            {"a": LOW, "b": shaken(LOW), "c": HIGH, "d": shaken(HIGH)},
            ["a and b are best:", "a beats c and d.", "cannot be told apart: c and d.", "6 pairs"],
        ),
        ({"a": LOW[:4], "b": HIGH[:4]}, ["No method is shown to be best", "rank is that of a.", "it takes at least 6"]),
        ({"a": LOW, "b": LOW, "c": HIGH}, ["a and b are best:", "rank is that of a and b."]),
        (
            {"a": [[cost + (50 if index < 3 else -5)] for index, (cost,) in enumerate(LOW)], "b": LOW}
            | {"c": [[cost + 1] for (cost,) in LOW], "d": HIGH},
            ["a and b are best:", "b beats c."],
        ),
        (
            {"exact": LOW[:3], "a": LOW, "b": LOW[:3] + HIGH[3:]},
            [
                "No method is shown to be best: exact and a cannot",
                "a beats b.",
                "only 3 of 12 instances were run by all",
            ],
        ),
        ({"a": LOW, "b": LOW, "c": LOW}, ["they tie on every instance"]),
        ({"a": LOW}, ["a is the only method"]),
        ({"a": [[*own, None] for own in LOW], "b": HIGH}, ["b is best", "a on 12 instances"]),
        ({"a": [[None]], "b": [[None]]}, ["No method is best", "a on 1 instance"]),
        ({"a": LOW[:6] + [[]] * 6, "b": [[]] * 6 + HIGH[6:]}, ["No instance was run by all methods"]),
    ],
)
def test_the_finding(costs, sentences, tmp_path):
    report = ms.Report(store_costs(tmp_path, costs))
    assert [sentence for sentence in sentences if sentence not in report.finding] == []
    assert "groups" in report.tables


@pytest.mark.parametrize("instances", [1, 4, 6, 12])
def test_a_method_that_always_crashes_is_never_among_the_best(instances, tmp_path):
    costs = {"crashing": [[None]] * instances, "a": LOW[:instances], "b": shaken(LOW[:instances])}
    costs = {method: own * 2 for method, own in costs.items()} if instances == 1 else costs
    report = ms.Report(store_costs(tmp_path, costs, groups=lambda instance: f"g{instance % 2}"))
    assert "crashing" not in report.finding.splitlines()[0]
    for row in report.tables["leaders"].to_pylist():
        assert "crashing" not in row["best mean rank"] + row["beaten by none"]


def test_a_method_with_too_few_runs_to_be_beaten_is_not_best(tmp_path):
    finding = ms.Report(
        store_costs(tmp_path, {"a": LOW, "b": HIGH, "few": [[cost + 1] for (cost,) in LOW[:3]]})
    ).finding
    assert finding.startswith("No method is shown to be best: a and few cannot be told apart.")


def test_whole_costs_hit_their_reference_only_exactly(tmp_path):
    report = ms.Report(store_costs(tmp_path, {"a": [[1e13, 1e13 + 9]]}, [1e13]))
    assert report.tables["groups"]["hits %"].to_pylist() == [50]


def test_a_maximum_turns_everything_round(tmp_path):
    report = ms.Report(store_costs(tmp_path, {"low": LOW, "high": HIGH}, maximize=True))
    assert report.finding.startswith("high is best")
    assert r"high & \textbf{205.50}" in report.latex("means")
    assert report.tables["effects"]["A"].to_pylist() == [0]
    assert [line.get_ydata()[0] for line in report.figures["profile"].axes[0].lines] == [0, 100]


def test_at_an_optimum_of_0_the_finding_follows_the_mean_costs(tmp_path):
    report = ms.Report(store_costs(tmp_path, {"a": [[0, 100]] * 12, "b": [[2, 2]] * 12}, [0] * 12))
    assert report.finding.startswith("b is best")


def test_among_many_methods_one_that_beats_the_first_is_not_called_best(tmp_path):
    costs = {name: [[900]] * 200 for name in ladder(23)}
    costs |= {"m0": [[100]] * 110 + [[150]] * 90, "m1": [[101]] * 110 + [[100]] * 90}
    assert (
        "m0 ranks first, and is tested against the others. Better: m1."
        in ms.Report(store_costs(tmp_path, costs)).finding
    )


def test_effect_sizes_against_plain_counting(tmp_path):
    rng = np.random.default_rng(1)
    costs = {name: [rng.integers(100, 104, rng.integers(1, 5)).tolist() for _ in range(9)] for name in "abc"}
    costs["c"][0], costs["a"][1][0], costs["b"][2][0] = [], None, None
    effects = ms.Report(store_costs(tmp_path, costs, [100] * 9), baseline="b").tables["effects"].to_pylist()
    assert sorted(row["method"] for row in effects) == ["a", "c"]
    for row in effects:
        pairs = [(own, base) for own, base in zip(costs[row["method"]], costs["b"]) if own]
        wins = [[np.sign((other or 999) - (one or 999)) for one in own for other in base] for own, base in pairs]
        assert row["A"] == pytest.approx(np.mean([np.mean(found) / 2 + 0.5 for found in wins]))
        lags = [np.mean(own) - np.mean(base) for own, base in pairs if None not in own + base]
        expected = np.mean(lags), *scipy.stats.ttest_1samp(lags, 0).confidence_interval()
        assert (row["gap difference"], row["difference low"], row["difference high"]) == pytest.approx(expected)


def test_among_many_methods_only_the_best_and_the_baseline_are_tested(tmp_path):
    report = ms.Report(store_costs(tmp_path, ladder(23)), baseline="m22")
    assert len(report.tables["tests"]) == 22 + 21
    assert len(report.tables["effects"]) == 22
    assert "ranks" not in report.figures
    assert [line.get_label() for line in report.figures["profile"].axes[0].lines][-2:] == ["m18", "m22"]
