"""Users' problems of several sequences, and every operator and method on them."""

import itertools
import sys

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.contract.problems import open_search
from metaseq.api.saved_plans import read_plan
from metaseq.core.component import Component
from metaseq.model import scorer as scoring
from metaseq.operators.pool import find_partition, make_pool
from tests.support import every_sharing, random_shop, shop_cost


def route(data, vehicle, order):
    distances, paces, _ = data
    length = distances[-1, order[0]] + distances[order[-1], -1]
    for position in range(1, len(order)):
        length += distances[order[position - 1], order[position]]
    return length * paces[vehicle]


def overload(data, vehicle, order):
    return max(len(order) - data[2], 0)


def routing(size, vehicles, seed=0, room=0, **options):
    rng = np.random.default_rng(seed)
    data = rng.integers(1, 50, (size + 1, size + 1)), rng.integers(1, 4, vehicles), room
    return ms.CustomSequences(route, data, size, vehicles, violation=overload if room else None, **options)


def plain(problem, solution):
    values = [route(problem.data, index, order) if order else 0 for index, order in enumerate(solution)]
    return {"sum": sum, "max": max, "min": min}[problem.combine](values)


ALLOWED = [[1, 0, 1, 1, 0], [0, 1, 1, 0, 1], [1, 1, 0, 1, 1]]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"combine": "max"},
        {"combine": "max", "allowed": ALLOWED},
        {"room": 2},
        {"combine": "min", "maximize": True, "compile": False},
        {"room": 2, "compile": False, "near": [[1], [2], [3], [4], [0]]},
    ],
)
def test_the_optimum_is_that_of_brute_force(options):
    problem, allowed = routing(5, 3, **options), np.array(options.get("allowed", np.ones((3, 5))))
    feasible = [
        solution
        for solution in every_sharing(5, 3)
        if all(row[order].all() and len(order) <= options.get("room", 5) for row, order in zip(allowed, solution))
    ]
    best = (max if problem.maximize else min)(plain(problem, solution) for solution in feasible)
    proved, found = ms.solve(problem, "exact"), ms.solve(problem, ms.Annealing(hot=3), iterations=10)
    assert (proved.cost, proved.optimal, found.cost) == (best, True, best)
    assert found.solution in feasible
    ms.check_contract(problem)


def test_only_the_sequences_that_change_are_scored():
    asked = []
    problem = ms.CustomSequences(lambda _, index, order: asked.append(index) or len(order), None, 40, 10, compile=False)
    search = open_search(problem.joined)
    scoring.anchor(search.scorer, order := problem.fallback())
    position = np.argsort(order)
    for first, second, touched in (0, 39, [0, 9]), (9, 10, [2]), (5, 20, [1, 5]):
        asked.clear()
        ms.kernels.set_swap((moves := np.zeros((1, 5), np.int64))[0], position[first], position[second])
        assert scoring.seek(search.scorer, moves, np.full(1, np.inf)) == 0
        scoring.commit(search.scorer, moves[0])
        assert asked == touched
    asked.clear()
    changed = search.scorer.order.copy()
    changed[:2] = changed[1::-1]
    search.score(changed)
    assert asked == [0]


SHOP = ms.generate("parallel-tool-switching", jobs=14, tools=20, capacity=9, machines=3, unrelated=True)[0]
PARTS = [
    kind()
    for kind in Component.known().values()
    if kind.is_built_in() and kind.is_listed and not any(field.is_required() for field in kind.model_fields.values())
]


@pytest.mark.parametrize(
    "part",
    [part for part in PARTS if {need for one in part.parts() for need in one.needs} <= SHOP.capabilities],
    ids=lambda part: part.name,
)
def test_every_part_keeps_its_contract_on_sequences(part):
    ms.check_contract(part, [SHOP, random_shop(4, jobs=(1, 1), machines=(3, 3))])


@pytest.mark.parametrize(
    "method", ["auto", "ils", "alns", "tabu", "vns", "grasp", "iterated-greedy", "memetic", "tempering"]
)
def test_methods_improve_on_chance(method):
    result = ms.solve(SHOP, method, iterations=8)
    assert result.cost == shop_cost(SHOP, result.solution)
    assert result.cost < min(ms.solve(SHOP, "random", seed=seed).cost for seed in range(20))


