"""Every declaration scores as the plain cost does, serves every method, and is caught when it is wrong."""

import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.api.contract.problems import open_search
from metaseq.model.scorer import score_appended
from metaseq.operators.neighbourhoods import SWAP
from metaseq.operators.walk import Walker
from tests.model.models import FAULTS, MODELS, link, make, path, shop, single

DECLARED = [model for model in MODELS if model != "plain"]


def moved(order, move):
    start, left_end, right_start, end, flips = move
    left, right = order[start:left_end][:: -1 if flips & 1 else 1], order[right_start:end][:: -1 if flips & 2 else 1]
    return np.concatenate([order[:start], right, order[left_end:right_start], left, order[end:]])


def some_moves(rng, length):
    """Any moves, or one block at many places, or exchanges and reversals."""
    moves, kind = np.zeros((6, kernels.MOVE_FIELDS), np.int64), rng.integers(4) * (length > 1)
    start = rng.integers(length)
    end = min(start + rng.choice([1, 1, 2, 3]), length)
    for move in moves:
        first, second = rng.choice(max(length, 2), 2, replace=False)
        if kind == 0:
            move[:] = *np.sort(rng.integers(length + 1, size=4)), rng.integers(4)
        elif kind == 1:
            kernels.set_insertion(
                move, start, end, rng.choice([*range(start + 1), *range(end, length + 1)]), rng.random() < 0.3
            )
        elif kind == 2:
            kernels.set_swap(move, first, second)
        else:
            kernels.set_reversal(move, min(first, second), max(first, second) + 1)
    return moves


@pytest.mark.parametrize("model", DECLARED)
@pytest.mark.parametrize(("size", "low"), [(1, 0), (2, 0), (3, -9), (9, 0), (9, -9), (37, 0)])
def test_moves_score_as_the_plain_cost(model, size, low):
    problem, rng = make(model, size, low=low), np.random.default_rng(size)
    scorer, has_parts = problem.make_scorer(), problem.has_partial_costs

    def cost(order):
        return problem.sign * MODELS[model][0](problem.data, order)

    missed = 0
    for length in [size, size, *rng.integers(1, size + 1, 3 * has_parts)]:
        order = rng.permutation(size)[:length]
        kernels.anchor(scorer, order)
        for _ in range(40):
            assert scorer.cost == pytest.approx(cost(order))
            moves = some_moves(rng, length)
            costs = np.array([cost(moved(order, move)) for move in moves])
            limits = rng.choice([np.inf, scorer.cost + 0.1, scorer.cost - 5.1], len(moves), p=[0.1, 0.4, 0.5])
            index = kernels.seek(scorer, moves, limits)
            passing = [*np.flatnonzero(costs <= limits), len(moves)]
            if "append" in MODELS[model][1]:
                # A state may leave early on what it has seen so far, but not under an infinite limit.
                assert index in passing
                assert np.isfinite(limits[:index]).all()
                missed += index != passing[0]
            else:
                assert index == passing[0]
            if index < len(moves):
                assert scorer.found_cost == pytest.approx(costs[index])
                kernels.commit(scorer, moves[index])
                order = moved(order, moves[index])
            if has_parts and rng.random() < 0.2:
                scores, head = np.zeros((length, 2)), rng.integers(length)
                assert score_appended(scorer, order[:head], order[head:], scores)
                so_far = cost if "tour" not in model or head == size - 1 else lambda start: path(problem.data, start)
                expected = [so_far([*order[:head], last]) for last in order[head:]]
                assert scores[: length - head, 0] == pytest.approx(expected)
    assert missed <= 2  # Of 200 rounds. It ends for good once a state has strayed, or an element has lowered the cost.


@pytest.mark.parametrize("model", DECLARED)
def test_the_contract_holds_and_exact_agrees_with_brute_force(model):
    for seed, low in (0, 0), (1, -9):
        problem = make(model, 6, seed, low=low)
        ms.check_contract(problem)
        best = min(problem.sign * MODELS[model][0](problem.data, order) for order in itertools.permutations(range(6)))
        result = ms.solve(problem, "exact")
        assert (problem.sign * result.cost, result.optimal) == (pytest.approx(best), True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["auto", "ils", "annealing", "iterated-greedy", "alns", "tabu", "vns", "grasp"])
def test_every_family_finds_a_small_optimum_and_repeats(model, method):
    problem = make(model, 7)
    first, again = (ms.solve(problem, method, iterations=150) for _ in range(2))
    assert first.cost == pytest.approx(ms.solve(problem, "brute-force").cost)
    assert (first.order, first.evaluations) == (again.order, again.evaluations)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wrong_declaration_is_named(fault):
    model = {"append": "state", "remaining": "state", "meet": "two states", "link": "path", "join": "blocks"}
    with pytest.raises(ms.ContractError, match=f"{fault}.* gives .* where the cost gives"):
        ms.check_contract(make(model.get(fault, "changes"), 8, fault=fault))


