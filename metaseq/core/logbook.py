"""What one thread notes of its search, so that a result can say what it did."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from metaseq.compiler.arrays import Ints
from metaseq.compiler.clock import Clock
from metaseq.core.counts import spelt
from metaseq.core.feasibility import INFEASIBLE
from metaseq.core.log import Log, MoveCounts, Reading, Stage
from metaseq.core.meter import Meter
from metaseq.core.roles import Method

MOVE_COUNTS = 3
TRIED, ACCEPTED, GAINED = range(MOVE_COUNTS)
"""These are the columns of the counts of a kind of move."""

_MOST_READINGS = 1000
_MOST_STAGES_APART = 100


class Logbook:
    """`moves` has the counts of each kind of move, by its name."""

    def __init__(self, clock: Clock, meter: Meter) -> None:
        self._clock, self._meter = clock, meter
        self.moves: dict[str, Ints] = {}
        self.readings: list[Reading] = []
        self.stages: dict[object, Stage] = {}
        self.chosen: Method | None = None
        self.plain_timers: list[tuple[str, Callable[[], float]]] = []
        self._tables: dict[tuple[str, ...], Ints] = {}
        self._stride = 1
        self._passed_over = 0
        self._running: Stage | None = None
        self._turned_at = 0.0, 0

    def stage_of(self, method: Method, is_probe: bool) -> Stage:
        """The stage of a method. All its runs share one, but each of the first probes has its own."""
        has_its_own = is_probe and len(self.stages) < _MOST_STAGES_APART
        key = spelt(method), is_probe, len(self.stages) if has_its_own else None
        if key not in self.stages:
            self.stages[key] = Stage(method, is_probe, self._clock.seconds())
        return self.stages[key]

    def turn_to(self, stage: Stage | None) -> Stage | None:
        """Let the time and the evaluations go to this stage from now on. Return the one that has had them."""
        now = self._clock.seconds(), self._meter.evaluations
        before = self._running
        if before is not None:
            before.seconds += now[0] - self._turned_at[0]
            before.evaluations += now[1] - self._turned_at[1]
        self._running, self._turned_at = stage, now
        return before

    def counts_of_moves(self, kinds: tuple[str, ...]) -> Ints:
        """A table with a row for each of these kinds, to which compiled code adds."""
        if kinds not in self._tables:
            table = self._tables[kinds] = np.zeros((len(kinds), MOVE_COUNTS), np.int64)
            self.moves.update(zip(kinds, table))
        return self._tables[kinds]

    def read(self, temperature: float, accepted: float) -> None:
        """Note a reading. In a long run ever fewer are kept, evenly."""
        self._passed_over += 1
        if self._passed_over < self._stride:
            return
        self._passed_over = 0
        self.readings.append(Reading(self._clock.seconds(), temperature, accepted))
        if len(self.readings) > _MOST_READINGS:
            del self.readings[::2]
            # An odd stride keeps readings of every rung of a ladder of temperatures that has an even number.
            self._stride = 2 * self._stride + 1

    def as_log(self) -> Log:
        stages = (replace(one, cost=math.inf) if one.cost >= INFEASIBLE else one for one in self.stages.values())
        moves = {kind: MoveCounts(*counts.tolist()) for kind, counts in self.moves.items() if counts[TRIED]}
        plain_seconds: dict[str, float] = {}
        for name, timer in self.plain_timers:
            if seconds := timer():
                plain_seconds[name] = plain_seconds.get(name, 0.0) + seconds
        return Log(self.chosen, tuple(stages), moves, tuple(self.readings), plain_seconds)
