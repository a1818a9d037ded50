"""Tool switching on several machines: its costs, moves, bounds and proofs."""

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.contract.problems import open_search
from metaseq.model import scorer as scoring
from tests.support import every_sharing, random_shop, shop_cost


def lists(problem, order):
    return [jobs.tolist() for jobs in problem.joined.split(order)]


def test_a_small_schedule_by_hand():
    needs = [[1, 0, 0, 1], [1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]]
    machines = [ms.Machine(2, 10, name="old"), ms.Machine(3, 0.1, loaded=["3"], name="new")]
    problem = ms.ParallelToolSwitching(needs, [5, 0.2, 7, 1], machines, jobs="ABCD", objective="flow-time")
    old, new = problem.describe([[2], [0, 1, 3]])["machines"]
    assert (old["machine"], old["order"], old["switches"], old["time"]) == ("old", ["C"], 0, 7)
    assert new["plan"] == [
        {"job": "A", "insert": ["1", "2"], "remove": [], "start": 0, "end": 5},
        {"job": "B", "insert": [], "remove": [], "start": 5, "end": 5.2},
        {"job": "D", "insert": ["4"], "remove": ["3"], "start": 5.3, "end": 6.3},
    ]
    assert problem.evaluate([[2], [0, 1, 3]]) == 23.5


@pytest.mark.parametrize("seed", range(30))
def test_every_plan_can_be_followed_in_its_time(seed):
    problem = random_shop(seed, jobs=(1, 15))
    result = ms.solve(problem, "random", seed=seed)
    assert result.cost == pytest.approx(shop_cost(problem, result.solution))
    for machine, times, entry in zip(problem.machines, problem.times, result.to_dict()["machines"], strict=True):
        magazine, now = set(machine.loaded), 0
        for number, step in enumerate(entry["plan"]):
            assert set(step["remove"]) <= magazine
            assert number == 0 or len(step["insert"]) == len(step["remove"])
            magazine, job = magazine - set(step["remove"]) | set(step["insert"]), problem.labels.index(step["job"])
            assert {problem.tools[tool] for tool in np.flatnonzero(problem.matrix[:, job])} <= magazine
            assert len(magazine) <= machine.capacity
            now += machine.switch_time * len(step["remove"]) + times[job]
            assert (step["start"], step["end"]) == pytest.approx((now - times[job], now))
        assert entry["time"] == pytest.approx(now)


@pytest.mark.parametrize("seed", range(60))
def test_any_move_costs_what_plain_code_says(seed):
    """Also on partial orders, and from orders with a job on a machine that it does not fit."""
    problem = random_shop(seed, jobs=(2, 30), tools=(3, 14) if seed % 4 else (40, 60), machines=(1, 5))
    search, rng = open_search(problem.joined), np.random.default_rng(seed)
    scorer, order = search.scorer, search.score(rng.permutation(problem.joined.size)).order
    scoring.anchor(scorer, order[: len(order) - seed % 5 // 4])
    for turn in range(150):
        cuts = np.sort(rng.integers(scorer.length + 1, size=4))
        if turn % 3:
            cuts[1], cuts[2] = min(cuts[1], cuts[0] + 2), max(cuts[2], cuts[3] - 2)
        move = np.array([[*cuts, rng.integers(4) * (turn % 2)]])
        if scoring.seek(scorer, move, np.full(1, np.inf)) == 0 and (scorer.found_cost < np.inf or turn % 20 == 0):
            if turn % 7 == 0:  # The move that is made need not be the last one found.
                cost = scorer.found_cost
                scoring.seek(scorer, np.zeros((1, 5), np.int64), np.full(1, np.inf))
                scorer.found_cost = cost
            scoring.commit(scorer, move[0])
            assert scorer.cost == pytest.approx(shop_cost(problem, lists(problem, scorer.order[: scorer.length])))


@pytest.mark.parametrize("seed", range(90))
def test_exact_and_the_bound_agree_with_brute_force(seed):
    problem = random_shop(seed, jobs=(1, 7), machines=(1, 3))
    best = ms.solve(problem, "brute-force").cost
    assert problem.lower_bound() <= best
    for method in "exact", ms.Beam(growth=8):
        result = ms.solve(problem, method)
        assert (result.cost, result.optimal) == (best, True)


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_plain_code(seed):
    problem = random_shop(seed, jobs=(4, 4), machines=(2, 3))
    plain = min(shop_cost(problem, sharing) for sharing in every_sharing(4, len(problem.machines)))
    assert ms.solve(problem, "exact").cost == pytest.approx(plain)


@pytest.mark.parametrize("seed", range(6))
def test_the_contract_holds(seed):
    ms.check_contract(random_shop(seed, jobs=(3, 12)))


def test_a_narrow_beam_bounds_truly():
    for seed in range(40):
        problem = random_shop(seed, jobs=(6, 9), machines=(2, 3))
        assert ms.solve(problem, ms.Beam(width=3, passes=1)).lower_bound <= ms.solve(problem, "exact").cost


@pytest.mark.parametrize(
    ("times", "machines", "message"),
    [
        ([1, 2], [(1,), (1,)], "job 'B' fits no machine: it needs 2 tools, and the largest magazine .* holds 1"),
        ([[1, np.inf], [1, 2]], [(2,), (1,)], "job 'B' fits no machine"),
        ([np.inf, 2], [(2,)], "job 'A' fits no machine: it has a time on none"),
        ([1, -2], [(2,)], "job 'B' has the time -2"),
        ([1, np.nan], [(2,)], "job 'B' has the time nan"),
        ([1, 2, 3], [(2,)], r"the shape \(2,\) or \(1, 2\)"),
        ([1, 2], 2, "a list of Machine"),
        ([1, 2], [], "1 to 1,000 machines"),
        ([1, 2], [(2, -1)], "machine '1': the switch time"),
        ([1, 2], [(2.5,)], "machine '1': the capacity"),
        ([1, 2], [(2, 1, ["9"])], "unknown loaded tool '9'"),
        ([1, 2], [(2, 1, (), "M"), (2, 1, (), "M")], "both labelled 'M'"),
    ],
)
def test_bad_instances_are_refused(times, machines, message):
    with pytest.raises(ms.InputError, match=message):
        ms.ParallelToolSwitching([[1, 1], [0, 1]], times, machines, jobs="AB")


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([[1], [0]], "job 'B' cannot run on machine '1': it needs 2 tools"),
        ([0, 1], "a list of 2 lists"),
        ([[0, 1]], "a list of 2 lists"),
        ([[0], [0]], r"job 'A' \(index 0\) 1 time, not 2 times"),
        ([[0], []], r"job 'B' \(index 1\) 1 time, not 0 times"),
    ],
)
def test_bad_solutions_are_refused(solution, message):
    problem = ms.ParallelToolSwitching([[1, 1], [0, 1]], [1, 2], [(1,), (2,)], jobs="AB")
    with pytest.raises(ms.InputError, match=message):
        ms.solve(problem, start=solution)
