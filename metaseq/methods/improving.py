"""What the methods that improve their orders by descents share, and the parts that suit a problem's declarations."""

from typing import Self

from metaseq.core.capabilities import Capability
from metaseq.core.roles import Method
from metaseq.model.composition import Composition
from metaseq.model.roles import LocalSearch, Operator, Perturbation
from metaseq.model.search import OrderSearch, Solution
from metaseq.model.steps import until_no_gain
from metaseq.operators.constructions import BestInsertion
from metaseq.operators.descent import Insertion, Reinsertion, Reversal, Swap, TailExchange, quick_descents
from metaseq.operators.perturbations import DoubleBridge, RandomInsertions, RuinAndRecreate
from metaseq.operators.random_descent import RandomDescent
from metaseq.operators.removals import StringRemoval

BLINKING = BestInsertion(blink=0.01, order="mixed")
"""The repair of Christiaens and Vanden Berghe (2020)."""


class Improving(Method):
    """A method with the field `improve`. By default that takes the moves that the problem declares to be fast."""

    def adapted(self, capabilities: frozenset[str]) -> Self:
        return super().adapted(capabilities).with_defaults(improve=quick_descents(capabilities))


def shares_out(capabilities: frozenset[str]) -> bool:
    """Whether elements go from one sequence to another, or to those that are left out."""
    return Capability.SEQUENCES in capabilities or Capability.OPTIONAL in capabilities


def has_only_slow_moves(capabilities: frozenset[str]) -> bool:
    """Whether it is one order of which no kind of move is quick to score, so that a look at all moves is dear."""
    return not (shares_out(capabilities) or Capability.NEAR in capabilities or quick_descents(capabilities))


def descents_for(capabilities: frozenset[str]) -> tuple[LocalSearch, ...]:
    if has_only_slow_moves(capabilities):
        return (RandomDescent(tries=20),)
    if not shares_out(capabilities):
        return quick_descents(capabilities) or (Reinsertion(), Swap())
    descents: list[LocalSearch] = [Insertion(block=1), Swap()]
    if Capability.FAST_REVERSAL in capabilities or Capability.NEAR in capabilities:
        descents.append(Reversal())
    if Capability.SEQUENCES in capabilities and Capability.NEAR in capabilities:
        descents.append(TailExchange())
    return tuple(descents)


def kick_for(capabilities: frozenset[str]) -> Perturbation:
    """A perturbation that the descents cannot simply undo."""
    if shares_out(capabilities):
        return RuinAndRecreate(destroy=StringRemoval(), repair=BLINKING)
    if has_only_slow_moves(capabilities):
        return RandomInsertions(count=2)
    return DoubleBridge() if Capability.LINKS in capabilities else RandomInsertions(count=5)


class Improver:
    """Some operators that a method in Python goes round, in one compiled call, until none gains."""

    def __init__(self, search: OrderSearch, method: Method, operators: tuple[Operator, ...]) -> None:
        self._parts = Composition(search, method)
        self._operators = self._parts.add_all(operators)

    def improve(self, solution: Solution, like: Solution | None = None) -> Solution:
        """If the solution was made from a local optimum, `like` is the latter, and only the rest is looked at."""
        return self._parts.once(until_no_gain, solution, self._operators, like=like)
