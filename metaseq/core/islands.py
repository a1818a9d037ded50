"""How the threads of one run share their best solutions and bounds."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

from metaseq.core.meter import NO_LIMIT
from metaseq.core.search import Scored

EPOCH = 32
"""The iterations between two exchanges under an iteration budget."""


class Standing(NamedTuple):
    best: Scored | None
    lower_bound: float


class Archipelago:
    """Each island's latest standing.

    In lockstep an island reads the others' standings of the same epoch, and waits for them if need be. So
    what it learns, and when, does not depend on how the threads are scheduled.
    """

    def __init__(self, islands: int, lockstep: bool) -> None:
        self.lockstep = lockstep
        self._latest = [Standing(None, -math.inf)] * islands
        self._previous = list(self._latest)
        self._epochs: list[float] = [0] * islands
        self._left_in: list[float] = [math.inf] * islands
        self._changed = threading.Condition()

    def exchange(self, island: int, standing: Standing) -> list[Standing]:
        """Report a standing, and get everyone's."""
        if not self.lockstep:
            self._latest[island] = standing
            return list(self._latest)
        with self._changed:
            epoch = self._advance(island, standing)
            self._changed.wait_for(lambda: all(map(self._has_reached(epoch), range(len(self._epochs)))))
            # No island can be more than one epoch ahead, since it waits for this one there.
            return [
                previous if reached > epoch else latest
                for latest, previous, reached in zip(self._latest, self._previous, self._epochs)
            ]

    def leave(self, island: int, standing: Standing) -> None:
        """Report a last standing, which holds for all later epochs."""
        with self._changed:
            self._left_in[island] = self._advance(island, standing)

    def _has_reached(self, epoch: float) -> Callable[[int], bool]:
        return lambda island: self._epochs[island] >= min(epoch, self._left_in[island])

    def _advance(self, island: int, standing: Standing) -> float:
        self._previous[island], self._latest[island] = self._latest[island], standing
        self._epochs[island] += 1
        self._changed.notify_all()
        return self._epochs[island]


class Island:
    """One thread's view of the run: the listener of its outermost search."""

    def __init__(self, index: int, archipelago: Archipelago, on_offer: Callable[[Scored], None]) -> None:
        self._index, self._archipelago, self._on_offer = index, archipelago, on_offer
        self.best: Scored | None = None
        self._migrant: Scored | None = None
        self.upper_bound, self.lower_bound = math.inf, -math.inf
        self.iteration = 0
        """The last that has been begun. It stays 0 on a lone island, which exchanges nothing."""

    def offer(self, solution: Scored) -> bool:
        self.best = solution
        self.upper_bound = min(self.upper_bound, solution.cost)
        self._on_offer(solution)
        return True

    def prove(self, bound: float) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def take_migrant(self) -> Scored | None:
        migrant, self._migrant = self._migrant, None
        return migrant

    def iterations_ahead(self) -> int:
        """Those before the next exchange in lockstep."""
        return -(self.iteration + 1) % EPOCH if self._archipelago.lockstep else NO_LIMIT

    def count_iterations(self, count: int) -> None:
        self.iteration += count

    def exchange(self, iteration: int) -> None:
        self.iteration = iteration
        if self._archipelago.lockstep and iteration % EPOCH:
            return
        for best, lower_bound in self._archipelago.exchange(self._index, Standing(self.best, self.lower_bound)):
            self.prove(lower_bound)
            if best is not None and best.cost < self.upper_bound:
                self.upper_bound, self._migrant = best.cost, best

    def leave(self) -> None:
        self._archipelago.leave(self._index, Standing(self.best, self.lower_bound))
