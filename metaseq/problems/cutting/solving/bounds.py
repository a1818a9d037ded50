"""The lower bound of cutting."""

from dataclasses import replace

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.problems.cutting.demand import OR_PARTIAL
from metaseq.problems.cutting.plans import Pattern
from metaseq.problems.cutting.scaled import UNLIMITED, Scaled
from metaseq.problems.cutting.solving.relaxation import Relaxation, relax
from metaseq.problems.cutting.solving.search import CuttingSearch


def bound_by_relaxation(search: CuttingSearch, share: float = 1.0) -> Relaxation | None:
    """Prove a bound from the relaxations of the stock and of the cycles, and return the first.

    Each relaxation gets at most `share` of the time that is left.
    """
    order, seconds = search.problem.scaled, share * search.seconds_left
    if (stock := _relax_within(search, order, [], seconds)) is None:
        return None
    search.relaxation = stock
    cost_of_all_stock = order.costs.astype(float) @ np.minimum(order.available, order.demand.sum())
    if stock.short is not None and stock.bound > cost_of_all_stock:
        label = search.problem.pieces[stock.short].label
        raise InputError(f"there is too little stock: it runs out for the piece {label!r}. {OR_PARTIAL}")
    cycles = _least_cycles(search, list(stock.frequencies), seconds) if order.cycle_cost else 0
    search.prove((order.round_stock_cost(stock.bound) + order.cycle_cost * cycles) / order.cost_scale)
    return stock


def _least_cycles(search: CuttingSearch, seeds: list[Pattern], seconds: float) -> int:
    """A piece takes up a place in at least demand / capacity cycles, rounded up.

    So the cycles are at least the objects of an order with those demands.
    """
    order = search.problem.scaled
    stacks = order.in_stacks(order.stack, round_up=True)
    counting = replace(stacks, costs=np.ones_like(order.costs), available=np.full_like(order.costs, UNLIMITED))
    relaxation = _relax_within(search, counting, seeds, seconds)
    return counting.round_stock_cost(relaxation.bound) if relaxation else 0


def _relax_within(search: CuttingSearch, order: Scaled, seeds: list[Pattern], seconds: float) -> Relaxation | None:
    latest, deadline = None, search.seconds + seconds
    for relaxation in relax(search, order, seeds):
        latest = relaxation
        if search.seconds > deadline:
            break
    return latest
