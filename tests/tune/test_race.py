"""The race that a surrogate guides: its budgets, its repeats, and what a study may ask of it."""

import json
import shutil

import optuna
import pytest

import metaseq as ms
from metaseq.tune.starts import starts_of
from tests.support import ROOT
from tests.tune.instant import Knobs, conduct, loss, luck, noisy_cost, numbered, training_runs, trials_in


@pytest.mark.parametrize("runs", [11, 40, 200])
def test_runs_are_a_budget_that_is_used_and_kept(runs, monkeypatch, tmp_path):
    conduct(monkeypatch, tmp_path, runs=runs)
    assert training_runs(tmp_path) == runs == sum(trial["runs"] for trial in trials_in(tmp_path))


def test_the_winner_is_near_the_best_setting(monkeypatch, tmp_path):
    verdict = conduct(monkeypatch, tmp_path, runs=200)
    assert loss(verdict.method) < 0.02 < 0.7 < loss(Knobs())
    assert verdict.is_better
    assert trials_in(tmp_path)[verdict.trial]["state"] == "complete"


def test_finalists_count_among_the_runs(monkeypatch, tmp_path):
    conduct(monkeypatch, tmp_path, runs=100, finalists=2, final_seeds=1)
    assert training_runs(tmp_path) == 100
    assert sum(trial["final_score"] is not None for trial in trials_in(tmp_path)) == 2
    with pytest.raises(ms.InputError, match="raise runs"):
        conduct(monkeypatch, tmp_path / "short", runs=30, finalists=3)


