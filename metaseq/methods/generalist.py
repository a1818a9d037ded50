"""What `auto` does on a problem that recommends nothing itself: it races some engines, and goes on with the winner.

Declarations say what an engine could do, but little about which one wins. And a cooling looks bad until it has cooled.
So each rival makes a whole short run.
"""

import math
from collections.abc import Generator, Iterator

from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.methods.adaptive import AdaptiveAnnealing, Annealer
from metaseq.methods.ils import ILS
from metaseq.methods.improving import has_only_slow_moves, shares_out
from metaseq.methods.memetic import Memetic
from metaseq.methods.rebuilding import IteratedGreedy
from metaseq.methods.recombination import Recombination
from metaseq.methods.vns import VNS
from metaseq.model.nearness import knows_neighbours
from metaseq.model.search import OrderSearch, Solution
from metaseq.operators.constructions import LargestFirst
from metaseq.operators.walk import sweep_length

_PROBE_SHARE = 0.045
_WALKS_PROBE_SHARE = 0.1
"""These are shares of the budget. Walks gain more from a longer run than descents do, so a short one wrongs them."""
_ALL_WALKING_SHARE = 0.06
"""Where all rivals walk, each gets this share."""
_AMPLE_EFFORT = 8000
"""A budget is ample if each move that matters can be tried so many times."""
_SHARE_BEFORE_POPULATION = 0.3
"""The winner gets this share of an ample budget, and a population gets the rest."""
_LEAST_PROBE_MOVES = 75
_LEAST_PROBE_SECONDS = 0.01
"""There is a race only if a probe can try so many moves for each element, and lasts so many seconds."""
_MOST_FOR_BUILDING = 0.1
"""A construction is cheap if it takes less than this share of a probe."""
_POOLED_BEST = 35
"""Up to this size, recombination is chosen for a problem whose sequences can be pooled."""


def engine_for(problem: Problem) -> Method:
    """Return the heuristic for a problem that has no strategy of its own."""
    if Capability.POOLABLE in problem.capabilities and problem.size <= _POOLED_BEST:
        return Recombination().adapted(problem.capabilities)
    return _Generalist()


class _Generalist(Method):
    """The race, with iterations that are of one size whichever engine runs: each scores 250 moves an element."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        budget, sweep = search.budget, sweep_length(search.problem.size)
        counts_iterations = budget.iterations is not None or budget.patience is not None
        iterations = 0
        while True:
            yield
            iterations += 1
            for _ in search.aside(_in_evaluations(search, sweep)).steps(_Race()):
                if not counts_iterations:
                    yield
                while counts_iterations and search.evaluations >= iterations * sweep:
                    yield
                    iterations += 1


def _in_evaluations(search: OrderSearch, sweep: int) -> Budget:
    """What is left of the budget, with evaluations for iterations. Patience alone gives rounds of its length."""
    budget = search.budget
    limits = []
    if budget.iterations is not None:
        limits.append((budget.iterations - search.iteration + 1) * sweep)
    if budget.evaluations is not None:
        limits.append(budget.evaluations - search.evaluations)
    if not limits and budget.time_limit is None:
        limits.append((budget.patience or 1) * sweep)
    left = search.part_of_budget(1.0)
    return left.model_copy(update={"iterations": None, "patience": None, "evaluations": min(limits, default=None)})


class _Race(Method):
    """Find a start, probe the rivals if the budget allows, and go on with the best."""

    def run(self, search: OrderSearch) -> Iterator[None]:
        rivals = _rivals(search)
        logbook = search.worker.logbook
        logbook.chosen = rivals[0]
        annealer = Annealer(AdaptiveAnnealing().adapted(search.problem.capabilities), search)
        yield
        annealer.begin()
        is_ample = annealer.effort >= _AMPLE_EFFORT
        if _can_afford_probes(search, annealer.moves_left):
            # Some searches never leave the rough shape of their start, so each builds its own if that is cheap.
            is_building_cheap = annealer.construction_moves < _MOST_FOR_BUILDING * _PROBE_SHARE * annealer.moves_left
            capabilities = search.problem.capabilities
            if is_building_cheap and Capability.STATES in capabilities and has_only_slow_moves(capabilities):
                # States make all places for one element cheap, so whole descents may beat the random ones.
                rivals.append(VNS(start=LargestFirst()))
            logbook.chosen = yield from _winner_of(search, rivals, None if is_building_cheap else search.best)
        if is_ample and not isinstance(logbook.chosen, AdaptiveAnnealing):
            # Searches that keep to one solution gain little from such a budget.
            yield from search.phase(logbook.chosen, _SHARE_BEFORE_POPULATION)
            yield from search.phase(_suited(Memetic, search))
        else:
            yield from search.phase(logbook.chosen)


def _winner_of(search: OrderSearch, rivals: list[Method], start: Solution | None) -> Generator[None, None, Method]:
    costs = []
    for rival in rivals:
        if has_only_slow_moves(search.problem.capabilities):
            share = _ALL_WALKING_SHARE
        elif isinstance(rival, AdaptiveAnnealing):
            share = _WALKS_PROBE_SHARE
        else:
            share = _PROBE_SHARE
        reached = yield from search.probe(rival, share, start)
        costs.append(math.inf if reached is None else reached.cost)
    return rivals[costs.index(min(costs))]


def _rivals(search: OrderSearch) -> list[Method]:
    """The engines that could suit the problem. The first is the best guess, and runs if there is a tie or no race."""
    capabilities = search.problem.capabilities
    kinds: list[type[Method]]
    if shares_out(capabilities) and knows_neighbours(search):
        kinds = [IteratedGreedy, ILS, AdaptiveAnnealing]
    elif shares_out(capabilities) or has_only_slow_moves(capabilities):
        kinds = [AdaptiveAnnealing, IteratedGreedy, ILS]
    elif capabilities & {Capability.STATES, Capability.PRECEDENCES} or search.problem.has_violation:
        kinds = [IteratedGreedy, AdaptiveAnnealing, ILS]
    else:
        kinds = [ILS, AdaptiveAnnealing, IteratedGreedy]
    return [_suited(kind, search) for kind in kinds]


def _suited(kind: type[Method], search: OrderSearch) -> Method:
    """A method with the parts that suit the problem. A matrix is ignored, since it calls up the papers' settings."""
    return kind().completed(search.problem.capabilities - {Capability.INCIDENCE})


def _can_afford_probes(search: OrderSearch, moves_left: float) -> bool:
    if search.budget.is_timed and _PROBE_SHARE * search.seconds_left < _LEAST_PROBE_SECONDS:
        return False
    return _PROBE_SHARE * moves_left >= _LEAST_PROBE_MOVES * search.problem.size
