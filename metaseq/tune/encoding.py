"""Settings as rows of numbers, so that thousands can be drawn, varied and judged at once.

A row has a column for each parameter: its value, or for a choice that choice's index. A parameter that does not count
in a setting is NaN.
"""

import graphlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from metaseq.basics.errors import InputError, naming, unknown
from metaseq.compiler.arrays import Bools, Floats
from metaseq.tune.nodes import SWITCH, Parameter, Values

_DIGITS = 3
"""So many digits of a value are all that a study can tell."""


class _Test(NamedTuple):
    """A column's number must lie in one of some closed `spans`."""

    column: int
    spans: list[tuple[float, float]]


_Clause = list[_Test]
"""A path may name several parameters. It is enough that one of them passes."""


def _holds(clauses: Sequence[_Clause], rows: Floats) -> Bools:
    """Say for each row whether all clauses hold. A parameter that does not count passes no test."""
    holds = np.ones(len(rows), bool)
    for clause in clauses:
        passes = np.zeros(len(rows), bool)
        for column, spans in clause:
            for low, high in spans:
                passes |= (low <= rows[:, column]) & (rows[:, column] <= high)
        holds &= passes
    return holds


class Encoding:
    """The columns of a space, with the study's `conditions` and `forbidden` combinations.

    Attributes:
        choices: For each column the number of its choices, which is 0 for a range.
        is_switch: For each column whether it puts a part into a list.
        usual: The row of each parameter's current value, or of the nearest that lies in the space.
        order: The columns, each after all that decide whether it counts.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        conditions: Mapping[str, Mapping[str, Any]],
        forbidden: Sequence[Mapping[str, Any]],
    ) -> None:
        self.parameters = list(parameters)
        self._column_of = {parameter.name: column for column, parameter in enumerate(parameters)}
        distributions: list[Any] = [parameter.distribution for parameter in parameters]
        self.choices = np.array([len(getattr(one, "choices", ())) for one in distributions])
        self.is_switch = np.array([one is SWITCH for one in distributions])
        self._is_log = np.array([getattr(one, "log", False) for one in distributions])
        self._is_whole = np.array([not isinstance(one, FloatDistribution) for one in distributions])
        self._lows = np.array([getattr(one, "low", 0) for one in distributions], float)
        self._highs = np.array(
            [getattr(one, "high", count - 1) for one, count in zip(distributions, self.choices)], float
        )
        # Each whole number gets an equal share of its range, also the two at its ends.
        self._starts = self._scaled(self._lows - self._is_whole / 2)
        self._widths = self._scaled(self._highs + self._is_whole / 2) - self._starts
        current = self.row_of({parameter.name: parameter.current for parameter in parameters})
        self.usual = np.where(np.isnan(current), self.from_units(np.where(self.choices > 0, 0.0, 0.5)), current)
        self._parents = [self._parents_of(parameter) for parameter in parameters]
        self._needs = [list(clauses) for clauses in self._parents]
        for path, table in conditions.items():
            with naming(f"conditions: {path}"):
                for column in self._columns_at(path):
                    self._needs[column] += self._clauses(table)
        with naming("forbidden"):
            self._forbidden = [self._clauses(table) for table in forbidden]
        self.order = self._sorted_columns()

    def _scaled(self, numbers: Floats) -> Floats:
        return np.where(self._is_log, np.log(np.where(self._is_log, numbers, 1.0)), numbers)

    def units_of(self, rows: Floats) -> Floats:
        """Return each number's place in its range, from 0 to 1."""
        return (self._scaled(rows) - self._starts) / np.where(self._widths > 0, self._widths, 1.0)

    def from_units(self, units: Floats) -> Floats:
        """Return the rounded numbers at these places in their ranges."""
        scaled = self._starts + np.clip(units, 0, 1) * self._widths
        numbers = np.where(self._is_log, np.exp(np.where(self._is_log, scaled, 0.0)), scaled)
        # The digits are counted from the number or, if that is smaller, from the width of its range.
        size = np.minimum(np.abs(numbers), self._highs - self._lows)
        decimals = _DIGITS - 1 - np.floor(np.log10(np.where(size > 0, size, 1.0)))
        decimals = np.where(self._is_whole, 0, decimals)
        # Only whole powers of ten are exact, and they give the very number that its decimal digits spell.
        finer, coarser = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        return np.clip(np.round(numbers * finer / coarser) * coarser / finer, self._lows, self._highs)

    def row_of(self, values: Values) -> Floats:
        """Return the row of these values. One beyond its range is moved into it, and an unknown choice is NaN."""
        row = np.full(len(self.parameters), np.nan)
        for name, value in values.items():
            column = self._column_of[name]
            row[column] = self._number_of(column, value)
        return np.clip(row, self._lows, self._highs)

    def _number_of(self, column: int, value: Any) -> float:
        distribution = self.parameters[column].distribution
        if isinstance(distribution, CategoricalDistribution):
            return distribution.choices.index(value) if value in distribution.choices else math.nan
        return value if isinstance(value, int | float) else math.nan

    def values_of(self, row: Floats) -> Values:
        """Return the values of the parameters that count in a row."""
        values: Values = {}
        for column in np.flatnonzero(~np.isnan(row)):
            name, distribution = self.parameters[column].name, self.parameters[column].distribution
            if isinstance(distribution, CategoricalDistribution):
                values[name] = distribution.choices[int(row[column])]
            elif isinstance(distribution, IntDistribution):
                values[name] = int(row[column])
            else:
                without_noise = float(f"{row[column]:.12g}")
                values[name] = float(np.clip(without_noise, self._lows[column], self._highs[column]))
        return values

    def counts(self, column: int, row: Floats) -> bool:
        """Say whether a parameter counts, given those that come before it in `order`."""
        return bool(_holds(self._needs[column], row[None])[0])

    def settled(self, rows: Floats) -> Floats:
        """Return rows in which just the parameters that count have numbers. Those that had none get the usual ones."""
        return self._settled_by(self._needs, rows)

    def _settled_by(self, needs: list[list[_Clause]], rows: Floats) -> Floats:
        rows = np.where(np.isnan(rows), self.usual, rows)
        for column in self.order:
            if needs[column]:
                rows[~_holds(needs[column], rows), column] = np.nan
        return rows

    def are_allowed(self, rows: Floats) -> Bools:
        """Say for each settled row whether it has none of the forbidden combinations."""
        are_allowed = np.ones(len(rows), bool)
        if self._forbidden:  # A parameter that a condition keeps from being tuned still has its usual value.
            rows = self._settled_by(self._parents, rows)
        for clauses in self._forbidden:
            are_allowed &= ~_holds(clauses, rows)
        return are_allowed

    def _parents_of(self, parameter: Parameter) -> list[_Clause]:
        if parameter.parent is None:
            return []
        name, value = parameter.parent
        column = self._column_of[name]
        return [[_Test(column, self._spans(column, value))]]

    def _columns_at(self, path: str) -> list[int]:
        columns = [column for column, parameter in enumerate(self.parameters) if path in parameter.paths]
        if not columns:
            raise unknown("tuned parameter", path, self._column_of)
        return columns

    def _clauses(self, table: Mapping[str, Any]) -> list[_Clause]:
        if not table:
            raise InputError("an empty table would hold for every setting")
        clauses = []
        for path, wanted in table.items():
            clause = [_Test(column, self._spans(column, wanted)) for column in self._columns_at(path)]
            if not any(test.spans for test in clause):
                raise InputError(f"{path} is never {wanted!r}")
            clauses.append(clause)
        return clauses

    def _spans(self, column: int, wanted: Any) -> list[tuple[float, float]]:
        """Return the spans of the numbers that a value, a list of values, or a table of `low` and `high` stands for."""
        if not isinstance(wanted, Mapping):
            numbers = [self._number_of(column, value) for value in (wanted if isinstance(wanted, list) else [wanted])]
            return [(number, number) for number in numbers if self._lows[column] <= number <= self._highs[column]]
        if not wanted.keys() <= {"low", "high"} or not all(isinstance(end, int | float) for end in wanted.values()):
            raise InputError(f"a range has the numbers low and high, or one of them, not {dict(wanted)}")
        low, high = wanted.get("low", -math.inf), wanted.get("high", math.inf)
        distribution = self.parameters[column].distribution
        if isinstance(distribution, CategoricalDistribution):
            numeric = [choice for choice in distribution.choices if isinstance(choice, int | float)]
            return self._spans(column, [choice for choice in numeric if low <= choice <= high])
        if max(low, self._lows[column]) > min(high, self._highs[column]):
            return []
        return [(low, high)]

    def _sorted_columns(self) -> list[int]:
        before = {
            column: [test.column for clause in needs for test in clause] for column, needs in enumerate(self._needs)
        }
        try:
            return list(graphlib.TopologicalSorter(before).static_order())
        except graphlib.CycleError as error:
            circle = ", ".join(self.parameters[column].name for column in error.args[1])
            raise InputError(f"conditions: these depend on each other in a circle: {circle}") from None
