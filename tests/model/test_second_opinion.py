"""Stale code, indices out of range and noise in a user's functions end in errors that name them, never in results."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest

import metaseq as ms
from tests.model import models
from tests.support import ROOT

EDITED = """
import sys, numpy as np, metaseq as ms
from metaseq.basics.identity import bytecode

if sys.argv[2] == "blind":  # As if the fingerprint missed the edit.
    spelt = bytecode._spelt
    bytecode._spelt = lambda step, code: spelt(step, code).replace("late", "early")

def penalty(value, early=0, late=0):
    return value * early + 2 * late

exec('''
def cost(data, order):
    total = 0
    for _ in range(data):
        total += penalty(order[0] + 1, {}=10)
    return total

def of_one(data, sequence, order):
    return cost(data, order)
'''.format(sys.argv[1]))

for problem in ms.CustomProblem(cost, 1, 3), ms.CustomProblem(cost, 10**5, 3), ms.CustomSequences(of_one, 1, 3, 1):
    try:
        print(ms.solve(problem, "random", start=[[0, 1, 2]] if "sequences" in problem.capabilities else [0, 1, 2]).cost)
    except ms.ContractError as error:
        print(error)
"""


@pytest.mark.slow
def test_an_edited_keyword_is_seen_and_stale_code_would_be_caught(tmp_path):
    def costs(keyword, sight):
        variables = os.environ | {"METASEQ_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", EDITED, keyword, sight]
        ended = subprocess.run(command, cwd=ROOT, env=variables, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout.splitlines()

    assert costs("early", "seeing") == costs("early", "blind") == ["10", "1000000", "10"]
    assert costs("late", "seeing") == ["20", "2000000", "20"]
    assert ["its compiled code is out of date" in line for line in costs("late", "blind")] == [True] * 3


def one_row_short(table, order):
    total = 0
    for step in range(1, len(order)):
        total += table[order[step - 1], order[step]]
    return total


def far_beyond(table, order):
    return table[0, 10**12 * (order[0] == 3)]


def far_below(table, order):
    return table[0, -(10**12) * (order[0] == 3)]


def by_an_array(table, order):
    return table[:, 0][order[:2]].sum()


def writing(table, order):
    seen = np.zeros(4)
    seen[order[0]] = 1
    return seen.sum()


def in_a_tuple(table, order):
    return (1, 2, 3, 4)[order[0]]


def by_take(table, order):
    return np.take(table[:, 0], order[:2]).sum()


def along_an_axis(table, order):
    return np.take_along_axis(table[:, 0].copy(), order[:2], 0).sum()


def looked_up(table, row):
    raise NotImplementedError


@numba.extending.overload(looked_up)
def compile_looked_up(table, row):
    return lambda table, row: table[row, 0]


def by_an_overload(table, order):
    return looked_up(table, order[0])


def in_a_helper(table, order):
    return one_row_short(table, order)


def of_a_sequence(table, sequence, order):
    return one_row_short(table, order)


SHORT = np.ones((4, 5), np.int64)
FULL = np.ones((5, 5), np.int64)


def on_the_short_table(full, first, second):
    return SHORT[first, second]


OUT_OF_RANGE = {
    **{
        cost.__name__: lambda cost=cost: ms.CustomProblem(cost, SHORT, 5)
        for cost in (
            one_row_short,
            far_beyond,
            far_below,
            by_an_array,
            writing,
            in_a_tuple,
            by_take,
            along_an_axis,
            by_an_overload,
        )
    },
    "one_row_short (helper)": lambda: ms.CustomProblem(in_a_helper, SHORT, 5),
    "one_row_short (compiled)": lambda: ms.CustomProblem(numba.njit(one_row_short), SHORT, 5),
    "one_row_short (sequences)": lambda: ms.CustomSequences(of_a_sequence, SHORT, 5, 1),
    "far_beyond (violation)": lambda: ms.CustomProblem(one_row_short, FULL, 5, violation=far_beyond),
    "far_beyond (energy)": lambda: ms.CustomProblem(one_row_short, FULL, 5, energy=far_beyond),
    "on_the_short_table": lambda: ms.CustomProblem(one_row_short, FULL, 5, link=on_the_short_table),
}


@pytest.mark.parametrize("case", OUT_OF_RANGE)
def test_an_index_out_of_range_is_an_error_that_names_the_function(case):
    problem, name = OUT_OF_RANGE[case](), case.split()[0]
    with pytest.raises(ms.ContractError, match=f"^the function {name} uses an index that is out of range"):
        ms.solve(problem, "annealing", iterations=5)
    with pytest.raises(ms.ContractError, match=r"out of (range|bounds)"):
        ms.check_contract(problem)


@pytest.mark.parametrize(
    ("file", "is_named"),
    [
        ("/another/environment/numba/np/arrayobj.py", True),
        ("/another/environment/metaseq/model/scorer.py", True),
        ("/projects/metaseq/my_model.py", False),
    ],
)
def test_an_index_error_is_named_whichever_installation_has_filled_the_cache(file, is_named):
    problem = ms.CustomProblem(one_row_short, FULL, 5)
    with pytest.raises(IndexError) as caught, problem.explaining_faults():
        exec(compile("raise IndexError('Index out of bounds')", file, "exec"))
    assert ("the function one_row_short" in str(caught.value)) == is_named


def test_a_function_that_the_user_has_compiled_is_checked_from_its_first_call():
    with pytest.raises(ms.InputError, match="function <lambda> uses an index"):
        ms.CustomProblem(numba.njit(lambda table, order: table[10**12, 0]), SHORT, 5)


def test_an_index_that_numba_cannot_check_is_found_in_the_answer():
    table = np.vstack([np.ones((4, 5)), np.zeros((1, 5))])[:4]  # What lies beyond it is known, and tempting.
    problem = ms.CustomProblem(lambda table, order: table.flat[5 * order[0]], table, 5)
    with pytest.raises(ms.ContractError, match="function <lambda> uses an index"):
        ms.solve(problem, "exact")


def test_a_users_own_index_error_keeps_its_text():
    def picky(data, order):
        if order[0] == 2:
            raise IndexError("no row for the third job")
        return 0

    with pytest.raises(IndexError, match=r"^no row for the third job"):
        ms.solve(ms.CustomProblem(picky, None, 3), "exact")


@pytest.mark.parametrize("seed", range(5))
def test_large_floats_that_happen_to_be_whole_may_still_round(seed):
    table = np.random.default_rng(seed).random((30, 30))
    for data in (table * 1e8).astype(np.float32), np.where(table < 0.6, 1e15, table):
        problem = ms.CustomProblem(one_row_short, data, 30, link=lambda table, first, second: table[first, second])
        result = ms.solve(problem, iterations=30, seed=seed)
        assert result.cost == problem.evaluate(result.order)


def test_negative_indices_still_count_from_the_end():
    table = np.arange(25).reshape(5, 5)
    problem = ms.CustomProblem(lambda table, order: table[-1 - order[0], order[-1] - 5], table, 5)
    orders = np.argsort(np.random.default_rng(0).random((30, 5)))
    assert problem.evaluate_many(orders).tolist() == [table[-1 - order[0], order[-1]] for order in orders]


def test_without_the_check_an_answer_and_the_contract_are_still_checked():
    table = np.vstack([np.ones((4, 5), np.int64), np.zeros((1, 5), np.int64)])[:4]  # What lies beyond it is known.
    problem = ms.CustomProblem(one_row_short, table, 5, check_indices=False)
    assert problem.evaluate([4, 0, 1, 2, 3]) == 3
    for attempt in lambda: ms.solve(problem, "exact"), lambda: ms.check_contract(problem):
        with pytest.raises(ms.ContractError, match="function one_row_short uses an index"):
            attempt()


@pytest.mark.parametrize("kind", [np.uint8, np.int16, np.float32])
def test_narrow_numbers_are_no_disagreement(kind):
    table = (100 + np.random.default_rng(0).random((40, 40)) * 100).astype(kind)

    def products(table, order):
        return (table[order[0]] * table[order[1]]).sum() + one_row_short(table, order)

    problem = ms.CustomProblem(products, table, 40)
    result = ms.solve(problem, "annealing", iterations=2)
    assert result.cost == problem.evaluate(result.order)


def noisy(data, order):
    return models.path(data, order) + np.random.random()


def noisy_sequence(data, sequence, order):
    return noisy(data, order)


NOISY = {
    "compiled": lambda: ms.CustomProblem(noisy, models.shop(8, 0), 8),
    "in Python": lambda: ms.CustomProblem(noisy, models.shop(8, 0), 8, compile=False),
    "with links": lambda: ms.CustomProblem(noisy, models.shop(8, 0), 8, link=models.link),
    "sequences": lambda: ms.CustomSequences(noisy_sequence, models.shop(8, 0), 8, 2),
}


@pytest.mark.parametrize("method", ["auto", "annealing", "tabu", "ils", "greedy"])
@pytest.mark.parametrize("case", NOISY)
def test_a_noisy_cost_is_called_so(case, method):
    with pytest.raises(ms.ContractError, match=r"noisy(_sequence)? is not deterministic"):
        ms.solve(NOISY[case](), method, iterations=3)


def test_the_contract_calls_a_noisy_cost_so():
    with pytest.raises(ms.ContractError, match="noisy is not deterministic"):
        ms.check_contract(NOISY["with links"]())


@pytest.mark.parametrize("constraint", [{"violation": of_a_sequence}, {"allowed": np.ones((2, 5))}])
def test_alike_is_not_dropped_in_silence(constraint, caplog):
    ms.CustomSequences(of_a_sequence, FULL, 5, 2, combine="max", alike=True, **constraint)
    assert f"alike=True has no effect beside {next(iter(constraint))}" in caplog.text
