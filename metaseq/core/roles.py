"""The role of a method."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from metaseq.core.budget import Budget
from metaseq.core.capabilities import Capability
from metaseq.core.component import Component


class Method(Component):
    """A whole way to solve a problem.

    It is frozen, and its fields are numbers and parts, declared by `param`. A part may be given as an object, as its
    name, or as a dict of its `name` and parameters. Fields of these names mean the same in every built-in method.

    Attributes:
        start: Builds the first order, unless the run is given one.
        improve: The local searches that are applied in turn, until none gains.
        perturb: Moves an order away from its local optimum.
        destroy: Chooses elements to take out.
        repair: Puts them back.
        accept: Decides whether the search moves on to an iteration's result.
        crossover: Breeds a child from two orders.
        moves: The mix of random moves that is tried.
        next_element: Chooses the element that partial ordering inserts next.
        memory_mb: The most that each worker's tables may take.
    """

    role = "method"
    name_key = "method"
    needs: ClassVar[tuple[str, ...]] = (Capability.PERMUTATION,)

    default_budget: ClassVar[Budget] = Budget(time_limit=1.0)
    """What ends a run that is given no limit."""

    wants_reduction: ClassVar[bool] = True
    """Whether it works on the problem's reduction, such as the instance without dominated jobs."""

    @abstractmethod
    def run(self, search: Any) -> Iterator[None] | None:
        """Offer solutions to the search, and `yield` before each iteration.

        The run goes on past a `yield` only while the budget lasts, so `while True: yield; ...` is the
        usual shape. A method of one step need not yield.
        """

    def islands(self, workers: int) -> list["Method"]:
        """What each of so many threads runs."""
        return [self] * workers