@pytest.mark.parametrize("method", ["beam", "annealing", "tabu"])
def test_a_wrong_declaration_gives_an_error_and_never_a_proof(method):
    with pytest.raises(ms.ContractError, match="try check_contract"):
        ms.solve(make("state", 8, fault="append", low=-9, remaining=None), method, iterations=999, start=None)


def test_forbidden_links_are_left_behind():
    data = shop(12, 0)
    data.setups[np.random.default_rng(0).random((12, 12)) < 0.3] = np.inf
    problem = ms.CustomProblem(path, data, 12, link=link)
    assert problem.evaluate(range(12)) == np.inf
    assert (
        ms.solve(problem, "annealing", iterations=60).cost == ms.solve(problem, "beam", iterations=10**6).cost < np.inf
    )


def test_neighbours_come_from_links_or_from_the_user():
    problem = make("symmetric tour", 12)
    distances = problem.data.setups + np.diag([np.inf] * 12)
    assert problem.neighbours.items.reshape(12, 8).tolist() == np.argsort(distances, kind="stable")[:, :8].tolist()
    near = make("plain", 60, near=[[(job + 1) % 60, job] for job in range(60)])
    assert near.neighbours.items.tolist() == [*range(1, 60), 0]

    def evaluations(problem):
        return ms.solve(problem, ms.ILS(start="random", improve=[ms.Reversal()]), iterations=0).evaluations

    assert evaluations(near) < evaluations(make("plain", 60)) / 5


def test_a_walk_learns_which_moves_pay():
    def leading(problem):
        search = open_search(problem)
        start = search.score(search.rng.permutation(problem.size))
        walker = Walker.of(search, ms.Moves(adaptive=True), start)
        for _ in range(8):
            walker.walk(search, start.order, walker.temperature(1.0), walker.sweep)
        return np.bincount(walker.arms.kinds, walker.arms.work).argmax()

    (assignment,), (cities,) = ms.generate("qap", size=30), ms.generate("tsp", cities=60)
    assert leading(ms.CustomProblem(assignment.declared.cost, assignment.data, 30)) == SWAP
    assert leading(assignment) == SWAP != leading(cities)


@pytest.mark.parametrize(
    ("declared", "message"),
    [
        ({"append": link}, "append needs state too"),
        ({"single": single}, "single needs join and total too"),
        ({"closed": True}, "closed needs link"),
        ({"link": 3}, "link must be a function"),
        ({"link": link, "compile": False}, "must be compiled"),
        ({"link": link, "energy": path}, "does not go with fast moves"),
        ({"link": lambda data, first: 0}, "link fails.*TypeError"),
        ({"state": [0], "append": lambda data, state, job: None}, "append must return a number"),
        ({"state": [[0], [0]], "append": link}, "one row of numbers"),
        ({"near": [[9]] * 4}, "indices from 0 to 3"),
        ({"maximize": True, "lower_bound": 0}, "give upper_bound"),
        ({"precedences": [(0, 4)]}, r"\(before, after\)"),
    ],
)
def test_mistakes_are_named(declared, message):
    with pytest.raises(ms.InputError, match=message):
        make("plain", 4, **declared)


@pytest.mark.parametrize("forbidden", [np.inf, 1e12, 1e30])
@pytest.mark.parametrize("model", ["path", "tour", "state", "two states", "blocks"])
def test_proofs_with_forbidden_links_agree_with_brute_force(model, forbidden):
    cost, declared = MODELS[model]
    for seed in range(8):
        data, rng = shop(7, seed), np.random.default_rng(seed)
        data.setups[:] = np.where(rng.random((7, 7)) < 0.5, forbidden, rng.random((7, 7)))
        problem = ms.CustomProblem(cost, data, 7, **declared)
        best = problem.evaluate_many(list(itertools.permutations(range(7)))).min()
        for method in ["exact", "beam"][: 1 + ("prefixes" in problem.capabilities)]:
            result = ms.solve(problem, method, iterations=10**6, start=range(7))
            assert (result.cost, result.optimal) == (pytest.approx(best), best < np.inf)
        assert ms.solve(problem, "annealing", iterations=10).cost >= best - 1e-9 * min(best, 1e40)


def test_beam_search_does_without_bounds_on_a_large_problem():
    (problem,) = ms.generate("weighted-tardiness", jobs=1001)
    result = ms.solve(problem, ms.Beam(passes=1), iterations=10**6)
    assert result.lower_bound == problem.lower_bound() < result.cost
