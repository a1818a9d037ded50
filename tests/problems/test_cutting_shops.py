"""Cutting with several materials and stock lengths, with remnants, and with too little stock."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import metaseq as ms
from metaseq.problems.cutting.plans import Pattern
from metaseq.problems.cutting.solving.pattern_model import without_surplus


def rack(seed, kinds=(3, 6), most=7):
    """New bars, and a rack of cheap offcuts."""
    rng = np.random.default_rng(seed)
    pieces = [(f"p{at}", rng.integers(400, 3400), rng.integers(1, most)) for at in range(rng.integers(*kinds))]
    offcuts = [(length, length * 2 // 5, rng.integers(1, 3)) for length in rng.integers(1000, 5000, rng.integers(2, 6))]
    return pieces, [(6950, 6950, None), *offcuts]


def placements(lengths, bars):
    """The room left in each bar, and the length uncut, for every way to put pieces into bars or leave them."""
    for places in itertools.product(range(len(bars) + 1), repeat=len(lengths)):
        used = np.bincount(places, lengths, len(bars) + 1)
        if (used[:-1] <= bars).all():
            yield [(bar, bar - taken) for bar, taken in zip(bars, used) if taken], used[-1]


@pytest.mark.parametrize("seed", range(25))
def test_auto_proves_what_exact_does_on_a_rack(seed):
    problem = ms.Cutting(*rack(seed), kerf=4)
    result = ms.solve(problem, iterations=100)
    assert (result.cost, result.optimal) == (ms.solve(problem, "exact").cost, True)


def test_auto_has_the_whole_model_for_cycles():
    problem = ms.Cutting(*rack(3), saw_capacity=2, cycle_cost=900)
    assert ms.solve(problem, time_limit=60).cost == ms.solve(problem, "exact").cost


@pytest.mark.parametrize("methods", [["exact", "mosquera"], ["mosquera", "exact"]])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_bound_holds_for_plans_with_surplus_where_those_are_allowed(methods, workers):
    problem = ms.Cutting([("a", 51, 2), ("b", 46, 5), ("c", 17, 1)], 100, saw_capacity=3, cycle_cost=20)
    result = ms.solve(problem, methods, workers=workers, iterations=1000)
    assert result.lower_bound <= 45 == result.cost < ms.solve(problem, "exact").cost


@pytest.mark.parametrize("seed", range(20))
def test_surplus_is_taken_off(seed):
    rng = np.random.default_rng(seed)
    cuts = {Pattern(0, ((0, int(a)), (1, int(b)))): int(times) for a, b, times in rng.integers(1, 5, (3, 3))}
    made = [sum(dict(pattern.pieces)[piece] * times for pattern, times in cuts.items()) for piece in (0, 1)]
    order = ms.Cutting([(piece, 1, rng.integers(1, count + 1)) for piece, count in enumerate(made)], 10).scaled
    trimmed = without_surplus(order, cuts)
    assert not order.after(trimmed.items()).demand.any()
    assert sum(trimmed.values()) <= sum(cuts.values())


@pytest.mark.parametrize("budget", [{"time_limit": 60}, {"iterations": 100}, {"iterations": 100, "workers": 2}])
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_materials_cost_what_they_would_alone(method, budget):
    racks = {f"m{seed}": rack(seed) for seed in range(3)}
    pieces, stock = ([(*row, name) for name, parts in racks.items() for row in parts[side]] for side in (0, 1))
    result = ms.solve(problem := ms.Cutting(pieces, stock), method, **budget)
    assert (result.cost, result.optimal) == (
        sum(ms.solve(ms.Cutting(*parts), "exact").cost for parts in racks.values()),
        True,
    )
    assert [name for name, _ in itertools.groupby(cut["material"] for cut in result.to_dict()["patterns"])] == list(
        racks
    )
    assert ms.solve(problem, "hrc", start=result).cost == result.cost


@pytest.mark.parametrize("method", ["auto", "hrc", "mosquera", "column-generation"])
def test_every_material_has_a_plan_however_short_the_time(method):
    pieces = [(at, 10 + at, 7, f"m{at % 5}") for at in range(30)]
    result = ms.solve(ms.Cutting(pieces, 100, saw_capacity=2, max_open_stacks=3), method, time_limit=1e-4)
    assert len(result.to_dict()["bars"]) == 5


def test_a_piece_is_not_cut_from_another_material():
    problem = ms.Cutting([("a", 1, 1, "oak"), ("b", 1, 1, "ash")], 9)
    plan = ms.solve(problem).solution
    with pytest.raises(ms.InputError, match="cuts the piece 'b' from 'oak'"):
        problem.evaluate(plan._replace(cuts=((Pattern(0, ((0, 1), (1, 1))), 1),)))


@pytest.mark.parametrize("seed", range(15))
def test_remnants_are_as_few_and_long_as_can_be(seed):
    lengths = np.random.default_rng(seed).integers(10, 60, 6)
    result = ms.solve(ms.Cutting([(at, length, 1) for at, length in enumerate(lengths)], 100, min_remnant=20))
    plans = [bars for bars, uncut in placements(lengths, [100] * result.cost) if not uncut]
    remnants = [cut["offcut"] for cut in result.to_dict()["patterns"] for _ in range(cut["count"]) if cut["remnant"]]
    best = max(sum(rest**2 for _, rest in bars if rest >= 20) for bars in plans)
    assert sum(rest**2 for rest in remnants) == best
    assert result.measures["waste"] + sum(remnants) + lengths.sum() == 100 * result.cost
    assert (result.measures["remnants"], result.optimal) == (len(remnants), True)


def keeps_open(bars, most):
    """Whether some order of the bars, each a set of kinds, never has more than so many kinds begun and unfinished."""
    return any(
        all(len(set().union(*order[: at + 1]) & set().union(*order[at:])) <= most for at in range(len(order)))
        for order in itertools.permutations(bars)
    )


@pytest.mark.parametrize("seed", range(25))
def test_remnants_are_the_best_within_a_limit_on_open_stacks(seed):
    rng = np.random.default_rng(seed)
    pieces, most = [(at, rng.integers(2, 8), rng.integers(1, 3)) for at in range(4)], 1 + bool(seed % 4)
    if seed == 1:
        pieces = [(0, 4, 1), (1, 3, 2), (2, 3, 2)]
    order = ms.Cutting(pieces, 13, min_remnant=3, max_open_stacks=most)
    result = ms.solve(order, "exact")
    kinds, lengths = np.array([(kind, length) for kind, length, count in pieces for _ in range(count)]).T
    best = 0
    for places in itertools.product(range(result.cost), repeat=len(kinds) - 1):
        rests = 13 - np.bincount(places := np.array([0, *places]), lengths, result.cost)
        squares = (rests[rests >= 3] ** 2).sum()
        if rests.min() >= 0 and squares > best and keeps_open([set(kinds[places == bar]) for bar in set(places)], most):
            best = squares
    patterns = result.to_dict()["patterns"]
    assert sum(cut["offcut"] ** 2 * cut["count"] for cut in patterns if cut["remnant"]) == best
    assert result.measures["open_stacks"] <= most


def test_remnants_cost_nothing_on_a_larger_order():
    order = ms.generate("cutting", kinds=25, stock_length=1000, mean_demand=4)[0]
    plain, gathered = (
        ms.solve(ms.Cutting(order.pieces, 1000, min_remnant=least), iterations=20) for least in (None, 50)
    )
    longest = [max(cut["offcut"] for cut in result.to_dict()["patterns"]) for result in (plain, gathered)]
    assert gathered.cost == plain.cost
    assert longest[1] >= longest[0]


@pytest.mark.parametrize("seed", range(15))
def test_a_partial_plan_cuts_the_most_length(seed):
    rng = np.random.default_rng(seed)
    lengths, bars = [*rng.integers(10, 90, 5), 9], rng.integers(40, 110, 2 + seed % 2)
    stock = [(length, None, count) for length, count in Counter(bars).items()]
    problem = ms.Cutting([(at, length, 1) for at, length in enumerate(lengths)], stock, partial=True)
    result, least = ms.solve(problem, iterations=50), min(uncut for _, uncut in placements(lengths, bars))
    assert (result.violation, result.feasible) == (least, least == 0)
    assert sum(piece["length"] * piece["count"] for piece in result.to_dict()["uncut_pieces"]) == least
    assert not (least and result.optimal)
    assert math.isfinite(result.cost)


def test_short_stock_is_refused_unless_a_partial_plan_is_asked_for():
    pieces, stock = [("a", 6, 3, "oak"), ("b", 6, 1, "ash")], [(10, None, 2, "oak")]
    with pytest.raises(ms.InputError, match=r"material 'oak': there is too little stock.*--partial"):
        ms.Cutting(pieces, stock)
    result = ms.solve(ms.Cutting(pieces, stock, partial=True), "exact")
    assert (result.measures["uncut"], result.facts()["cost"]) == (2, "2 (a partial plan: the stock is short)")
