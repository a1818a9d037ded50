"""What a search works out for itself: neighbours from a plain cost, a price of room, and states that rejoin."""

import numpy as np
import pytest

import metaseq as ms
from experiments.gallery import car_sequencing, orienteering, routing, unrelated_machines
from metaseq import kernels
from metaseq.api.contract.problems import open_search
from metaseq.model.frame import frame_of
from metaseq.model.nearness import nearness_of

CUSTOMERS = 50


def plain_routing():
    return ms.CustomSequences(routing.length, routing.generate(CUSTOMERS).data, CUSTOMERS, 6)


def test_a_plain_cost_shows_the_nearest_elements():
    problem = plain_routing()
    near, wide = nearness_of(open_search(problem.joined))
    for customer in range(CUSTOMERS):
        legs = problem.data.legs[customer]
        nearest = np.sort(np.delete(legs[:-1], customer))
        for lists, count in (near, 8), (wide, 32):
            listed = lists.items[lists.starts[customer] : lists.starts[customer + 1]]
            assert legs[listed].tolist() == nearest[:count].tolist()


def squared_load(sites, van, stops):
    return sites.demand[stops].sum() ** 2


def test_pairs_that_foretell_nothing_give_no_neighbours():
    loads = ms.CustomSequences(squared_load, plain_routing().data, CUSTOMERS, 6)
    steps = unrelated_machines.generate(CUSTOMERS).data
    machines = ms.CustomSequences(unrelated_machines.busy_time, steps, CUSTOMERS, 10, combine="max")
    for problem in loads, machines:
        search = open_search(problem.joined)
        assert not len(nearness_of(search).near.items)
        assert search.evaluations < CUSTOMERS**2 / 4


def test_a_small_budget_is_not_spent_on_pairs():
    search = open_search(plain_routing().joined).within(ms.Budget(evaluations=5 * CUSTOMERS**2))
    assert not len(nearness_of(search).near.items)
    assert search.evaluations == 0


def scores_of_random_moves(search, count):
    """Each move's score by the fast path and afresh. Some of the moves are made."""
    size, scorer, rng = search.problem.size, search.scorer, search.rng
    moves, limits, moved = np.zeros((1, kernels.MOVE_FIELDS), np.int64), np.full(1, np.inf), np.zeros(size, np.int64)
    other = open_search(search.problem)
    other.scorer.totals.room_price = scorer.totals.room_price
    kernels.anchor(scorer, rng.permutation(size))
    for _ in range(count):
        moves[0] = *np.sort(rng.integers(size + 1, size=4)), rng.choice([0, 0, 0, 1, 2])
        if rng.random() < 0.5:
            moves[0, 2] = moves[0, 1]
        if kernels.seek(scorer, moves, limits) == 0:
            kernels.copy_moved(scorer.order, moves[0], moved)
            other.scorer.totals.penalty = scorer.totals.penalty
            yield (scorer.found_cost, scorer.found_energy), other.score(moved).rank
            limits[0] = scorer.found_energy + 1e-6
            assert kernels.seek(scorer, moves, limits) == 0
            limits[0] = np.inf
            if rng.random() < 0.2:
                kernels.commit(scorer, moves[0])


def test_a_move_skips_the_blocks_in_which_its_state_rejoins():
    search = open_search(car_sequencing.generate(300).joined)
    pairs = list(scores_of_random_moves(search, 1500))
    assert len(pairs) > 1000
    assert all(quick == plain for quick, plain in pairs)
    moves, work = np.zeros((1, kernels.MOVE_FIELDS), np.int64), []
    for first, second in (0, 299), (1, 298), (2, 297), (3, 296):
        before = search.scorer.work[0]
        kernels.set_swap(moves[0], first, second)
        kernels.seek(search.scorer, moves, np.full(1, np.inf))
        work.append(search.scorer.work[0] - before)
    assert 0 < max(work[1:]) < 30


def test_the_rent_is_part_of_every_energy():
    search = open_search(orienteering.generate(12).joined)
    search.scorer.totals.room_price = 0.25
    pairs = list(scores_of_random_moves(search, 600))
    assert sum(cost < 0 and energy > cost for (cost, energy), _ in pairs) > 10
    for quick, plain in pairs:
        assert quick == pytest.approx(plain)


@pytest.mark.parametrize("method", [ms.IteratedGreedy(), ms.Annealing()], ids=lambda method: method.name)
def test_room_has_a_price_only_while_it_is_scarce(method):
    def share_of_the_rate(limit):
        problem = orienteering.model(orienteering.generate(60).data, limit)
        search = open_search(problem.joined).within(ms.Budget(iterations=300))
        for _ in search.steps(method.completed(problem.capabilities)):
            pass
        kernels.anchor(search.scorer, search.best.order)
        return search.scorer.totals.room_price * frame_of(search.scorer).used / -search.best.cost

    assert share_of_the_rate(2500) > 0.03
    assert 0 < share_of_the_rate(10**6) < 0.01


def test_a_random_descent_crosses_plateaus():
    search = open_search(car_sequencing.generate(100).joined)
    start = search.apply(ms.UntilNoGain(operators=["swap", "insertion", "reversal"]), search.rng.permutation(100))
    assert search.apply(ms.RandomDescent(tries=2000), start).cost < start.cost
