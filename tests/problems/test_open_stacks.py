import csv
import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.compiler.bitsets import pack_rows, unpack_rows
from metaseq.problems.open_stacks.closing import CloseBelowBest, CloseCheapest, ClosingOrder, MinorBound
from metaseq.problems.open_stacks.graph import contraction_bound, degeneracy_bound, minor
from tests.support import DATA, needs_data, optimum, random_stacks, stacks

# Alexandre Linhares's counterexample to the "definite move", as closed neighbourhoods.
LINHARES = np.array([[2201, 102, 30, 13, 21, 6690, 8514, 9857, 3904, 4000, 16256, 3873, 13344, 13504]]).T


def closing_optimum(neighbourhoods):
    """By dynamic programming over all sets of closed pieces, with no pruning."""
    size, opened = len(neighbourhoods), np.zeros(1, np.int64)
    for mask in neighbourhoods[:, 0]:
        opened = np.concatenate([opened, opened | mask])
    sets, best = np.arange(2**size), np.full(2**size, 99)
    closed = np.bitwise_count(sets).astype(int)
    best[0] = 0
    for count, piece in itertools.product(range(1, size + 1), range(size)):
        ending = sets[(closed == count) & (sets >> piece & 1 == 1)]
        best[ending] = np.minimum(
            best[ending], np.maximum(best[ending ^ 1 << piece], np.bitwise_count(opened[ending]) - count + 1)
        )
    return best[-1]


def random_graph(seed):
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:  # The counterexample renumbered, with an edge or two changed.
        order = rng.permutation(14)
        edges = np.triu(unpack_rows(LINHARES.copy(), 14)[order][:, order] ^ (rng.random((14, 14)) < 0.015 * (seed % 2)))
    else:
        size = rng.integers(6, 15)
        edges = np.triu(rng.random((size, size)) < rng.uniform(0.1, 0.6))
    return pack_rows(edges | edges.T | np.eye(len(edges), dtype=bool))


@pytest.mark.parametrize("seed", range(300))
def test_the_pruning_rules_keep_the_optimum(seed):
    graph = random_graph(seed)
    problem, best = ClosingOrder(graph, tuple(map(str, range(len(graph)))), "graph"), closing_optimum(graph)
    for method in CloseBelowBest(), CloseBelowBest(memory_mb=1e-6), MinorBound(), ms.Beam():
        result = ms.solve(problem, method, iterations=10**6)
        assert (result.cost, result.optimal) == (best, True)
    assert max(degeneracy_bound(graph), contraction_bound(graph), closing_optimum(minor(graph, len(graph) - 2))) <= best


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_piece_is_closed_next(seed):
    graph = random_graph(seed)
    problem = ClosingOrder(graph, tuple(map(str, range(len(graph)))), "graph")
    order, opened = [], np.zeros(len(graph), bool)
    while waiting := [piece for piece in range(len(graph)) if piece not in order]:
        order.append(min(waiting, key=lambda piece: (opened | problem.matrix[piece]).sum()))
        opened |= problem.matrix[order[-1]]
    assert ms.solve(problem, CloseCheapest()).order == order


@pytest.mark.parametrize("method", ["exact", "beam"])
def test_a_warm_start_that_its_closing_order_already_improves(method):
    path = ms.OpenStacks([[1, 0, 1], [0, 1, 0], [1, 1, 0], [0, 0, 1]])
    assert (path.evaluate([0, 1, 2]), ms.solve(path, method, start=[0, 1, 2]).cost) == (3, 2)


@pytest.mark.parametrize("seed", range(12))
def test_the_provers_agree_beyond_one_word(seed):
    problem = ms.generate("open-stacks", patterns=22, pieces=66 + 6 * seed, density=7, seed=seed)[0]
    results = [ms.solve(problem, method, iterations=10**7) for method in ("exact", "pattern-dp")]
    assert {(result.cost, result.optimal) for result in results} == {(results[0].cost, True)}


