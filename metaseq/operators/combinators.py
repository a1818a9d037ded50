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
        odds = None if self.weights is None else np.divide(self.weights, sum(self.weights))
        operator = self.operators[search.rng.choice(len(self.operators), p=odds)]
        return search.apply(operator, order).order


class Subsearch(Operator):
    """Run a whole method, the `engine`, for some `iterations` as one step, from the given order or `fresh`."""

    engine: Method
    iterations: int = param(10, low=0, tune=(1, 100), log=True)
    fresh: bool = False

    def apply(self, search: OrderSearch, order: Order) -> Order:
        start = None if self.fresh else search.score(order)
        return search.run_apart(self.engine, start, self.iterations).order


def in_sequence(search: OrderSearch, operators: tuple[Operator, ...], solution: Solution) -> Solution:
    """Apply each operator once, to the result of the operator before it."""
    for operator in operators:
        solution = search.apply(operator, solution)
    return solution


def until_no_gain(search: OrderSearch, operators: tuple[Operator, ...], solution: Solution) -> Solution:
    """Go round the operators until all of them in a row have gained nothing. A result that is no worse is kept."""
    turn = 0
    turns_without_gain = 0
    while turns_without_gain < len(operators) and not search.stopped:
        candidate = search.apply(operators[turn % len(operators)], solution)
        turn += 1
        if candidate.rank < solution.rank:
            turns_without_gain = 0
        else:
            turns_without_gain += 1
        is_worse = candidate.rank > solution.rank
        if not is_worse:
            solution = candidate
    return solution
