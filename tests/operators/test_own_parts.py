"""Users' parts in the compiled loops: compiled or in Python, sound or faulty."""

import numba
import numpy as np
import pytest

import metaseq as ms
from metaseq import kernels
from metaseq.api.contract.problems import open_search
from tests.model.models import make
from tests.model.test_one_model import fleet_of


def nudge(draft, settings):
    (move,) = settings
    here = kernels.position_of(draft, kernels.random_entry(draft))
    _, end = kernels.sequence_around(draft, here)
    if here + 1 < end:
        kernels.set_swap(move, here, here + 1)
        kernels.make_move(draft, move)


def take_pairs(draft, count):
    for _ in range(count):
        here = kernels.position_of(draft, kernels.random_entry(draft))
        start, _ = kernels.sequence_around(draft, here)
        kernels.take_out(draft, kernels.entry_at(draft, here))
        kernels.take_out(draft, kernels.entry_at(draft, max(here - 1, start)))


@numba.njit
def last_first(draft, settings):
    while draft.waiting_count:
        entry = draft.waiting[draft.waiting_count - 1]
        kernels.put_in(draft, entry, kernels.best_place(draft, entry))


def within(draft, margin):
    return kernels.score_of(draft)[0] <= draft.current_cost + margin * (1 - draft.progress)


class Nudge(ms.Perturbation):
    def as_kernel(self, search):
        return nudge, (np.zeros(kernels.MOVE_FIELDS, np.int64),)


class Pairs(ms.Destroy):
    def as_kernel(self, search):
        return take_pairs, 2


class LastFirst(ms.Repair):
    def as_kernel(self, search):
        return last_first, None


class Within(ms.Acceptance):
    def as_kernel(self, search):
        return within, 5.0


class InPython(ms.RandomRemoval):
    def choose(self, search, order, count):
        search.count("chosen in Python")
        return super().choose(search, order, count)


class Lenient(ms.Acceptance):
    def accepts(self, search, current, candidate):
        assert search.score(current.order).cost == pytest.approx(current.cost)
        assert search.best.cost <= candidate.cost
        kernels.anchor(search.scorer, search.made_allowed(search.rng.permutation(len(current.order))))
        return candidate.cost <= current.cost


@pytest.mark.parametrize("vans", [None, 2])
def test_a_users_parts_join_the_loop_compiled_or_in_python(vans):
    fleet = fleet_of("path", 6, vans, "precedences")
    best = min(map(fleet.cost, fleet.solutions()))
    for part in Nudge(), Pairs(), LastFirst(), Within():
        ms.check_contract(part, fleet.problem)
    compiled = ms.IteratedGreedy(destroy=Pairs(), repair=LastFirst(), improve=[Nudge()], accept=Within())
    mixed = ms.ALNS(destroy=[InPython(), Pairs()], repair=["random", LastFirst()], accept=Lenient())
    for method in compiled, mixed:
        result = ms.solve(fleet.problem, method, iterations=300)
        assert result.cost == best
        assert result.operators["pairs"].calls > 20
    assert (
        result.statistics["chosen in Python"]
        == result.operators["in-python"].calls
        == 300 - result.operators["pairs"].calls
    )


def forgetful(draft, settings):
    kernels.take_out(draft, kernels.random_entry(draft))


def beyond(draft, settings):
    kernels.entry_at(draft, draft.entries)


def out_of_range(draft, table):
    table[draft.entries] = 0


def uncompilable(draft, settings):
    open("notes.txt")  # noqa: SIM115


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (forgetful, "perturbation faulty broke the contract: it leaves elements waiting"),
        (beyond, "perturbation faulty broke the contract: no entry stands at that position"),
        (out_of_range, "function out_of_range uses an index that is out of range"),
        (uncompilable, "perturbation faulty broke the contract: numba cannot compile"),
    ],
)
def test_a_faulty_compiled_part_is_named(function, message):
    class Faulty(ms.Perturbation):
        def as_kernel(self, search):
            return function, np.zeros(3)

    with pytest.raises(ms.ContractError, match=message):
        ms.solve(make("path", 8), ms.ILS(perturb=Faulty()), iterations=3)