@pytest.mark.parametrize("seed", range(40))
def test_every_path_counts_the_same_stacks(seed):
    problem, rng = random_stacks(seed, (2, 25), (5, 600 if seed % 2 else 30)), np.random.default_rng(seed)
    scorer, length = problem.make_scorer(), rng.integers(1, problem.size + 1)
    order = rng.permutation(problem.size)
    assert problem.evaluate(order) == problem.evaluate_many([order])[0] == stacks(problem, order)
    kernels.anchor(scorer, order)
    kernels.anchor(scorer, order[:length])
    for _ in range(30):
        move = np.array([[*np.sort(rng.integers(length + 1, size=4)), rng.integers(4)]])
        if kernels.seek(scorer, move, np.array([scorer.energy * 1.2])) == 0:
            kernels.commit(scorer, move[0])
        assert (scorer.cost, scorer.energy) == kernels.score(scorer, scorer.order[:length])
    assert scorer.cost == stacks(problem, scorer.order[:length])


@pytest.mark.parametrize("seed", range(40))
def test_k_stacks_suffice_exactly_when_m_minus_k_switches_do(seed):
    problem = random_stacks(seed, (3, 7), (5, 10))
    used, least = problem.matrix.any(axis=1).sum(), optimum(problem)
    for capacity in range(max(problem.matrix.sum(axis=0).max(), 1), used + 1):
        assert (least <= capacity) == (optimum(ms.ToolSwitching(problem.matrix, capacity)) == used - capacity)


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_is_that_of_the_worst_component(seed):
    problem = random_stacks(seed, (4, 7), (10, 20))
    groups = problem.components()
    assert sorted(itertools.chain(*groups)) == list(range(problem.size))
    assert (
        problem.lower_bound()
        <= optimum(problem)
        == max(optimum(ms.OpenStacks(problem.matrix[:, group])) for group in groups)
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_greedy_rules_against_plain_versions(seed):
    problem = random_stacks(seed, (8, 14), (8, 14))
    sets = [set(np.flatnonzero(column)) for column in problem.matrix.T]

    def union(patterns):
        return set().union(*(sets[pattern] for pattern in patterns))

    def yuen3(cut, pattern, rest):
        return len(sets[pattern] - union(cut)) - len(sets[pattern] & union(cut))

    def dlb5(cut, pattern, rest):
        opened = union([*cut, pattern])
        unopened = [
            len(union(other for other in range(len(sets)) if piece in sets[other]) - opened) for piece in union(rest)
        ]
        return max(len(opened & union([pattern, *rest])), len(opened & union(rest)) + min(unopened, default=0))

    for rule in yuen3, dlb5:
        cut, left = [], list(range(problem.size))
        while left:
            cut.append(min(left, key=lambda pattern: rule(cut, pattern, set(left) - {pattern})))
            left.remove(cut[-1])
        assert ms.solve(problem, rule.__name__).order == cut


@pytest.mark.parametrize("method", ["omega-h", "extension-rotation"])
def test_the_largest_clique_is_cut_first(method):
    patterns = [{5, 6}, {3, 4}, {0, 1, 2, 3}, {4, 5}]
    problem = ms.OpenStacks([[piece in pattern for pattern in patterns] for piece in range(7)])
    assert ms.solve(problem, method).order == [2, 1, 3, 0]


@needs_data
def test_the_challenge_instances():
    with open(DATA / "open-stacks" / "known.csv") as file:
        known = {row["instance"]: int(row["best"]) for row in csv.DictReader(file)}
    individual = [name for name in known if name.startswith("challenge") and "Shaw" not in name]
    problems = [ms.read(DATA / "open-stacks" / name) for name in individual]
    for method, published in {"dlb5": 36.6, "omega-h": 40.19, "extension-rotation": 41.9}.items():
        assert np.mean([ms.solve(problem, method).cost for problem in problems]) <= 1.03 * published
    for name in [name for name in known if name.startswith(("minizinc", "challenge")) and "sp4" not in name.lower()][
        ::4
    ]:
        assert ms.solve(ms.read(DATA / "open-stacks" / name), "exact").cost == known[name]
