"""A user's own problem of several sequences, from the cost of one."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any, Literal

import numba
import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError
from metaseq.basics.identity.fingerprint import ArrayMemo
from metaseq.basics.text import note
from metaseq.compiler.arrays import Bools, Order
from metaseq.compiler.indices import naming_index_errors
from metaseq.compiler.user_code import built_from
from metaseq.model.declared.arguments import (
    check_data,
    check_size,
    compiling,
    contiguous,
    matrix_for,
    signed_bound,
    try_in_python,
)
from metaseq.model.declared.compiled import returns_integer
from metaseq.model.declared.declarations import Bare
from metaseq.model.declared.neighbours import as_lists
from metaseq.model.declared.of_sequences import CompiledCosts, InterpretedCosts, compile_costs
from metaseq.model.declared.witness import Witness
from metaseq.model.incidence import as_matrix
from metaseq.model.layout import Layout
from metaseq.model.permutation import make_labels
from metaseq.model.sequence_costs import SequenceCosts
from metaseq.model.sequences import SequencesProblem

SequenceCost = Callable[[Any, int, Order], float]


class CustomSequences(SequencesProblem):
    """Share out `size` elements among several sequences and order each, for the least sum or maximum of their costs.

    A solution is a list of 0-based indices for each sequence. A move scores only the sequences that it changes.
    The arguments that are not described here are those of `CustomProblem`.

    Args:
        cost: `cost(data, sequence, order)` for the sequence with this index. An empty one is never asked for,
            and costs 0.
        sequences: Their number, or their labels.
        combine: "sum" or "max"; with `maximize`, "sum" or "min".
        alike: The cost does not depend on the sequence's index.
        allowed: A 0/1 matrix with a row for each sequence and a column for each element: where each may go.
        violation: `violation(data, sequence, order)` is the amount by which a sequence breaks hard constraints.
        sequence: What sheets and messages call one, such as "vehicle".
    """

    has_fast_moves = False
    check_indices = True

    def __init__(
        self,
        cost: SequenceCost,
        data: Any,
        size: int,
        sequences: int | Sequence[object],
        *,
        combine: Literal["sum", "max", "min"] = "sum",
        alike: bool = False,
        allowed: ArrayLike | None = None,
        violation: SequenceCost | None = None,
        maximize: bool = False,
        lower_bound: float | None = None,
        upper_bound: float | None = None,
        matrix: ArrayLike | None = None,
        near: Iterable[Iterable[int]] | None = None,
        labels: Sequence[object] | None = None,
        name: str | None = None,
        compile: bool = True,
        element: str = "element",
        sequence: str = "sequence",
        cost_name: str = "cost",
        check_indices: bool = True,
    ) -> None:
        for role, function in ("cost", cost), ("violation", violation or cost):
            if not callable(function):
                raise InputError(f"{role} must be a function of (data, sequence, order), not {type(function).__name__}")
        if combine not in ("sum", worst := "min" if maximize else "max"):
            raise InputError(
                f"{'with' if maximize else 'without'} maximize, combine is 'sum' or {worst!r}, not {combine!r}"
            )
        names = list(sequences) if isinstance(sequences, Iterable) and not isinstance(sequences, str) else None
        count = check_size(sequences if names is None else len(names), "the number of sequences")
        self._default_name = getattr(cost, "__name__", "custom")
        self.name, self.cost_name, self.combine = name or self._default_name, cost_name, combine
        self.element, self.sequence, self.maximize = element, sequence, bool(maximize)
        self.labels = make_labels(labels, check_size(size, "size"), element)
        self.sequence_labels = make_labels(names, count, sequence)
        self.matrix, self.near = matrix_for(matrix, size), None if near is None else as_lists(near, size)
        self.allowed = None if allowed is None else self._checked_allowed(allowed)
        self.alike = bool(alike) and allowed is None and violation is None
        if alike and not self.alike:
            beside = "violation" if allowed is None else "allowed"
            note(f"alike=True has no effect beside {beside}: only recombination uses it, which knows no constraints.")
        self._bound = signed_bound(lower_bound, upper_bound, self.maximize)
        self.data, self._compile = contiguous(data) if compile else data, compile
        self._functions, self.has_violation = (cost, violation, self.sign), violation is not None
        self.check_indices = bool(check_indices)
        first = self.joined.split(self.fallback())
        with compiling(self.name, may_interpret=True):
            if not compile or self._witness().runs_in_python:
                self._try_in_python(first)
        if compile:
            check_data(self.name, lambda: Bare(value=self.data))
            with compiling(self.name, may_interpret=True):
                self.joined.make_scorer()
                self._confirm(first)

    def _try_in_python(self, sequences: Sequence[Order]) -> None:
        cost, violation, _ = self._functions
        for index, elements in _in_use(sequences):
            try_in_python(self.name, cost, self.data, index, elements.copy())
            if violation is not None:
                try_in_python("violation", violation, self.data, index, elements.copy())

    def _checked_allowed(self, given: ArrayLike) -> Bools:
        allowed, shape = as_matrix(given, "allowed"), (len(self.sequence_labels), self.size)
        if allowed.shape != shape:
            raise InputError(f"allowed needs a row for each {self.sequence}: the shape {shape}, not {allowed.shape}")
        homeless = np.flatnonzero(~allowed.any(axis=0))
        if len(homeless):
            raise InputError(f"the {self.element} {self.labels[homeless[0]]!r} is allowed in no {self.sequence}")
        return allowed.copy()

    @property
    def is_named(self) -> bool:
        return self.name != self._default_name

    def content(self) -> tuple[Any, ...]:
        hints = self.combine, self.alike, self.allowed, self.matrix, self.near, self._bound
        return self._functions, self._compile, self.data, self.labels, self.sequence_labels, *hints

    def lower_bound(self) -> float:
        return self._bound

    @cached_property
    def _arrays(self) -> ArrayMemo:
        return {}

    def _compiled(self) -> CompiledCosts:
        """The functions as they are now: a global that they read may have changed."""
        return built_from(self._functions, compile_costs, self._arrays, self.check_indices)

    def _witness(self) -> Witness:
        return built_from(self._functions, Witness, self._arrays, checks_indices=True)

    def costs(self, layout: Layout) -> SequenceCosts:
        if not self._compile:
            return InterpretedCosts(self._functions, self.data).costs()
        compiled, data = self._compiled(), Bare(value=self.data)
        self.integral = returns_integer(compiled.value, data, numba.int64)
        return SequenceCosts(data, compiled.cost, compiled.violation)

    def sequence_cost(self, sequence: int, elements: Order) -> float:
        cost, data = (
            (self._compiled().value, Bare(value=self.data)) if self._compile else (self._functions[0], self.data)
        )
        value = cost(data, sequence, elements.copy())
        return int(value) if isinstance(value, int | np.integer) else float(value)

    def violation(self, solution: Iterable[Iterable[int]]) -> float:
        """The amount by which the sequences break the hard constraints."""
        if (amount := self._functions[1]) is None:
            return 0.0
        amount, data = (self._compiled().violation, Bare(value=self.data)) if self._compile else (amount, self.data)
        sequences = enumerate(self.joined.split(self.read_solution(solution)))
        return float(sum(amount(data, index, elements.copy()) for index, elements in sequences if len(elements)))

    def confirm(self, solution: Any, cost: float, violation: float) -> None:
        if self._compile:
            self._confirm(solution)

    def _confirm(self, sequences: Iterable[ArrayLike]) -> None:
        """Hold the compiled value of each sequence to the user's function."""
        compiled, data, witness, calls = self._compiled(), Bare(value=self.data), self._witness(), _in_use(sequences)
        for position, (function, routine) in enumerate(zip(self._functions[:2], [compiled.value, compiled.violation])):
            if function is not None:
                claimed = [routine(data, index, elements.copy()) for index, elements in calls]
                witness.confirm(position, function, self.data, calls, claimed)

    def explaining_faults(self) -> AbstractContextManager[None]:
        return naming_index_errors(self._default_name) if self._compile else nullcontext()

    def seconds_to_confirm(self) -> float:
        return self._witness().seconds_for(self.size) if self._compile else 0.0


def _in_use(sequences: Iterable[Any]) -> list[tuple[int, Order]]:
    """The sequences that are not empty, with their indices."""
    return [(index, np.asarray(elements, np.int64)) for index, elements in enumerate(sequences) if len(elements)]
