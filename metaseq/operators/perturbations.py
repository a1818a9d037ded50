"""Perturbations that need only an order."""

import numpy as np

from metaseq.basics.settings import param
from metaseq.compiler.arrays import Order
from metaseq.model.roles import Perturbation, Repair
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.removals import with_last

_LEAST_RUINED = 2


def _two_positions(search: OrderSearch, size: int, count: int) -> list[list[int]]:
    """Draw `count` pairs of different positions. An order of one element has no such pairs."""
    if size < 2:
        return []
    first = search.rng.integers(size, size=count)
    second = (first + search.rng.integers(1, size, size=count)) % size
    return np.column_stack([first, second]).tolist()


class RandomSwaps(Perturbation):
    """Exchange random pairs, `fraction` times as many as there are elements: Paiva and Carvalho's 2-opt."""

    fraction: float = param(0.2, above=0, high=1, tune=(0.01, 0.4), log=True)

    def apply(self, search: OrderSearch, order: Order) -> None:
        count = max(round(self.fraction * len(order)), 1)
        for first, second in _two_positions(search, len(order), count):
            order[first], order[second] = order[second], order[first]


class RandomReversals(Perturbation):
    """Reverse `count` random segments."""

    count: int = param(2, low=1, tune=(1, 6))

    def apply(self, search: OrderSearch, order: Order) -> None:
        for start, last in map(sorted, _two_positions(search, len(order), self.count)):
            order[start : last + 1] = order[start : last + 1][::-1]


class RandomInsertions(Perturbation):
    """Move `count` random elements to random places."""

    count: int = param(3, low=1, tune=(1, 10))

    def apply(self, search: OrderSearch, order: Order) -> list[int]:
        elements: list[int] = order.tolist()
        for source, target in _two_positions(search, len(order), self.count):
            elements.insert(target, elements.pop(source))
        return elements


class DoubleBridge(Perturbation):
    """Cut the order into A B C D, where A and D may be empty, and join it as A C B D."""

    def apply(self, search: OrderSearch, order: Order) -> None:
        if len(order) > 1:
            start, middle, end = sorted(search.rng.choice(len(order) + 1, 3, replace=False))
            order[start:end] = np.concatenate([order[middle:end], order[start:middle]])


class RuinAndRecreate(Perturbation):
    """Take out a `fraction` of the elements, scattered or `contiguous`, and let `repair` put them back."""

    fraction: float = param(0.15, above=0, high=1, tune=(0.05, 0.5))
    contiguous: bool = param(False, tune=[False, True])
    repair: Repair = param(BestInsertion())

    def apply(self, search: OrderSearch, order: Order) -> Order:
        size = len(order)
        count = min(max(round(self.fraction * size), _LEAST_RUINED), size)
        if self.contiguous:
            start = search.rng.integers(size - count + 1)
            taken = start + search.rng.permutation(count)
        else:
            taken = search.rng.choice(size, count, replace=False)
        order, placed = with_last(search, order, taken, count)
        self.repair.complete(search, order, placed)
        return order
