"""What one thread notes of its search, so that a result can say what it did."""

from typing import NamedTuple

import numpy as np

from metaseq.compiler.arrays import Ints
from metaseq.core.roles import Method

MOVE_COUNTS = 3
TRIED, ACCEPTED, GAINED = range(MOVE_COUNTS)
"""These are the columns of the counts of a kind of move."""

_MOST_READINGS = 1000


class Reading(NamedTuple):
    """The `temperature` after so many `seconds`, and the share of the tries at it that were `accepted`.

    A try is a move of a walk, or an iteration that an acceptance rule judges. A rule with no temperature gives NaN.
    """

    seconds: float
    temperature: float
    accepted: float


class Stage(NamedTuple):
    """A `method` that another has run for a `purpose`, from so many seconds until so many.

    It has made so many `evaluations`, and `cost` is the best that it has reached.
    """

    purpose: str
    method: Method
    began: float
    ended: float
    evaluations: int
    cost: float


class Logbook:
    """`moves` has the counts of each kind of move, by its name."""

    def __init__(self) -> None:
        self.moves: dict[str, Ints] = {}
        self.readings: list[Reading] = []
        self.stages: list[Stage] = []
        self._tables: dict[tuple[str, ...], Ints] = {}
        self._stride = 1
        self._passed_over = 0

    def counts_of_moves(self, kinds: tuple[str, ...]) -> Ints:
        """A table with a row for each of these kinds, to which compiled code adds."""
        if kinds not in self._tables:
            table = self._tables[kinds] = np.zeros((len(kinds), MOVE_COUNTS), np.int64)
            self.moves.update(zip(kinds, table))
        return self._tables[kinds]

    def read(self, seconds: float, temperature: float, accepted: float) -> None:
        """Note a reading. In a long run ever fewer are kept, evenly."""
        self._passed_over += 1
        if self._passed_over < self._stride:
            return
        self._passed_over = 0
        self.readings.append(Reading(seconds, temperature, accepted))
        if len(self.readings) > _MOST_READINGS:
            del self.readings[::2]
            # An odd stride keeps readings of every rung of a ladder of temperatures that has an even number.
            self._stride = 2 * self._stride + 1
