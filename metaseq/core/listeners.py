"""Where a search reports its solutions, its bounds and its iterations."""

from typing import Any, Protocol

from metaseq.core.meter import NO_LIMIT


class Listener(Protocol):
    """Where a search reports: the run as a whole, or the search that it is a phase of."""

    @property
    def upper_bound(self) -> float: ...

    @property
    def lower_bound(self) -> float: ...

    def offer(self, solution: Any, /) -> bool: ...

    def prove(self, bound: float) -> None: ...

    def take_migrant(self) -> Any: ...

    def iterations_ahead(self) -> int: ...

    def count_iterations(self, count: int) -> None: ...

    @property
    def iteration(self) -> int: ...


class Relay:
    """A listener that passes all reports on to another. A subclass changes those that it must."""

    def __init__(self, outer: Listener) -> None:
        self._outer = outer

    @property
    def upper_bound(self) -> float:
        return self._outer.upper_bound

    @property
    def lower_bound(self) -> float:
        return self._outer.lower_bound

    @property
    def iteration(self) -> int:
        return self._outer.iteration

    def offer(self, solution: Any) -> bool:
        return self._outer.offer(solution)

    def prove(self, bound: float) -> None:
        self._outer.prove(bound)

    def take_migrant(self) -> Any:
        return self._outer.take_migrant()

    def iterations_ahead(self) -> int:
        return self._outer.iterations_ahead()

    def count_iterations(self, count: int) -> None:
        self._outer.count_iterations(count)


class Aside(Relay):
    """The listener of a search that reports its solutions and bounds, but keeps its iterations to itself."""

    def __init__(self, outer: Listener, takes_migrants: bool) -> None:
        super().__init__(outer)
        self._takes_migrants = takes_migrants

    @property
    def iteration(self) -> int:
        return 0

    def take_migrant(self) -> Any:
        return super().take_migrant() if self._takes_migrants else None

    def iterations_ahead(self) -> int:
        return NO_LIMIT

    def count_iterations(self, count: int) -> None:
        pass
