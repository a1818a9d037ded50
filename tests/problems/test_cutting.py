import csv
import itertools
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import metaseq as ms
from metaseq.problems.cutting.plans import Pattern, Plan
from metaseq.problems.cutting.solving import knapsack
from metaseq.problems.cutting.verification import check
from tests.support import DATA, needs_data

METHODS = ["auto", "exact", "column-generation", "hrc"]


def random_order(seed):
    rng = np.random.default_rng(seed)
    pieces = [
        (f"p{index}", int(rng.integers(4, 22)) / 2, int(rng.integers(1, 4))) for index in range(rng.integers(1, 5))
    ]
    stock = (
        [(14, 3, None), (int(rng.integers(6, 24)), int(rng.integers(1, 6)), int(rng.integers(3)))] if seed % 2 else 14
    )
    return ms.Cutting(
        pieces,
        stock,
        kerf=rng.choice([0, 0.5]),
        trim=rng.choice([0, 1]),
        saw_capacity=[None, 2, 3][seed % 3],
        cycle_cost=rng.choice([1, 0.5, 3]),
        max_open_stacks=[None, 1, 2, 2][rng.integers(4)],
    )


def brute_force(problem):
    """The least (cost, stock cost) over all sequences of stacks, by recursion on what is left."""
    wanted, known = tuple(piece.quantity for piece in problem.pieces), {}
    cycle_cost = problem.cycle_cost if problem.saw_capacity else 0

    def best(left, stock_left):
        if not any(left):
            return 0, 0
        if (left, stock_left) not in known:
            options = [(np.inf, np.inf)]
            for counts, (index, stock), height in itertools.product(
                itertools.product(*(range(count + 1) for count in left)),
                enumerate(problem.stock),
                range(1, (problem.saw_capacity or 1) + 1),
            ):
                length = sum((piece.length + problem.kerf) * count for piece, count in zip(problem.pieces, counts))
                after = tuple(have - height * count for have, count in zip(left, counts))
                standing = sum(count > 0 or 0 < have < total for count, have, total in zip(counts, left, wanted))
                fits = 0 < length <= stock.length - problem.trim + problem.kerf and standing <= (
                    problem.max_open_stacks or 9
                )
                if fits and min(after) >= 0 and stock_left[index] >= height:
                    spare = stock_left[index] - height * (stock.available is not None)
                    cost, material = best(after, (*stock_left[:index], spare, *stock_left[index + 1 :]))
                    options.append((cost + height * stock.cost + cycle_cost, material + height * stock.cost))
            known[left, stock_left] = min(options)
        return known[left, stock_left]

    return best(wanted, tuple(99 if stock.available is None else stock.available for stock in problem.stock))


