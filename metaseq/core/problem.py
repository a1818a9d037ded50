"""What every problem offers, whether or not its solutions are orders."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from metaseq.core.budget import Budget
from metaseq.core.component import Component
from metaseq.core.errors import InputError
from metaseq.core.search import Listener, Reduction, Search, Worker

if TYPE_CHECKING:
    from metaseq.core.roles import Method

_CAPABILITIES = {
    "permutation": "solutions that are orders",
    "incidence": "a 0/1 incidence matrix",
    "monotone": "a monotone cost, which removing an element never raises",
    "prefixes": "prefix states",
}


class Strategy(NamedTuple):
    """A heuristic `engine` and some `provers` that take turns, after an `opening` that ends by itself."""

    engine: "Method"
    provers: tuple["Method", ...]
    proof_share: float
    opening: "Method | None" = None


class Sheet(NamedTuple):
    """A plan as a table for the machine's operator. Its first `grouped` columns repeat along a step's rows."""

    titles: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    grouped: int = 0

    def without_repeats(self) -> list[tuple[Any, ...]]:
        return [
            ("",) * self.grouped + row[self.grouped :] if index and row[0] == self.rows[index - 1][0] else row
            for index, row in enumerate(self.rows)
        ]


class Problem(ABC):
    """An instance to solve. Methods know it only through the capabilities that it lists."""

    kind: ClassVar[str]
    cost_name = "cost"
    name: str
    integral = False
    """Whether every cost is a whole number."""

    @property
    def capabilities(self) -> frozenset[str]:
        return frozenset({self.kind})

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of jobs, patterns or kinds of piece."""

    @abstractmethod
    def summary(self) -> str:
        """What the instance holds, in a few words."""

    @abstractmethod
    def content(self) -> tuple[Any, ...]:
        """Arrays and plain values that decide every result. Campaigns know an instance by their hash."""

    def lower_bound(self) -> float:
        """A cost that no solution can beat, quick to compute."""
        return -math.inf

    def reduction(self) -> Reduction | None:
        """A smaller problem with the same optimum, if there is one."""
        return None

    def strategy(self, budget: Budget, memory_mb: float, proving: bool) -> Strategy | None:
        """What `exact` (if `proving`) or `auto` should do here, if not what suits any problem."""
        return None

    @abstractmethod
    def open_search(self, budget: Budget, worker: Worker, listener: Listener | None) -> Search[Any]: ...

    @abstractmethod
    def read_solution(self, given: Any) -> Any:
        """Check a user's solution, and return it in the form that `Search.score` takes."""

    @abstractmethod
    def fallback(self) -> Any:
        """A solution that takes no search, for a run that is stopped before it has found one."""

    @abstractmethod
    def verify(self, solution: Any) -> tuple[float, Any]:
        """A search's solution as a result holds it, and its cost by the plain reference evaluation."""

    @abstractmethod
    def describe(self, solution: Any) -> dict[str, Any]:
        """A result's solution as plain data, with labels."""

    @abstractmethod
    def sheet(self, solution: Any) -> Sheet:
        """A result's solution as a table."""

    def record(self, solution: Any) -> Any:
        """A result's solution as a table of runs keeps it: plain data, and no more than it takes."""
        return solution

    def measures(self, solution: Any) -> dict[str, float]:
        """Figures of a result's solution, other than its cost, that belong in a table of runs."""
        return {}

    def require(self, component: Component) -> None:
        """Refuse a component if it, or a part of it, needs a capability that this problem lacks."""
        for part in component.parts():
            for need in part.needs:
                if need not in self.capabilities:
                    wanted = _CAPABILITIES.get(need, f"a {need} problem")
                    within = "" if part is component else f" (a part of {component.name})"
                    raise InputError(f"{part.name}{within} cannot run on this {self.kind} problem: it needs {wanted}")

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name!r}: {self.summary()}>"