def test_a_study_repeats_however_its_runs_come_back_and_goes_on_with_more(monkeypatch, tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    conduct(monkeypatch, one, runs=80)
    conduct(monkeypatch, other, runs=80, reverse=True)
    before = trials_in(one)
    assert before == trials_in(other)
    conduct(monkeypatch, one, cost=None, runs=80)
    conduct(monkeypatch, one, runs=150)
    assert [trial["settings"] for trial in trials_in(one)[: len(before)]] == [trial["settings"] for trial in before]
    assert training_runs(one) == 150
    with pytest.raises(ms.InputError, match="can only be raised"):
        conduct(monkeypatch, one, runs=100)


def test_a_small_space_is_tried_once_and_its_best_get_the_runs(monkeypatch, tmp_path):
    verdict = conduct(monkeypatch, tmp_path, runs=120, space={"a": 0.9, "b": 0.1, "depth": 2})
    assert sorted(trial["parameters"]["kind"] for trial in trials_in(tmp_path)) == ["x", "y", "z"]
    assert verdict.method.kind == "z"
    assert trials_in(tmp_path)[verdict.trial]["runs"] >= 20
    conduct(monkeypatch, tmp_path, runs=200, space={"a": 0.9, "b": 0.1, "depth": 2})
    assert training_runs(tmp_path) == 200


def test_a_start_outside_the_space_hides_no_setting(monkeypatch, tmp_path):
    conduct(monkeypatch, tmp_path, runs=60, space={"a": 0.3, "b": 0.1, "depth": 2})
    assert sorted(trial["parameters"]["kind"] for trial in trials_in(tmp_path)) == ["x", "x", "y", "z"]


def test_a_value_that_a_condition_keeps_can_be_forbidden(monkeypatch, tmp_path):
    conduct(
        monkeypatch,
        tmp_path,
        runs=60,
        conditions={"kind": {"a": {"low": 0.5}}},
        forbidden={"kind": "x", "b": {"low": 0.5}},
    )
    assert not any(trial["settings"]["kind"] == "x" and trial["settings"]["b"] >= 0.5 for trial in trials_in(tmp_path))


def test_a_study_in_which_everything_fails_says_so(monkeypatch, tmp_path):
    with pytest.raises(ms.InputError, match=r"every trial has failed.*broken"):
        conduct(
            monkeypatch, tmp_path, lambda method, _, seed: 1 if (method, seed) == (Knobs(), 0) else "broken", runs=60
        )


def test_failures_are_told_and_learned_from(monkeypatch, tmp_path, caplog):
    def cost(method, problem, seed):
        return "no room" if method.kind == "y" or method.depth > 20 else noisy_cost(method, problem, seed)

    verdict = conduct(monkeypatch, tmp_path, cost, runs=250)
    has_failed = [trial["state"] == "failed" for trial in trials_in(tmp_path)]
    assert sum(has_failed[len(has_failed) // 2 :]) <= 0.1 * len(has_failed) / 2
    assert caplog.text.count("has failed, and settings like it are avoided: no room") == 1
    assert verdict.remarks[0].startswith(f"{sum(has_failed)} of {len(has_failed)} trials failed")


def too_deep(method):
    return method.depth > 10 * method.b + 2


@pytest.mark.parametrize("sampler", [None, "RandomSampler"])
def test_forbidden_settings_never_run_and_conditions_hold(sampler, monkeypatch, tmp_path):
    forbidden = [{"kind": ["y", "z"], "a": {"high": 0.5}}, too_deep]
    conditions = {"a": {"kind": ["y", "z"]}, "kind": {"b": {"low": 0.3}}}
    conduct(monkeypatch, tmp_path, runs=120, forbidden=forbidden, conditions=conditions, sampler=sampler)
    trials = trials_in(tmp_path)
    methods = [ms.Method.from_dict(trial["settings"]) for trial in trials]
    assert not any(too_deep(one) or (one.kind != "x" and one.a <= 0.5) for one in methods)
    assert all(one.a == 0.9 for one in methods if one.kind == "x")
    assert all(one.kind == "x" for one in methods if one.b < 0.3)
    assert all(("a" in trial["parameters"]) == (one.kind != "x") for trial, one in zip(trials, methods))
    assert len({one.kind for one in methods}) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"forbidden": {"knd": "x"}}, "did you mean 'kind'"),
        ({"forbidden": {"kind": "w"}}, "kind is never 'w'"),
        ({"forbidden": {"a": {"low": 2}}}, "a is never"),
        ({"forbidden": {"a": {"low": 0}}}, "no setting to try"),
        ({"forbidden": "a > b"}, "table of values"),
        ({"conditions": {"a": {"b": {"low": 0.5}}, "b": {"a": {"low": 0.5}}}}, "circle"),
        ({"sampler": "Wizard"}, "cannot import optuna.samplers:Wizard"),
        ({"starts": "nowhere"}, "neither the name of a method"),
        ({"starts": "beam"}, "starts: beam cannot run"),
        ({"classes": {"limits": [50]}}, "no training instance has size above 50"),
        ({"classes": {"by": "colour", "limits": [1]}}, "no number 'colour'"),
    ],
)
def test_mistakes_are_named(settings, message, monkeypatch, tmp_path):
    with pytest.raises(ms.InputError, match=message):
        conduct(monkeypatch, tmp_path, runs=40, **settings)


def test_a_study_starts_from_given_settings_and_from_an_earlier_study(monkeypatch, tmp_path):
    earlier = conduct(monkeypatch, tmp_path / "earlier", runs=150).method
    beyond = Knobs(a=1.5)
    settings = {"runs": 40, "starts": [beyond, tmp_path / "earlier"]}
    verdict = conduct(monkeypatch, tmp_path / "later", **settings)
    trials = trials_in(tmp_path / "later")
    assert [ms.Method.from_dict(trial["settings"]) for trial in trials[:3]] == [Knobs(), beyond, earlier]
    assert "a" not in trials[1]["parameters"]
    assert loss(verdict.method) < 0.05
    shutil.rmtree(tmp_path / "earlier")
    assert conduct(monkeypatch, tmp_path / "later", cost=None, **settings).method == verdict.method


