"""A user's cost is compiled once, and again only when something that it reads has changed."""

import pickle
import subprocess
import sys
import uuid
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event

import metaseq as ms
from tests.support import ROOT, tour

SCALE = 2
TABLE = np.arange(4)
LARGE = np.zeros(200_000)


@numba.njit
def scaled(value):
    return SCALE * value


def looked_up(element):
    return TABLE[element] + LARGE[-1]


def first_element(data, order):
    return scaled(looked_up(order[0]))


def compilations(work):
    with event.install_recorder("numba:compile") as recorder:
        work()
    return len(recorder.buffer)


def test_instances_and_copies_that_share_a_function_share_its_code():
    ms.solve(tour(9), "annealing", iterations=1)
    copies = (pickle.loads(pickle.dumps(tour(9 + seed, seed))) for seed in range(3))
    assert compilations(lambda: [ms.solve(copy, "annealing", iterations=1) for copy in copies]) == 0


def test_a_changed_global_is_seen(monkeypatch):
    problem, order = ms.CustomProblem(first_element, None, 4), [3, 0, 1, 2]

    def costs():
        return problem.evaluate(order), problem.evaluate_many([order])[0], ms.solve(problem, "exact").cost

    assert costs() == (6, 6, 0)
    monkeypatch.setitem(globals(), "SCALE", 0.5)
    assert costs() == (1.5, 1.5, 0)
    TABLE[:] += 2
    LARGE[-1] = 10
    assert costs() == (7.5, 7.5, 6)


def test_whole_costs_may_turn_into_fractions():
    rate = 1

    def cost(data, order):
        return rate * (1 + order[0])

    problem = ms.CustomProblem(cost, None, 3)
    rate = 0.5
    assert ms.solve(problem, "exact").lower_bound == 0.5


def test_named_tuples_of_one_name_keep_their_own_fields():
    def cost(data, order):
        return data.low + order[0]

    kinds = [NamedTuple("Limits", [(name, int) for name in names]) for names in (("low", "high"), ("high", "low"))]
    assert [ms.solve(ms.CustomProblem(cost, kind(low=1, high=5), 3), "exact").cost for kind in kinds] == [1, 1]


SCRIPT = """
import sys, typing, numpy as np, metaseq as ms
from numba.core import event

class Data(typing.NamedTuple):
    weights: np.ndarray

OFFSET = int(sys.argv[1])

def cost(data, order):
    return OFFSET + data.weights[order[0]]

with event.install_recorder("numba:compile") as recorder:
    result = ms.solve(ms.CustomProblem(cost, Data(np.arange(3)), 3), "brute-force")
print(result.cost, any(seen.data["dispatcher"].py_func.__name__ == "cost" for _, seen in recorder.buffer))
"""


@pytest.mark.slow
def test_the_code_is_kept_on_disk_for_each_version():
    first = int(uuid.uuid4()) % 2**40  # So that no earlier test has left it in the cache.
    outputs = [
        subprocess.run(
            [sys.executable, "-c", SCRIPT, str(offset)], cwd=ROOT, capture_output=True, text=True
        ).stdout.split()
        for offset in (first, first, first + 1)
    ]
    assert outputs == [[str(first), "True"], [str(first), "False"], [str(first + 1), "True"]]


def test_all_that_numba_can_call():
    rate = 1

    def stub(value):
        return -1

    numba.extending.overload(stub)(lambda value: lambda value: rate * value)
    registered = numba.extending.register_jitable(lambda value: rate * value)
    callback, ufunc = numba.cfunc("int64(int64)")(lambda value: 2 * value), numba.vectorize(lambda value: 3 * value)

    def in_python(data, order):
        with numba.objmode(value="int64"):
            value = looked_up_in_python(order)
        return value

    costs = [lambda data, order: registered(order[0]), lambda data, order: stub(order[0])]
    costs += [lambda data, order: callback(order[0]) + ufunc(order[0]), in_python]
    problems = [ms.CustomProblem(cost, None, 2) for cost in costs]
    assert [problem.evaluate([1, 0]) for problem in problems] == [1, 1, 5, 7]
    rate = 100
    assert problems[0].evaluate([1, 0]) == 100
    with pytest.raises(ms.InputError, match="stub reads has changed"):
        problems[1].evaluate([1, 0])


def looked_up_in_python(order):
    return {"[1 0]": 7}.get(str(order), 0)
