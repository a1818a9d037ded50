"""The contract of a permutation problem: its fast code agrees with its plain cost, and what it declares holds."""

import itertools
import math

import numpy as np

from metaseq.api.contract.declarations import faults_of_declarations
from metaseq.api.contract.expectations import expect, is_close
from metaseq.api.solving import solve
from metaseq.basics.rounding import agree
from metaseq.compiler.arrays import Order
from metaseq.compiler.clock import Clock
from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.feasibility import INFEASIBLE, ranked_violation
from metaseq.core.steadiness import require_steady
from metaseq.core.worker import Worker
from metaseq.methods.beam import Beam
from metaseq.model import scorer as scoring
from metaseq.model.declared.base import DeclaredProblem
from metaseq.model.permutation import PermutationProblem
from metaseq.model.routines import COST, ENERGY
from metaseq.model.search import OrderSearch

TRIALS = 12
SMALL = 7
_DRIFT = 1e-5
"""The share by which the changes of a hundred moves may add up to another cost than the plain one."""


def open_search(problem: PermutationProblem) -> OrderSearch:
    return problem.open_search(Budget(), Worker(Clock(), seed=0), None)


def optimum(problem: PermutationProblem) -> float:
    """With the search's sign."""
    return open_search(problem).score_many(list(itertools.permutations(range(problem.size))))[:, COST].min()


def check_problem(problem: PermutationProblem) -> None:
    search, sign = open_search(problem), problem.sign
    orders = np.array([search.score(search.rng.permutation(problem.size)).order for _ in range(3 * TRIALS)])
    costs = [problem.evaluate(order) for order in orders]
    require_steady(f"the cost of {problem.name}", lambda: problem.evaluate(orders[0]), costs[0])
    for order in orders:
        cost, solution = problem.verify(search.score(order))
        problem.original.confirm(solution, cost, problem.violation(order))
    if isinstance(problem.original, DeclaredProblem):
        solutions = [problem.rules.solution_of(order) for order in orders[:TRIALS]]
        for fault in faults_of_declarations(problem.original, solutions, search.rng):
            expect(False, problem, fault)
    expect(
        all(map(is_close, problem.evaluate_many(orders), costs)), problem, "its batch costs differ from the reference"
    )
    for order, cost in zip(orders, costs):
        scored = search.score(order).cost
        expect(
            scored >= INFEASIBLE or is_close(scored, sign * cost),
            problem,
            "its compiled cost differs from the reference",
        )
        if problem.symmetric:
            expect(is_close(problem.evaluate(order[::-1]), cost), problem, "it is not symmetric")
        while problem.monotone and len(order) > 1:
            order, longer = np.delete(order, search.rng.integers(len(order))), search.score(order).cost
            expect(search.score(order).cost <= longer + 1e-9 * abs(longer), problem, "it is not monotone")
    _check_moves(problem, search, orders[0])
    is_small = problem.size <= SMALL
    best = optimum(problem) if is_small else sign * solve(problem.original, "annealing", iterations=5).cost
    expect(
        problem.lower_bound() <= best
        or is_close(problem.lower_bound(), best)
        or (problem.has_violation and not is_small),
        problem,
        f"an order beats its {'upper' if problem.maximize else 'lower'} bound",
    )
    if (reduction := problem.reduction()) and isinstance(reduction.problem, PermutationProblem):
        projected = open_search(reduction.problem).score(reduction.project(search.score(orders[0])))
        expanded = problem.evaluate(reduction.expand(projected))
        expect(expanded <= projected.cost <= costs[0], problem, "its reduction raises a cost")
    if is_small and Capability.PREFIXES in problem.capabilities and best < math.inf:
        found = solve(problem.original, Beam(width=math.factorial(SMALL)), iterations=10**6)
        expect(found.optimal and is_close(sign * found.cost, best), problem, "its prefix states miss the optimum")


def _check_moves(problem: PermutationProblem, search: OrderSearch, order: Order) -> None:
    scorer = problem.make_scorer()
    scoring.anchor(scorer, order)
    for _ in range(10 * TRIALS):
        move = np.array([[*np.sort(search.rng.integers(problem.size + 1, size=4)), search.rng.integers(4)]])
        if scoring.seek(scorer, move, np.full(1, np.inf)):
            expect(
                scorer.rules.restricts_moves or scorer.rules.has_sequences, problem, "it passes over an unlimited move"
            )
            continue
        scoring.commit(scorer, move[0])
        afresh = scoring.score(search.scorer, scorer.order.copy())
        expect(_is_about(scorer.cost, afresh[COST]), problem, "it misjudges a move")
        # Each scorer has a penalty of its own.
        is_penalised = max(scorer.cost, afresh[COST]) >= INFEASIBLE
        expect(is_penalised or np.isclose(scorer.energy, afresh[ENERGY]), problem, "it misjudges a move's energy")


def _is_about(found: float, expected: float) -> bool:
    """Whether two costs of the search agree. A violation that is no more than rounding agrees with none."""
    if agree(found, expected, _DRIFT) or is_close(found, expected):
        return True
    return INFEASIBLE <= max(found, expected) <= ranked_violation(_DRIFT)
