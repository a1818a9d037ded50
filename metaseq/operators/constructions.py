"""Constructions that need only a cost."""

import numpy as np

from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.jit import compiled, kernel
from metaseq.compiler.stream import Stream, below
from metaseq.orders.moves import MOVE_FIELDS, set_insertion
from metaseq.orders.roles import Repair
from metaseq.orders.scorer import COST, ENERGY, Scorer, anchor, score_orders, seek, stopped
from metaseq.orders.search import OrderSearch


class RandomOrder(Repair):
    """Put each element at a random place."""

    name = "random"

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        is_new = search.rng.permutation(len(order)) >= placed
        order[~is_new], order[is_new] = order[:placed].copy(), search.rng.permutation(order[placed:])


class Greedy(Repair):
    """Append the element that adds the least cost, again and again. Chance breaks ties."""

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        search.rng.shuffle(order[placed:])
        append_cheapest(search.scorer, order, placed, len(order))


class BestInsertion(Repair):
    """Insert the elements one by one, each where it adds the least cost. Chance breaks ties."""

    def complete(self, search: OrderSearch, order: Order, placed: int) -> None:
        _insert_cheapest(search.scorer, search.stream, order, placed)


@kernel
def move_back(order: Order, source: int, target: int) -> None:
    """Move the element at `source` to the earlier position `target`."""
    element = order[source]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = element


@compiled
def append_cheapest(scorer: Scorer, order: Order, placed: int, end: int) -> None:
    """Sort `order[placed:end]` greedily. Among equals the first wins.

    Where partial orders have no cost, the elements still to place stay at the end and are scored too.
    """
    scores = np.empty((32, 2))
    for position in range(placed, end - 1):
        length = position + 1 if scorer.partial else len(order)
        trials = np.empty((len(scores), length), np.int64)
        best, best_rank = position, (np.inf, np.inf)
        for first in range(position, end, len(trials)):
            if stopped(scorer):
                return
            count = min(len(trials), end - first)
            for row in range(count):
                _write_trial(order, position, first + row, trials[row])
            score_orders(scorer, trials[:count], scores)
            for row in range(count):
                if (scores[row, COST], scores[row, ENERGY]) < best_rank:
                    best, best_rank = first + row, (scores[row, COST], scores[row, ENERGY])
        move_back(order, best, position)


@kernel
def _write_trial(order: Order, position: int, candidate: int, trial: Ints) -> None:
    for index in range(len(trial)):
        trial[index] = order[index]
    if candidate < len(trial):
        trial[candidate] = order[position]
    trial[position] = order[candidate]


@compiled
def _insert_cheapest(scorer: Scorer, stream: Stream, order: Order, placed: int) -> None:
    moves, limits = np.empty((1, MOVE_FIELDS), np.int64), np.full(1, np.inf)
    for position in range(max(placed, 1), len(order)):
        if stopped(scorer):
            return
        anchor(scorer, order[: position + 1] if scorer.partial else order)
        best, best_rank, ties = position, (scorer.cost, scorer.energy), 1
        for gap in range(position):
            set_insertion(moves[0], position, position + 1, gap, False)
            if seek(scorer, moves, limits) == 0 and (scorer.found_cost, scorer.found_energy) <= best_rank:
                ties = ties + 1 if (scorer.found_cost, scorer.found_energy) == best_rank else 1
                if below(stream, ties) == 0:
                    best, best_rank = gap, (scorer.found_cost, scorer.found_energy)
        move_back(order, position, best)
