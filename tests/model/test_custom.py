import pickle
from typing import NamedTuple

import numpy as np
import pytest

import metaseq as ms
from tests.support import optimum, tour


class Shop(NamedTuple):
    times: np.ndarray
    due: list
    late_fee: int
    is_strict: bool


def lateness(shop, order):
    clock = total = 0
    for job in order:
        clock += shop.times[job]
        total += max(clock - shop.due[job], 0) * shop.late_fee * shop.is_strict
    return total


SHOP = Shop(np.arange(14, dtype=np.int32)[::-2], [5, 40, 9, 30, 20, 3, 11], 3, True)


@pytest.mark.parametrize("compiled", [True, False])
def test_named_tuples_views_and_lists_are_data(compiled):
    problem = ms.CustomProblem(lateness, SHOP, 7, compile=compiled, labels="abcdefg")
    result = ms.solve(pickle.loads(pickle.dumps(problem)), "exact")
    assert (result.cost, result.optimal) == (optimum(problem), True)
    assert result.cost == lateness(SHOP, result.order)
    assert sorted(result.to_dict()["order"]) == list("abcdefg")


def test_capabilities_open_more_methods():
    problem = tour(8, monotone=True, symmetric=True, matrix=np.eye(8), energy=lambda data, order: float(order[0]))
    assert ms.solve(problem, "partial-order").cost == pytest.approx(optimum(problem))
    assert ms.solve(problem, "ils", iterations=1).operators["tool-graph"].calls == 1


def test_a_cost_that_changes_its_order_harms_nothing():
    def careless(data, order):
        first = order[0]
        order[:] = 0
        return first

    assert ms.solve(ms.CustomProblem(careless, None, 6, lower_bound=0), "annealing").order[0] == 0


def with_python_objects(data, order):
    return len(pickle.dumps(order))


@pytest.mark.parametrize(
    ("cost", "data", "message"),
    [
        (
            with_python_objects,
            None,
            r"numba cannot compile with_python_objects: .*dumps.*line \d+.*compile=False",
        ),
        (lambda data, order: 0, {"a": 1}, "holds a dict.*compile=False"),
        (lambda data, order: data[order].sum(), np.zeros(2), "fails on the order.*IndexError"),
        (lambda data, order: order, None, "must return a number"),
    ],
)
def test_what_cannot_run_gets_a_short_message(cost, data, message):
    with pytest.raises(ms.InputError, match=message) as raised:
        ms.CustomProblem(cost, data, 5)
    assert len(str(raised.value)) < 400


@pytest.mark.parametrize("compiled", [True, False])
def test_an_error_in_the_cost_reaches_the_caller(compiled):
    def fussy(data, order):
        if order[0] == 3:
            raise ValueError("no three first")
        return np.nan if order[0] == data else 1.0

    with pytest.raises(ValueError, match="no three first"):
        ms.solve(ms.CustomProblem(fussy, -1, 4, compile=compiled), "brute-force")
    with pytest.raises(ms.ContractError, match="NaN"):
        ms.solve(ms.CustomProblem(fussy, 1, 3, compile=compiled), "brute-force")


def test_the_limits_of_floats():
    def total(data, order):
        return sum(data[element] for element in order)

    problem = ms.CustomProblem(total, [0.1, 0.2, 0.3], 3, lower_bound=0.1 + 0.2 + 0.3, compile=False)
    assert ms.solve(problem, "exact").optimal
    with pytest.raises(ms.ContractError, match="beyond 2"):
        ms.solve(ms.CustomProblem(lambda data, order: 2**60 - order[0], None, 4), "exact")
