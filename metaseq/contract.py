"""One check of the contract, for built-in components and problems and for users' own."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from metaseq.basics.errors import ContractError, InputError
from metaseq.compiler.arrays import Order
from metaseq.compiler.clock import Clock
from metaseq.core.budget import Budget
from metaseq.core.component import Component
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.core.search import Worker
from metaseq.methods.beam import Beam
from metaseq.orders import scorer as scoring
from metaseq.orders.problem import PermutationProblem
from metaseq.orders.roles import Acceptance, Crossover, LocalSearch, Operator, Repair
from metaseq.orders.search import OrderSearch
from metaseq.problems.registry import built_in
from metaseq.solving import solve

_TRIALS = 12
_SMALL = 7


def check_contract(extension: Component | Problem, problems: Iterable[Problem] | None = None) -> None:
    """Raise `ContractError`, with the reason, if a component or a permutation problem breaks a promise.

    A component must survive the trip through plain data, return true orders, and repeat under a seed. A
    local search must not raise the cost, a repair must keep what is placed, and a method must keep a warm
    start and claim no false bound. It is tried on `problems`, or on small built-in ones.

    A problem's fast paths must agree with its reference cost, and what it declares (symmetry,
    monotonicity, bound, reduction, prefixes) must hold on random orders, or on all of a small one.
    """
    if isinstance(extension, PermutationProblem):
        _check_problem(extension)
        return
    if not isinstance(extension, Component):
        raise InputError(f"check_contract takes a component or a permutation problem, not {extension!r}")
    _expect(
        Component.from_dict(extension.to_dict()) == extension,
        extension,
        "it changes on its way through to_dict",
    )
    needs = {need for part in extension.parts() for need in part.needs}
    samples = (problem for registration in built_in() for problem in registration.samples())
    suitable = list(problems or (problem for problem in samples if needs <= problem.capabilities))
    if not suitable:
        raise InputError(f"no built-in sample suits {extension.name}; pass some problems")
    for problem in suitable:
        problem.require(extension)
        if isinstance(extension, Method):
            _check_method(extension, problem)
        if isinstance(extension, Operator | Crossover | Acceptance) and isinstance(problem, PermutationProblem):
            first, again = (list(_exercise(extension, problem)) for _ in range(2))
            _expect(first == again, extension, "it gives other results under the same seed; draw from search.rng")


def _expect(holds: Any, subject: Component | Problem, fault: str) -> None:
    if not holds:
        raise ContractError(fault).blaming(subject.name)


def _open(problem: PermutationProblem) -> OrderSearch:
    return problem.open_search(Budget(), Worker(Clock(), seed=0), None)


def _exercise(part: Component, problem: PermutationProblem) -> Iterator[object]:
    search = _open(problem)
    for _ in range(_TRIALS):
        first, second = (search.score(search.rng.permutation(problem.size)) for _ in range(2))
        search.offer(first)
        if isinstance(part, Acceptance):
            yield bool(part.accepts(search, first, second))
        elif isinstance(part, Crossover):
            yield search.breed(part, first, second).order.tolist()
        elif isinstance(part, Operator):
            result = search.apply(part, first)
            _expect(result.cost <= first.cost or not isinstance(part, LocalSearch), part, "it raised the cost")
            yield result.order.tolist()
        if isinstance(part, Repair):
            kept, order = second.order[: problem.size // 2], second.order.copy()
            part.complete(search, order, len(kept))
            _expect(sorted(order) == list(range(problem.size)), part, "its repair is no order")
            _expect((order[np.isin(order, kept)] == kept).all(), part, "its repair reorders what was placed")


def _check_method(method: Method, problem: Problem) -> None:
    first, again = (solve(problem, method, iterations=5, seed=1) for _ in range(2))
    _expect(first.solution == again.solution, method, "it gives other results under the same seed")
    if not problem.fault_as_start(first.solution):
        _expect(solve(problem, method, iterations=2, start=first).cost <= first.cost, method, "it loses a warm start")
    if isinstance(problem, PermutationProblem) and problem.size <= _SMALL and first.lower_bound is not None:
        _expect(first.lower_bound <= _optimum(problem) + 1e-9, method, "it claims a bound above the optimum")


def _optimum(problem: PermutationProblem) -> float:
    return problem.evaluate_many(list(itertools.permutations(range(problem.size)))).min()


def _check_problem(problem: PermutationProblem) -> None:
    search = _open(problem)
    orders = np.array([search.rng.permutation(problem.size) for _ in range(3 * _TRIALS)])
    costs = [problem.evaluate(order) for order in orders]
    _expect(
        np.allclose(problem.evaluate_many(orders), costs),
        problem,
        "its batch costs differ from the reference",
    )
    for order, cost in zip(orders, costs):
        _expect(
            math.isclose(search.score(order).cost, cost),
            problem,
            "its compiled cost differs from the reference",
        )
        if problem.symmetric:
            _expect(math.isclose(problem.evaluate(order[::-1]), cost), problem, "it is not symmetric")
        while problem.monotone and len(order) > 1:
            order, longer = np.delete(order, search.rng.integers(len(order))), search.score(order).cost
            _expect(search.score(order).cost <= longer + 1e-9 * abs(longer), problem, "it is not monotone")
    _check_moves(problem, search, orders[0])
    is_small = problem.size <= _SMALL
    best = _optimum(problem) if is_small else solve(problem, "annealing", iterations=5).cost
    _expect(problem.lower_bound() <= best, problem, "an order beats its lower bound")
    if (reduction := problem.reduction()) and isinstance(reduction.problem, PermutationProblem):
        projected = _open(reduction.problem).score(reduction.project(search.score(orders[0])))
        expanded = problem.evaluate(reduction.expand(projected))
        _expect(expanded <= projected.cost <= costs[0], problem, "its reduction raises a cost")
    if is_small and "prefixes" in problem.capabilities:
        found = solve(problem, Beam(width=math.factorial(_SMALL)), iterations=10**6)
        _expect(found.optimal and math.isclose(found.cost, best), problem, "its prefix states miss the optimum")


def _check_moves(problem: PermutationProblem, search: OrderSearch, order: Order) -> None:
    scorer, checker = problem.make_scorer(), search.score
    scoring.anchor(scorer, order)
    for _ in range(10 * _TRIALS):
        move = np.array([[*np.sort(search.rng.integers(problem.size + 1, size=4)), search.rng.integers(4)]])
        _expect(scoring.seek(scorer, move, np.full(1, np.inf)) == 0, problem, "it passes over an unlimited move")
        scoring.commit(scorer, move[0])
        _expect(
            np.allclose((scorer.cost, scorer.energy), checker(scorer.order).rank),
            problem,
            "it misjudges a move",
        )
