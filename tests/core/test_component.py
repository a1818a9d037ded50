import json
import tomllib

import pytest
import tomli_w

import metaseq as ms
from metaseq.core.component import Component
from tests.support import MEDIUM, STACKS, tour

COMPOSED = ms.ILS(
    start=ms.PartialOrder5(t=10),
    perturb=ms.RandomChoice(operators=["double-bridge", ms.RuinAndRecreate(repair="greedy")], weights=[1, 2]),
    improve=[ms.UntilNoGain(operators=[ms.Swap(sample=0.5)]), ms.Subsearch(engine="annealing")],
    accept={"name": "threshold", "margin": 0.1},
)


def test_a_composition_survives_json_and_toml():
    data = COMPOSED.to_dict()
    assert ms.Method.from_dict(json.loads(json.dumps(data))) == COMPOSED
    assert ms.Method.from_dict(tomllib.loads(tomli_w.dumps(data))) == COMPOSED


def test_settings_reach_into_parts():
    method = ms.ILS().with_settings({"perturb": "random-reversals", "perturb.count": 4, "improve.0.sample": 1})
    assert method == ms.ILS(perturb=ms.RandomReversals(count=4), improve=[ms.Swap(), ms.OneBlockGrouping()])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ms.solve(MEDIUM, "anealing"), "did you mean 'annealing'"),
        (lambda: ms.solve(MEDIUM, "swap"), "swap is no method"),
        (lambda: ms.ILS(pertub="double-bridge"), "ils: unknown parameter 'pertub'; did you mean 'perturb'"),
        (
            lambda: ms.ILS(perturb={"name": "random-swaps", "fraction": 2}),
            "fraction should be less than or equal to 1",
        ),
        (lambda: ms.ILS(accept=ms.Swap()), "swap is no acceptance rule"),
        (lambda: ms.ILS().with_settings({"improve.7.sample": 1}), "no position in a list of 2"),
        (lambda: ms.Annealing(hot=0.1, cold=1), "must not exceed"),
        (lambda: ms.Annealing(hot=float("nan")), "hot should be"),
        (lambda: ms.Method.from_dict("no_such_module:Method"), "cannot import no_such_module"),
        (lambda: ms.solve(MEDIUM, time_limit=-1), "time_limit should be greater than 0"),
        (lambda: ms.solve(MEDIUM, workers=0), "workers should be"),
        (lambda: ms.solve(MEDIUM, start=[0] * 30), "lacks 1"),
        (lambda: ms.solve("file.txt"), "metaseq.read"),
        (lambda: ms.solve(STACKS, "network-flow"), "needs a tool-switching problem"),
        (lambda: ms.solve(tour(5, compile=False), "partial-order"), "needs a monotone cost"),
        (
            lambda: ms.solve(tour(5, compile=False), ms.ILS(perturb="rotation")),
            r"rotation \(a part of ils\).*incidence",
        ),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ms.InputError, match=message):
        make()


ROLES = {
    "acceptance": ms.Acceptance,
    "constructions": ms.Construction,
    "crossovers": ms.Crossover,
    "local_searches": ms.LocalSearch,
    "perturbations": ms.Perturbation,
    "removals": ms.Destroy,
    "repairs": ms.Repair,
}


def test_every_generic_part_stands_in_the_namespace_of_its_role():
    flat = {name: getattr(ms, name) for name in ms.__all__ if isinstance(getattr(ms, name), type)}
    generic = {
        name: kind for name, kind in flat.items() if issubclass(kind, Component) and name not in vars(ms.problems)
    }
    namespaces = {role: getattr(ms.parts, role) for role in ms.parts.__all__}
    assert {name: getattr(module, name) for module in namespaces.values() for name in module.__all__} == generic
    for role, base in ROLES.items():
        own = {name for name, kind in generic.items() if issubclass(kind, base)}
        assert set(namespaces[role].__all__) == own - ({"Repair"} if role == "constructions" else set())


@pytest.mark.parametrize("need", [ms.Capability.FAST_SWAP, "fast swap"])
def test_a_missing_capability_is_explained_however_it_is_asked_for(need):
    class Picky(ms.RandomOrder):
        needs = (need,)

    with pytest.raises(ms.InputError, match=r"needs a quick way to score an exchange; .* declares Changes\(swap="):
        ms.solve(tour(5), Picky())
    assert need in tour(5, swap_change=lambda data, order, first, second: 0.0).capabilities
