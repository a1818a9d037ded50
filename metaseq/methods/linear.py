"""Linear and integer programs on HiGHS, within a search's budget. HiGHS is loaded at first use."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.clock import off_the_clock
from metaseq.core.search import Search

_GRACE_SECONDS = 0.02
"""Once the search has stopped, HiGHS gets so long to end before it is left behind."""
_THREAD = "metaseq-highs"
_FEASIBLE = 2
"""This is the status that HiGHS gives a feasible solution."""
_ABSOLUTE_TOLERANCE = 1e-5
_RELATIVE_TOLERANCE = 1e-9


class Answer(NamedTuple):
    """`values` is None if no solution was found. `bound` is infinite if there is provably none."""

    values: Floats | None
    bound: float
    is_complete: bool


_NO_ANSWER = Answer(None, -math.inf, False)


class _Progress:
    """This records what HiGHS has said of an integer program so far."""

    def __init__(self, stop: Ints) -> None:
        self._stop = stop
        self.answer = _NO_ANSWER

    def hear_bound(self, event: Any) -> None:
        if (bound := event.data_out.mip_dual_bound) < math.inf:
            self.answer = self.answer._replace(bound=bound)
        event.interrupt(bool(self._stop[0]))

    def hear_solution(self, event: Any) -> None:
        self.answer = self.answer._replace(values=np.array(event.data_out.mip_solution))


class Program:
    """A program minimises a linear cost over variables of 0 or more, on one thread."""

    def __init__(self, search: Search[Any]) -> None:
        with off_the_clock():
            import highspy
        self._search = search
        self._library = highspy
        self._highs = highspy.Highs()
        self._is_integer = False
        self._progress = _Progress(search.worker.stop)
        self.set(output_flag=False, threads=1, parallel="off", mip_rel_gap=0.0)

    def set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    @property
    def variables(self) -> int:
        return self._highs.getNumCol()

    def add_variables(self, costs: ArrayLike, upper: ArrayLike = math.inf) -> Ints:
        """Add a variable for each cost, and return their indices in the same shape."""
        first = self.variables
        weights = np.asarray(costs, float)
        uppers = np.broadcast_to(np.asarray(upper, float), weights.shape).ravel()
        self._highs.addCols(weights.size, weights.ravel(), np.zeros(weights.size), uppers, 0, [], [], [])
        return first + np.arange(weights.size).reshape(weights.shape)

    def add_columns(self, costs: Sequence[float], columns: Sequence[Mapping[int, float]]) -> Ints:
        """Add variables with their factors in rows that exist, and return their indices."""
        first = self.variables
        starts = np.cumsum([0, *map(len, columns)], dtype=np.int32)
        rows = np.array([row for column in columns for row in column], np.int32)
        factors = np.array([factor for column in columns for factor in column.values()], float)
        lows, highs = np.zeros(len(costs)), np.full(len(costs), math.inf)
        self._highs.addCols(len(costs), np.array(costs, float), lows, highs, len(rows), starts[:-1], rows, factors)
        return first + np.arange(len(costs))

    def add_empty_rows(self, lows: Sequence[float], highs: Sequence[float]) -> None:
        self._highs.addRows(len(lows), np.array(lows, float), np.array(highs, float), 0, [], [], [])

    def add_row(self, low: float, variables: ArrayLike = (), high: float = math.inf, factors: ArrayLike = 1) -> None:
        indices = np.asarray(variables, np.int32).ravel()
        self._highs.addRow(low, high, len(indices), indices, np.broadcast_to(np.asarray(factors, float), indices.shape))

    def set_costs(self, variables: Ints, costs: ArrayLike) -> None:
        self._highs.changeColsCost(
            len(variables), np.asarray(variables, np.int32), np.full(len(variables), costs, float)
        )

    def make_integer(self, variables: ArrayLike) -> None:
        indices = np.asarray(variables, np.int32).ravel()
        self._highs.changeColsIntegrality(len(indices), indices, np.ones(len(indices), np.uint8))
        if not self._is_integer:
            self._is_integer = True
            self._highs.cbMipInterrupt.subscribe(self._progress.hear_bound)
            self._highs.cbMipImprovingSolution.subscribe(self._progress.hear_solution)

    def start_from(self, values: Floats) -> None:
        """Give an integer program a solution to beat."""
        self._highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)

    def solve(self, seconds: float = math.inf) -> Answer:
        """Solve within so many seconds and the search's time. An unfinished LP gives neither values nor a bound."""
        highs = self._highs
        status = self._library.HighsModelStatus
        # An LP's time limit counts all earlier runs too.
        spent = 0 if self._is_integer else highs.getRunTime()
        self.set(time_limit=spent + min(seconds, self._search.seconds_left))
        if not self._is_integer:
            self._run(highs)
        elif not self._run_while_wanted():
            return self._progress.answer
        outcome = highs.getModelStatus()
        if outcome == status.kInfeasible:
            return Answer(None, math.inf, True)
        is_complete = outcome == status.kOptimal
        if not (self._is_integer or is_complete):
            return _NO_ANSWER
        info = highs.getInfo()
        self._solution = highs.getSolution()
        values = np.array(self._solution.col_value) if info.primal_solution_status == _FEASIBLE else None
        is_sound = is_complete or outcome in (status.kTimeLimit, status.kInterrupt, status.kSolutionLimit)
        bound = info.mip_dual_bound if self._is_integer else info.objective_function_value
        return Answer(values, bound if is_sound and bound < math.inf else -math.inf, is_complete)

    def _run(self, highs: Any) -> None:
        """Run HiGHS, and after an error run it again with any number of threads."""
        if highs.run() == self._library.HighsStatus.kError:
            highs.setOptionValue("threads", 0)  # HiGHS refuses if other code in the process has chosen another number.
            highs.run()

    def _run_while_wanted(self) -> bool:
        """Run HiGHS until it ends or the search stops, and say whether HiGHS has ended.

        HiGHS may not look at the clock for seconds, and is then left to end by itself.
        """
        self._progress.answer = _NO_ANSWER
        stop = self._search.worker.stop
        if stop[0]:
            return False
        # A daemon would be cut off inside HiGHS when Python exits.
        solving = threading.Thread(target=self._run, args=(self._highs,), name=_THREAD, daemon=False)
        solving.start()
        while solving.is_alive() and not stop[0]:
            solving.join(_GRACE_SECONDS / 2)
        solving.join(_GRACE_SECONDS)
        if solving.is_alive():
            self._highs = self._library.Highs()  # The other thread keeps the old one to itself.
            self.set(output_flag=False)
            return False
        return True

    def duals(self) -> Floats:
        """Return the prices of the rows in the LP just solved."""
        return np.array(self._solution.row_dual)


def wait_for_solvers() -> None:
    """Wait for the solvers that were left to end by themselves, which would take a core from the next run."""
    for thread in threading.enumerate():
        if thread.name == _THREAD:
            thread.join()


def round_up(bound: float) -> float:
    """Return the least whole number that a solver's bound allows, with a margin for the solver's tolerances."""
    if not math.isfinite(bound):
        return bound
    return math.ceil(bound - _ABSOLUTE_TOLERANCE - _RELATIVE_TOLERANCE * abs(bound))
