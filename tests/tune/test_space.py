import optuna
import pytest

import metaseq as ms
from experiments.gallery import linear_ordering
from metaseq.tune.sampling import suggest
from metaseq.tune.space import Space
from tests.support import MEDIUM, ROOT


def samples(method, changes, capabilities=MEDIUM.capabilities):
    space, study = (
        Space(method, changes, capabilities),
        optuna.create_study(sampler=optuna.samplers.RandomSampler(0)),
    )
    trials = [study.ask() for _ in range(80)]
    return [
        space.sample(lambda name, distribution, current, trial=trial: suggest(trial, name, distribution))
        for trial in trials
    ]


def test_naming_a_method_tunes_its_structure():
    methods = samples(ms.ILS(), {})
    assert {"random-swaps", "double-bridge", "ruin-and-recreate", "rotation"} <= {
        method.perturb.name for method in methods
    }
    assert len({tuple(part.name for part in method.improve) for method in methods}) > 8
    assert len({method.perturb.fraction for method in methods if method.perturb.name == "random-swaps"}) > 3
    assert "dlb5" not in {method.start.name for method in methods}
    assert {method.engine.name for method in samples(ms.Auto(), {})} == {"annealing", "tempering", "memetic"}


def test_a_study_narrows_fixes_and_widens():
    changes = {
        "start": "greedy",
        "perturb": ["random-swaps", "double-bridge"],
        "perturb.fraction": {"low": 0.9, "high": 1.0},
        "improve": ["swap"],
        "improve.swap.sample": 0.5,
        "improve.exhaustive": [False, True],
    }
    methods = samples(ms.ILS(), changes)
    assert {method.start for method in methods} == {ms.Greedy()}
    assert {getattr(method.perturb, "fraction", 1) >= 0.9 for method in methods} == {True}
    assert {method.improve for method in methods} == {
        (ms.Swap(sample=0.5),),
        (ms.Swap(sample=0.5, exhaustive=True),),
    }


def test_nested_methods_are_offered_only_parts_that_can_run():
    problem = linear_ordering.generate(8)
    for method in samples(
        ms.Auto(),
        {"engine": ["ils", "tabu"], "engine.accept": "cooling", "engine.accept.cold": 0.01},
        problem.capabilities,
    ):
        problem.require(method)
    with pytest.raises(ms.InputError, match="space: engine: beam cannot run on these instances: it needs prefix"):
        Space(ms.Auto(), {"engine": ["ils", "beam"]}, problem.capabilities)


def test_an_older_study_may_still_switch_off_a_list_of_one():
    assert "improve.swap" in [
        one.name for one in Space(ms.ILS(), {"improve": ["swap"]}, MEDIUM.capabilities, is_former=True).parameters()
    ]


@pytest.mark.parametrize(
    ("method", "changes", "message"),
    [
        (ms.Annealing(), {"hott": 1}, "did you mean 'hot'"),
        (ms.Annealing(), {"moves.guided": {"low": 0, "high": 2}}, "moves.guided: 2.0 should be less"),
        (ms.Annealing(), {"hot": {"low": 2, "high": 1}}, "low <= high"),
        (ms.ILS(), {"perturb": ["double-brige"]}, "did you mean 'double-bridge'"),
        (ms.Greedy(), {}, "nothing to tune"),
    ],
)
def test_mistakes_are_named(method, changes, message):
    with pytest.raises(ms.InputError, match=message):
        Space(method, changes, MEDIUM.capabilities)


@pytest.mark.parametrize("path", sorted((ROOT / "tuning").glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_studies_are_valid_and_train_on_generated_instances(path):
    study = ms.Study.from_toml(path)
    assert Space(study.method, study.space, MEDIUM.capabilities).names
    assert not study.train.instances


@pytest.mark.parametrize("path", sorted((ROOT / "tuning").glob("results/*.toml")), ids=lambda path: path.stem)
def test_the_shipped_results_load(path):
    assert ms.load_method(path).name == ms.Study.from_toml(ROOT / "tuning" / path.name).method.name