def test_a_users_sampler_proposes_and_its_study_resumes_even_without_a_seed(monkeypatch, tmp_path):
    def run(cost):
        return conduct(monkeypatch, tmp_path, cost, runs=60, sampler=optuna.samplers.RandomSampler()).method

    assert run(noisy_cost) == run(None)
    grid = {"name": "GridSampler", "search_space": {"a": [0.3, 0.5], "b": [0.6, 0.2]}}
    verdict = conduct(monkeypatch, tmp_path / "grid", runs=150, sampler=grid, space={"depth": 2, "kind": "z"})
    assert {(trial["settings"]["a"], trial["settings"]["b"]) for trial in trials_in(tmp_path / "grid")[1:]} == {
        (a, b) for a in (0.3, 0.5) for b in (0.6, 0.2)
    }
    assert (verdict.method.a, verdict.method.b) == (0.3, 0.6)


def test_each_class_gets_its_winner_and_they_are_one_method(monkeypatch, tmp_path):
    def cost(method, problem, seed):
        return 100 * (1 + (method.a - problem.size / 10) ** 2 + 0.01 * luck(method, problem, seed).normal())

    train, test = ({"instances": numbered(first, 6, 2) + numbered(first + 50, 6, 7)} for first in (0, 100))
    verdict = conduct(monkeypatch, tmp_path, cost, runs=200, classes={"limits": [4]}, train=train, test=test)
    assert [one.a for one in verdict.method.methods] == pytest.approx([0.2, 0.7], abs=0.08)
    assert (ms.load_method(tmp_path / "best.toml"), training_runs(tmp_path)) == (verdict.method, 200)
    assert verdict.is_better
    assert len(trials_in(tmp_path)) < 150


def test_by_class_runs_the_method_of_the_instances_class():
    method = ms.ByClass(methods=["greedy", "random", "largest-first"], limits=[8, 10])
    for cities, name in (7, "greedy"), (8, "greedy"), (9, "random"), (11, "largest-first"):
        (problem,) = ms.generate("tsp", cities=cities)
        assert list(ms.solve(problem, method, workers=2).operators) == [name]
    with pytest.raises(ms.InputError, match="one limit between any two methods, which makes 1"):
        ms.ByClass(methods=["greedy", "random"], limits=[8, 10])


def test_cpu_hours_do_not_count_waiting(monkeypatch, tmp_path):
    conduct(monkeypatch, tmp_path, columns={"seconds": 36.0, "cpu_seconds": 12.0}, cpu_hours=1)
    assert 280 < len(ms.load_runs(tmp_path)) <= 300


def test_a_value_at_an_edge_is_remarked_unless_none_beyond_is_valid(monkeypatch, tmp_path):
    verdict = conduct(monkeypatch, tmp_path, lambda method, *_: 5 - method.a + method.b, runs=100, space={"depth": 2})
    (remark,) = verdict.remarks
    assert verdict.method.b < 0.03
    assert remark.startswith("The winner's a (")
    assert "upper edge of its range, 0 to 1" in remark


def test_a_study_needs_the_parts_that_it_began_with(monkeypatch, tmp_path):
    conduct(monkeypatch, tmp_path, runs=20)
    stored = json.loads((tmp_path / "study.json").read_text())
    (tmp_path / "study.json").write_text(json.dumps(stored | {"parts": ["my-kick"]}))
    with pytest.raises(ms.InputError, match="my-kick; import that code first"):
        conduct(monkeypatch, tmp_path, runs=20)


def test_an_older_study_takes_no_newer_key_but_can_be_started_from(tmp_path):
    fixtures = ROOT / "tests" / "fixtures" / "format-3"
    folder = shutil.copytree(fixtures / "study", tmp_path / "study")
    study = ms.Study.from_toml(fixtures / "study.toml")
    with pytest.raises(ms.InputError, match="older format, which has no runs"):
        ms.run_study(study.model_copy(update={"runs": 500}), folder)
    starts = starts_of(study.model_copy(update={"starts": [folder]}))
    assert starts[0] == ms.load_method(folder / "best.toml").to_dict()
