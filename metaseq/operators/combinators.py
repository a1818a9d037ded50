"""Operators made of other operators."""

from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.core.roles import Method
from metaseq.model.roles import Operator
from metaseq.model.search import OrderSearch, Solution


class InSequence(Operator):
    """Apply each of the `operators` once, in turn."""

    operators: tuple[Operator, ...]

    def apply(self, search: OrderSearch, order: Order) -> Order:
        return in_sequence(search, self.operators, search.score(order)).order


class UntilNoGain(Operator):
    """Go round the `operators` until none of them gains: a variable neighbourhood descent."""

    operators: tuple[Operator, ...]

    def apply(self, search: OrderSearch, order: Order) -> Order:
        return until_no_gain(search, self.operators, search.score(order)).order


class RandomChoice(Operator):
    """Apply one of the `operators`, drawn by `weights` or else evenly."""

    operators: tuple[Operator, ...]
    weights: tuple[float, ...] | None = None

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if not self.operators:
            raise ValueError("give at least one operator")
        weights = self.weights
        if weights is not None and (len(weights) != len(self.operators) or min(weights) < 0 or not any(weights)):
            raise ValueError("give each operator a weight of 0 or more, and one of them more than 0")
        return self

    def apply(self, search: OrderSearch, order: Order) -> Order:
        odds = self.weights and np.divide(self.weights, sum(self.weights))
        return search.apply(self.operators[search.rng.choice(len(self.operators), p=odds)], order).order


class Subsearch(Operator):
    """Run a whole method, the `engine`, for some `iterations` as one step, from the given order or `fresh`."""

    engine: Method
    iterations: int = param(10, low=0, tune=(1, 100), log=True)
    fresh: bool = False

    def apply(self, search: OrderSearch, order: Order) -> Order:
        return search.run_apart(self.engine, None if self.fresh else search.score(order), self.iterations).order


def in_sequence(search: OrderSearch, operators: tuple[Operator, ...], solution: Solution) -> Solution:
    for operator in operators:
        solution = search.apply(operator, solution)
    return solution


def until_no_gain(search: OrderSearch, operators: tuple[Operator, ...], solution: Solution) -> Solution:
    turn = idle = 0
    while idle < len(operators) and not search.stopped:
        candidate = search.apply(operators[turn % len(operators)], solution)
        turn, idle = turn + 1, 0 if candidate.rank < solution.rank else idle + 1
        solution = min(candidate, solution, key=lambda option: option.rank)
    return solution