@pytest.mark.parametrize("method", ["greedy", "best-insertion", "largest-first", "tool-graph", "omega-h"])
def test_constructions_use_every_sequence(method):
    problem = ms.generate("parallel-tool-switching", jobs=20, tools=20, capacity=9, machines=4)[0]
    assert all(ms.solve(problem, method).solution)


@pytest.mark.parametrize("descent", [ms.TailExchange(), ms.BlockExchange(block=2)], ids=lambda part: part.name)
def test_exchanges_end_in_a_local_optimum(descent):
    problem = routing(12, 3, seed=3)
    search = open_search(problem.joined)
    start = search.score(problem.fallback())
    found = search.apply(descent, start)
    solution = problem.verify(found)[1]
    assert found.cost < start.cost
    for first, second in (0, 1), (0, 2), (1, 2):
        one, other, (rest,) = solution[first], solution[second], {0, 1, 2} - {first, second}
        for left, right in np.ndindex(len(one) + 1, len(other) + 1):
            is_tail = isinstance(descent, ms.TailExchange)
            for a, b in (
                [(12, 12)] if is_tail else [(1, 1), (1, 2), (2, 1), (2, 2)] * (one[left:] != [] != other[right:])
            ):
                changed = {
                    first: one[:left] + other[right : right + b] + one[left + a :],
                    second: other[:right] + one[left : left + a] + other[right + b :],
                    rest: solution[rest],
                }
                assert plain(problem, [changed[index] for index in range(3)]) >= found.cost


def test_a_plan_is_saved_read_back_and_started_from(tmp_path):
    problem = routing(6, 3, labels="abcdef", sequence="vehicle", element="stop", combine="max")
    result = ms.solve(problem, iterations=3, workers=2)
    assert [entry["sequence"] for entry in result.to_dict()["sequences"]] == ["1", "2", "3"]
    for extension in "json", "csv", "xlsx":
        ms.save(result, path := tmp_path / f"plan.{extension}")
        assert read_plan(problem, path) == result.solution
    assert ms.solve(problem, "random", start=result).cost == result.cost
    with pytest.raises(AttributeError, match="has a `solution`"):
        _ = result.order


def test_an_outside_program_prints_bars_between_sequences():
    problem = routing(5, 3, allowed=ALLOWED)
    program = "print('1 2 3 4 5'); print('2 | 1 | 3 4 5'); print('best: 3 1 | | 2 4 5')"
    result = ms.solve(problem, ms.Command(arguments=[sys.executable, "-c", program]))
    assert (result.solution, result.statistics["orders"]) == ([[2, 0], [], [1, 3, 4]], 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sequences": 0}, "the number of sequences must be"),
        ({"combine": "min"}, "without maximize, combine is 'sum' or 'max'"),
        ({"allowed": [[1, 1, 1]]}, "a row for each sequence"),
        ({"allowed": [[1, 0, 1], [1, 0, 0]]}, "element '2' is allowed in no sequence"),
        ({"cost": lambda data, order: 0}, "fails on the order"),
    ],
)
def test_bad_declarations_are_refused(options, message):
    with pytest.raises(ms.InputError, match=message):
        ms.CustomSequences(
            **{"cost": lambda *_: 0, "data": None, "size": 3, "sequences": 2, "compile": False} | options
        )


@pytest.mark.parametrize("seed", range(20))
def test_a_partition_is_found_wherever_the_pool_holds_one(seed):
    rng, pool = np.random.default_rng(seed), make_pool(32, 9)
    sets = [np.flatnonzero(np.isin(range(9), rng.choice(9, rng.integers(2, 5)))) for _ in range(32)]
    sets[:3] = np.array_split(rng.permutation(9), 3) if seed % 2 else sets[:3]
    for slot, elements in enumerate(sets):
        pool.sets[slot], pool.values[slot], pool.orders[slot, : len(elements)] = (1 << elements).sum(), 0, elements
    exists = any(sorted(np.concatenate(three)) == list(range(9)) for three in itertools.combinations(sets, 3))
    found = find_partition(pool, 3, 10**6)
    assert (found is not None and sorted(np.concatenate(found)) == list(range(9))) == exists
