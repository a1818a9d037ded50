"""The engines that `auto` races, each with the parts that suit a problem."""

from typing import TypeVar

from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.methods.adaptive import AdaptiveAnnealing
from metaseq.methods.ils import ILS
from metaseq.methods.improving import has_only_slow_moves, shares_out
from metaseq.methods.memetic import Memetic
from metaseq.methods.rebuilding import ALNS, IteratedGreedy
from metaseq.methods.vns import VNS
from metaseq.model.nearness import knows_neighbours
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import LargestFirst
from metaseq.operators.random_descent import RandomDescent

MethodT = TypeVar("MethodT", bound=Method)

_WHOLE_DESCENT_MOVES_A_SQUARE = 2
"""A descent that looks at every move scores about this multiple of size**2 of them."""
_POPULATION_FACTOR = 1.3
_POPULATION_POWER = 0.3
"""A population has this multiple of this power of the effort, within the next two sizes."""
_SMALLEST_POPULATION = 6
_LARGEST_POPULATION = 40


def suited(kind: type[MethodT], search: OrderSearch) -> MethodT:
    """Return a method with the parts that suit the problem. A matrix is ignored, since it calls up papers' settings."""
    return kind().completed(search.problem.capabilities - {Capability.INCIDENCE})


def guesses(search: OrderSearch, has_plateaus: bool) -> list[Method]:
    """List the engines that most often win, the likeliest first. A budget too short to measure them goes by this."""
    capabilities = search.problem.capabilities
    kinds: list[type[Method]]
    if shares_out(capabilities) and knows_neighbours(search):
        kinds = [IteratedGreedy, ILS, AdaptiveAnnealing]
    elif has_only_slow_moves(capabilities) and has_plateaus:
        kinds = [ILS, AdaptiveAnnealing, IteratedGreedy]
    elif shares_out(capabilities) or has_only_slow_moves(capabilities):
        kinds = [AdaptiveAnnealing, IteratedGreedy, ILS]
    elif capabilities & {Capability.STATES, Capability.PRECEDENCES} or search.problem.has_violation:
        kinds = [IteratedGreedy, AdaptiveAnnealing, ILS]
    else:
        kinds = [ILS, AdaptiveAnnealing, IteratedGreedy]
    return [suited(kind, search) for kind in kinds]


def outsiders(search: OrderSearch, moves: float) -> list[Method]:
    """List more engines for probes of so many moves, so that both whole descents and random ones are in the race."""
    engines: list[Method] = [suited(ALNS, search), shaking(search, moves)]
    if not has_only_slow_moves(search.problem.capabilities):
        engines.append(suited(ILS, search).model_copy(update={"improve": (RandomDescent(),)}))
    return engines


def shaking(search: OrderSearch, moves: float) -> VNS:
    """Return a VNS for a run of so many moves. If those allow, its descents look at every move, even at slow ones."""
    affords_whole_descents = moves >= _WHOLE_DESCENT_MOVES_A_SQUARE * search.problem.size**2
    if affords_whole_descents and has_only_slow_moves(search.problem.capabilities):
        return VNS(start=LargestFirst())
    return suited(VNS, search)


def population_after(ranking: list[Method], search: OrderSearch, effort: float) -> Memetic:
    """Return a memetic search of a size that suits the effort, with the descents that have done best in the ranking."""
    descending = next(engine for engine in ranking if isinstance(engine, ILS | VNS))
    size = round(_POPULATION_FACTOR * effort**_POPULATION_POWER)
    size = min(max(size, _SMALLEST_POPULATION), _LARGEST_POPULATION)
    settings = {"improve": descending.improve, "population": size, "offspring": size}
    return suited(Memetic, search).model_copy(update=settings)
