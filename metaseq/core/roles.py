"""The role of a method."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

from metaseq.core.budget import Budget
from metaseq.core.component import Component


class Method(Component):
    """A whole way to solve a problem."""

    role = "method"
    name_key = "method"
    needs: ClassVar[tuple[str, ...]] = ("permutation",)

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