def test_a_compiled_operator_can_declare_its_work():
    class Counting(ms.LocalSearch):
        def apply(self, search, order):
            kernels.count_evaluations(search.scorer, 1000)

    result = ms.solve(make("path", 8), ms.ILS(improve=[Counting()]), evaluations=20_000)
    assert (result.operators["counting"].calls, result.stop_reason) == (20, "evaluations")


@pytest.mark.parametrize("vans", [None, 2])
def test_going_round_takes_back_what_is_worse_and_counts_each_operator(vans):
    search = open_search(fleet_of("path", 20, vans, "").problem.joined)
    start = search.apply(ms.Insertion(), search.rng.permutation(search.problem.size))
    for _ in range(10):
        assert search.apply(ms.UntilNoGain(operators=[ms.RandomSwaps(), Nudge()]), start).cost <= start.cost
    assert search.worker.operators.of(ms.RandomSwaps()).calls >= 10


def drift(draft, move):
    """Take exchanges that do not raise the cost, whatever they do to the energy."""
    for _ in range(30):
        here = kernels.position_of(draft, kernels.random_entry(draft))
        there = kernels.position_of(draft, kernels.random_entry(draft))
        kernels.set_swap(move, here, there)
        if here != there and kernels.score_move(draft, move)[0] <= kernels.score_of(draft)[0]:
            kernels.make_move(draft, move)


def insist(draft, move):
    is_made = False
    while not is_made:
        here = kernels.position_of(draft, kernels.random_entry(draft))
        there = kernels.position_of(draft, kernels.random_entry(draft))
        kernels.set_swap(move, here, there)
        is_made = here != there and kernels.make_move(draft, move)


def descend_for_ever(draft, move):
    while True:
        drift(draft, move)


def with_a_move(role, function):
    class Own(role):
        def as_kernel(self, search):
            return function, np.zeros(kernels.MOVE_FIELDS, np.int64)

    return Own()


def test_a_users_local_search_on_a_plateau_does_not_keep_an_iteration_from_ending():
    method = ms.ILS(improve=[with_a_move(ms.LocalSearch, drift), ms.Swap()])
    result = ms.solve(fleet_of("path", 40, 4, "max").problem, method, iterations=20, evaluations=10**7)
    assert result.stop_reason == "iterations"


@pytest.mark.parametrize("vans", [None, 3])
def test_the_end_of_a_run_ends_a_users_part_and_keeps_its_gains(vans):
    problem = fleet_of("path", 20, vans, "").problem
    insisting = ms.ILS(perturb=with_a_move(ms.Perturbation, insist), improve=[])
    assert ms.solve(problem, insisting, evaluations=1000).stop_reason == "evaluations"
    endless = ms.ILS(start="random", improve=[with_a_move(ms.LocalSearch, descend_for_ever)])
    result = ms.solve(problem, endless, evaluations=3000)
    assert result.cost < result.trace[0].cost


def to_the_front(draft, settings):
    while draft.waiting_count:
        entry = draft.waiting[0]
        kernels.put_in(draft, entry, 0)
        if kernels.position_of(draft, entry) != 0 or kernels.entry_at(draft, 0) != entry:
            raise ValueError("a stale position")
        if kernels.sequence_around(draft, 0)[1] != draft.entries - draft.waiting_count:
            raise ValueError("a stale length")


def test_a_repair_of_one_order_sees_what_it_has_placed():
    class ToTheFront(ms.Repair):
        def as_kernel(self, search):
            return to_the_front, None

    order = np.arange(8)
    ToTheFront().complete(open_search(make("path", 8)), order, 5)
    assert order.tolist() == [7, 6, 5, 0, 1, 2, 3, 4]


def silent(draft, settings):
    kernels.score_of(draft)


def taking(draft, settings):
    return kernels.take_out(draft, kernels.random_entry(draft))


def short_row(draft, move):
    kernels.set_swap(move[:2], 0, 1)
    return True


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (silent, "returns no verdict"),
        (taking, "it takes elements out"),
        (short_row, "a row of five"),
        (3, "must return"),
    ],
)
def test_a_faulty_compiled_rule_is_named(function, message):
    with pytest.raises(ms.ContractError, match=f"acceptance rule own broke the contract: .*{message}"):
        ms.solve(make("path", 8), ms.ILS(accept=with_a_move(ms.Acceptance, function)), iterations=3)
