"""Operators made of other operators."""

from typing import Self

import numpy as np
from pydantic import model_validator

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Floats, Ints, Order
from metaseq.compiler.jit import inlined
from metaseq.compiler.stream import by_weight
from metaseq.core.roles import Method
from metaseq.model.composition import TheLoop, parts_of
from metaseq.model.draft import Draft
from metaseq.model.roles import Kernel, Operator
from metaseq.model.search import OrderSearch
from metaseq.model.steps import Loop, apply, in_sequence, until_no_gain


class InSequence(Operator):
    """Apply each of the `operators` once, in turn."""

    operators: tuple[Operator, ...]

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _in_sequence, (TheLoop, parts_of(self.operators))


@inlined
def _in_sequence(draft: Draft, settings: tuple[Loop, Ints]) -> None:
    in_sequence(settings[0], settings[1])


class UntilNoGain(Operator):
    """Go round the `operators` until none of them gains: a variable neighbourhood descent."""

    operators: tuple[Operator, ...]

    def as_kernel(self, search: OrderSearch) -> Kernel:
        return _until_no_gain, (TheLoop, parts_of(self.operators))


@inlined
def _until_no_gain(draft: Draft, settings: tuple[Loop, Ints]) -> None:
    until_no_gain(settings[0], settings[1])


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

    def as_kernel(self, search: OrderSearch) -> Kernel:
        weights = np.ones(len(self.operators)) if self.weights is None else np.array(self.weights, float)
        return _one_of, (TheLoop, parts_of(self.operators), weights)


@inlined
def _one_of(draft: Draft, settings: tuple[Loop, Ints, Floats]) -> None:
    loop, operators, weights = settings
    apply(loop, operators[by_weight(draft.stream, weights)])


class Subsearch(Operator):
    """Run a whole method, the `engine`, for some `iterations` as one step, from the given order or `fresh`."""

    engine: Method
    iterations: int = param(10, low=0, tune=(1, 100), log=True)
    fresh: bool = False

    def apply(self, search: OrderSearch, order: Order) -> Order:
        start = None if self.fresh else search.score(order)
        return search.run_apart(self.engine, start, self.iterations).order
