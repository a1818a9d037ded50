"""The built-in components keep the contract, and the check catches extensions that do not."""

import random

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.core.component import Component
from tests.support import MEDIUM, STACKS, TESTE1, TESTE2, random_stacks, random_tools, tour

NEEDS_PARTS = {
    "in-sequence": {"operators": ["random-swaps", "swap"]},
    "until-no-gain": {"operators": ["reversal", "swap"]},
    "random-choice": {"operators": ["reversal", "double-bridge"]},
    "subsearch": {"engine": "tempering", "iterations": 2},
    "command": {"arguments": ["{python}", "-c", "print(*range({size}))"]},
    "portfolio": {"methods": ["ils", "beam"]},
}
ROLES = ms.Method, ms.Operator, ms.Acceptance, ms.Crossover, ms.Destroy
BUILT_IN = [kind for kind in Component.known().values() if kind.is_built_in() and issubclass(kind, ROLES)]
SPECIAL = {
    "cutting": [ms.Cutting([("a", 5, 7), ("b", 3, 4), ("c", 2, 9)], 11, saw_capacity=2)],
    "closing-order": [STACKS.by_closing.problem],
    "tool-switching": [TESTE1],
}


@pytest.mark.parametrize("kind", BUILT_IN, ids=lambda kind: kind.name)
def test_built_in_components(kind):
    ms.check_contract(kind(**NEEDS_PARTS.get(kind.name, {})), SPECIAL.get(next(iter(kind.needs), None)))


@pytest.mark.parametrize("seed", range(8))
def test_built_in_problems(seed):
    for problem in (
        random_tools(seed),
        random_stacks(seed),
        random_stacks(seed, (5, 5), (6, 6)).by_closing.problem,
    ):
        ms.check_contract(problem)


def test_larger_problems():
    for problem in TESTE2, STACKS, STACKS.by_closing.problem, tour(7, symmetric=True, monotone=True):
        ms.check_contract(problem)


class Worsening(ms.LocalSearch):
    def apply(self, search, order):
        search.rng.shuffle(order)


class Unseeded(ms.Perturbation):
    def apply(self, search, order):
        random.shuffle(order)


class Reordering(ms.Repair):
    def complete(self, search, order, placed):
        order.sort()


class Overclaiming(ms.Method):
    def run(self, search):
        search.prove(search.begin(ms.RandomOrder()).cost)


def first_element(data, order):
    return order[0] if len(order) > 2 else 99


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (Worsening, "worsening.*raised the cost"),
        (Unseeded, "unseeded.*same seed"),
        (Reordering, "reorders"),
        (Overclaiming, "bound above the optimum"),
        (lambda: ms.CustomProblem(first_element, None, 5, symmetric=True, compile=False), "not symmetric"),
        (lambda: ms.CustomProblem(first_element, None, 5, monotone=True, compile=False), "not monotone"),
        (
            lambda: ms.CustomProblem(first_element, None, 5, lower_bound=1, compile=False),
            "beats its lower bound",
        ),
    ],
)
def test_broken_promises_are_found(make, message):
    with pytest.raises(ms.ContractError, match=message):
        ms.check_contract(make())


@numba.njit
def _score_wild_order(scorer, order):
    order[0] = 1 << 40
    return kernels.score(scorer, order)


@numba.njit
def _seek_wild_move(scorer, order):
    kernels.anchor(scorer, order)
    moves = np.zeros((1, kernels.MOVE_FIELDS), np.int64)
    kernels.set_reversal(moves[0], -5, 1 << 40)
    return kernels.seek(scorer, moves, np.zeros(1))


BREAKAGES = {
    "repeat": lambda search, order: order.fill(0),
    "short": lambda search, order: order[:-1],
    "long": lambda search, order: [*order, 0],
    "negative": lambda search, order: order - 1,
    "floats": lambda search, order: order + 0.5,
    "text": lambda search, order: "order",
    "compiled order": lambda search, order: _score_wild_order(search.scorer, order),
    "compiled move": lambda search, order: _seek_wild_move(search.scorer, order),
}


class Vandal(ms.Perturbation):
    how: str

    def apply(self, search, order):
        return BREAKAGES[self.how](search, order)


@pytest.mark.parametrize("how", BREAKAGES)
@pytest.mark.parametrize("problem", [MEDIUM, STACKS], ids=["tools", "stacks"])
def test_a_broken_order_is_reported_by_the_operators_name(problem, how):
    with pytest.raises(ms.ContractError, match=r"^the perturbation vandal broke"):
        ms.solve(problem, ms.ILS(perturb=ms.InSequence(operators=[Vandal(how=how)])), iterations=2)
