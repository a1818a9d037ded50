"""A compiled part still behaves as a Python class: its methods can be called, wrapped and overridden."""

import functools

import numpy as np
import pytest

import metaseq as ms
from metaseq.api.contract.problems import open_search
from tests.model.models import make, path


def test_an_operator_returns_the_order_that_it_has_changed():
    order = np.arange(12)
    assert ms.RandomInsertions().apply(open_search(make("path", 12)), order) is order
    assert order.tolist() != list(range(12))


@pytest.mark.parametrize("model", ["plain", "path"])
@pytest.mark.parametrize("kind", [ms.RandomSwaps, ms.RandomReversals, ms.DoubleBridge])
def test_a_perturbation_takes_a_slice(kind, model):
    search, order = open_search(make(model, 12)), np.arange(12)
    kind().apply(search, order[6:])
    assert order[:6].tolist() == list(range(6))
    assert order[6:].tolist() != sorted(order[6:]) == list(range(6, 12))


def test_a_removal_and_a_repair_take_a_slice():
    problem = make("path", 12)
    search = open_search(problem)
    order = search.rng.permutation(12)
    assert sorted(ms.RandomRemoval().choose(search, order[:3], 3)) == [0, 1, 2]
    least = min(path(problem.data, np.insert(order[:5], cut, order[5])) for cut in range(6))
    ms.BestInsertion().complete(search, order[:6], 5)
    assert path(problem.data, order[:6]) == pytest.approx(least)


def test_an_amount_of_its_own_is_asked_for_in_each_iteration():
    asked, taken = [], []

    class Growing(ms.RandomRemoval):
        def amount(self, size):
            asked.append(1 + len(asked) % 5)
            return asked[-1]

    class Watching(ms.BestInsertion):
        def complete(self, search, order, placed):
            taken.append(len(order) - placed)
            super().complete(search, order, placed)

    ms.solve(make("path", 12), ms.IteratedGreedy(destroy=Growing(), repair=Watching()), iterations=7)
    assert taken == asked == [1, 2, 3, 4, 5, 1, 2]


def test_a_wrapped_method_is_called():
    calls = []

    @functools.wraps(ms.DoubleBridge.apply)
    def logged(*arguments):
        calls.append(arguments)
        return ms.DoubleBridge.apply(*arguments)

    class Logged(ms.DoubleBridge):
        apply = logged

    ms.solve(make("path", 12), ms.ILS(perturb=Logged()), iterations=5)
    assert len(calls) == 5