def assert_can_be_cut(problem, data, surplus=False):
    """A check of the exported plan that shares no code with the product's."""
    made = Counter()
    for pattern in data["patterns"]:
        lengths = [Fraction(str(piece["length"])) for piece in pattern["pieces"] for _ in range(piece["count"])]
        assert sum(lengths) + problem.kerf * (len(lengths) - 1) + problem.trim <= Fraction(str(pattern["stock"]))
        made.update({piece["label"]: piece["count"] * pattern["count"] for piece in pattern["pieces"]})
    wanted = Counter({piece.label: piece.quantity for piece in problem.pieces})
    assert made >= wanted if surplus else made == wanted
    held = [{piece["label"] for piece in pattern["pieces"]} for pattern in data["patterns"]]
    stacks = max(len(set().union(*held[: at + 1]) & set().union(*held[at:])) for at in range(len(held)))
    assert data["open_stacks"] == stacks <= (problem.max_open_stacks or stacks)
    assert data["cycles"] == sum(-(-pattern["count"] // (problem.saw_capacity or 1)) for pattern in data["patterns"])
    assert data["surplus"] == (made - wanted).total()


@pytest.mark.parametrize("seed", range(90))
def test_all_methods_against_brute_force(seed):
    problem = random_order(seed)
    cost, material = brute_force(problem)
    for method in METHODS:
        result = ms.solve(problem, method, iterations=1000 if method == "exact" else 5)
        assert_can_be_cut(problem, result.to_dict())
        assert result.lower_bound <= cost <= result.cost
        if method == "exact":
            assert (result.cost, result.optimal) == (cost, True)
            assert (
                sum(problem.stock[pattern.stock].cost * objects for pattern, objects in result.solution.cuts)
                == material
            )


@pytest.mark.parametrize("seed", range(40))
def test_both_knapsacks_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    values, sizes, limits = rng.random(5) - 0.1, rng.integers(3, 30, 5), rng.integers(0, 5, 5)
    fitting = [counts for counts in itertools.product(*map(range, limits + 1)) if sizes @ counts <= 60]
    for fineness in 1, 10**7:
        counts, most = knapsack.best_pattern(values, sizes * fineness, limits, 60 * fineness)
        assert tuple(counts) in fitting
        assert counts @ values == pytest.approx(most) == pytest.approx(max(values @ counts for counts in fitting))


@pytest.mark.parametrize("method", ["auto", "column-generation", "hrc", "mosquera"])
@pytest.mark.parametrize("limit", [None, 3])
def test_generated_orders(method, limit):
    problem = ms.generate("cutting", seed=7, saw_capacity=10, max_open_stacks=limit)[0]
    result = ms.solve(problem, method, iterations=20)
    assert_can_be_cut(problem, result.to_dict(), surplus=method == "mosquera")
    assert result.gap < 0.12
    if method == "mosquera":
        assert all(objects % 10 == 0 for _, objects in result.solution.cuts)
        assert result.to_dict()["surplus"] == sum(piece["count"] for piece in result.to_dict()["surplus_pieces"]) > 0


def test_each_method_needs_fewer_cycles_than_the_one_before():
    problems = ms.generate("cutting", seed=7, saw_capacity=20, count=5)
    cycles = [
        sum(ms.solve(one, method, iterations=60).to_dict()["cycles"] for one in problems)
        for method in ("column-generation", "hrc", "auto")
    ]
    assert cycles[0] > cycles[1] > cycles[2]


@pytest.mark.parametrize("method", METHODS)
def test_lengths_are_exact_and_labels_stay_apart(method):
    problem = ms.Cutting([("rail", 1.1, 4), ("post", 2.2, 2), ("007", 2.2, 2)], 3.3)
    data = ms.solve(problem, method).to_dict()
    assert_can_be_cut(problem, data)
    assert (data["objects"], data["waste"], data["optimal"]) == (4, 0, True)


@pytest.mark.parametrize("saw_capacity", [None, 7])
def test_fine_units_and_millions_of_pieces(saw_capacity):
    rng = np.random.default_rng(0)
    pieces = [(index, int(rng.integers(3000, 40000)) / 10, int(rng.integers(10**6, 10**7))) for index in range(15)]
    problem = ms.Cutting(pieces, 12000.0, kerf=3.2, saw_capacity=saw_capacity)
    result = ms.solve(problem, iterations=15)
    assert_can_be_cut(problem, result.to_dict())
    assert result.gap < 1e-4


def test_millions_of_pieces_under_a_stack_limit():
    pieces = [("a", 510, 3 * 10**6), ("b", 620, 2 * 10**6), ("c", 530, 10**6), ("d", 70, 10**5)]
    assert (
        ms.solve(ms.Cutting(pieces, 1000, saw_capacity=20, cycle_cost=0.1, max_open_stacks=2), iterations=1).gap < 1e-4
    )


def test_a_start_may_repeat_a_pattern_but_not_overproduce():
    twice = Plan(((Pattern(0, ((0, 1), (1, 1))), 2),) * 2)
    assert ms.solve(ms.Cutting([("a", 4, 4), ("b", 3, 4)], 10, saw_capacity=3), start=twice, iterations=3).cost == 5
    problem = ms.Cutting([("a", 4, 7)], 10, saw_capacity=4)
    with pytest.raises(ms.InputError, match="overproduces"):
        ms.solve(problem, "exact", start=ms.solve(problem, "mosquera"))


def test_workers_and_warm_starts():
    problem = ms.generate("cutting", seed=3, saw_capacity=30)[0]
    first, again = (ms.solve(problem, iterations=40, workers=2) for _ in range(2))
    assert first.solution == again.solution
    assert ms.solve(problem, "column-generation", start=first).cost == first.cost


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: ms.Cutting([("ridge", 6500, 1)], 6000),
            "'ridge' is 6500 long, but the longest stock is 6000",
        ),
        (lambda: ms.Cutting([("beam", 6000, 1)], 6000, trim=5), "'beam'.*trim of 5"),
        (lambda: ms.Cutting([("shim", 0, 1)], 10), "'shim' has the length 0"),
        (lambda: ms.Cutting([("shim", -2, 1)], 10), "'shim' has the length -2"),
        (lambda: ms.Cutting([("leg", 2, 1.5)], 10), "quantity of piece 'leg'"),
        (lambda: ms.Cutting([("leg", 6, 3)], [(10, 1, 2), (5, 1, None)]), "too little stock.*'leg'"),
        (
            lambda: ms.solve(ms.Cutting([("a", 7, 1), ("b", 6, 1), ("c", 5, 1)], [(10, 1, 2)])),
            "too little stock.*'[abc]'",
        ),
        (
            lambda: ms.solve(ms.Cutting([("a", 7, 1), ("b", 6, 1), ("c", 5, 1)], [(10, 1, 2)]), "exact"),
            "too little stock",
        ),
        (lambda: ms.solve(ms.generate("cutting", kinds=40)[0], "exact"), "more than 20,000 patterns"),
        (lambda: ms.solve(ms.Cutting([("a", 3, 5)], 10), "mosquera"), "saw-capacity"),
        (lambda: ms.solve(ms.Cutting([("a", 3, 5)], 10), "ils"), "needs solutions that are orders"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ms.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("cuts", "message"),
    [
        ([(((0, 2), (1, 2)), 1)], "longer than its stock"),
        ([(((0, 1), (1, 1)), 1)], "makes 1 of the piece 'a', not 2"),
        ([(((0, 1), (1, 1)), 3)], "makes 3"),
        ([(((0, 1),), 2), (((1, 1),), 2)], "takes 4 objects"),
        ([(((0, 1), (1, 1)), 2)], "opens 2 stacks"),
    ],
)
def test_the_checker_refuses_bad_plans(cuts, message):
    problem = ms.Cutting([("a", 4, 2), ("b", 3, 2)], [(10, 1, 3)], max_open_stacks=1)
    with pytest.raises(ms.ContractError, match=message):
        check(problem, Plan(tuple((Pattern(0, pieces), objects) for pieces, objects in cuts)))


@needs_data
def test_cutgen_reproduces_the_papers_classes():
    for number, (kinds, demand) in enumerate([(10, 100), (10, 1000), (40, 100), (40, 1000), (60, 5000)], start=1):
        files = sorted((DATA / "cutting" / "saw").glob(f"test{number}_*"))
        made = ms.generate("cutting", kinds=kinds, mean_demand=demand, seed=1994, count=20)
        assert [problem.pieces for problem in made] == [ms.read(file).pieces for file in files]


@needs_data
def test_public_orders():
    with open(DATA / "cutting" / "known.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["instance"].startswith(("fiber", "saw"))][::12]
    for row in rows:
        result = ms.solve(ms.read(DATA / "cutting" / row["instance"]), iterations=100)
        assert result.lower_bound <= int(row["optimal_objects"]) == result.cost
    for file in (DATA / "cutting" / "shop-orders").glob("*_items.csv"):
        assert_can_be_cut(problem := ms.read(file), ms.solve(problem, iterations=5).to_dict())
