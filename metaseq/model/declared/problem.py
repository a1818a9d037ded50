"""A user's own permutation problem, from plain functions."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metaseq.basics.errors import InputError
from metaseq.basics.identity.fingerprint import ArrayMemo
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.indices import naming_index_errors
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import built_from
from metaseq.core.capabilities import Capability, offered
from metaseq.model.declared.arguments import (
    as_state,
    check_data,
    check_size,
    compiling,
    contiguous,
    matrix_for,
    signed_bound,
)
from metaseq.model.declared.blocks import make_summaries
from metaseq.model.declared.compiled import Compiled, compile_declared, returns_integer
from metaseq.model.declared.declarations import Bare, Data, Declared, Function, make_data
from metaseq.model.declared.interpreted import InterpretedCost
from metaseq.model.declared.links import no_links
from metaseq.model.declared.neighbours import NEAREST, as_lists
from metaseq.model.declared.prefixes import PrefixRoutines, make_prefixes
from metaseq.model.declared.states import make_states
from metaseq.model.declared.trials import try_blocks, try_functions
from metaseq.model.declared.witness import Witness
from metaseq.model.incidence import Lists
from metaseq.model.permutation import PermutationProblem, make_labels
from metaseq.model.precedences import Precedences
from metaseq.model.prefixes import Prefixes
from metaseq.model.routines import Routines

Cost = Callable[[Any, Order], float]
_COST = Declared._fields.index("cost")
_VIOLATION = Declared._fields.index("violation")


class CustomProblem(PermutationProblem):
    """Minimise `cost(data, order)` over the orders of `size` elements.

    That is enough for every method that needs only a cost. The other arguments open more, or make them faster.
    Every function takes `data` first, and `check_contract` holds each to the plain cost.

    Args:
        cost: A function that numba can compile, as are those that it calls. `order` is an array of 0-based
            indices. An infinitely bad cost marks an order as infeasible.
        data: An array, a number, None, or a tuple or named tuple of those.
        maximize: Seek the greatest cost. Results, targets and bounds are in your own values.
        precedences: Pairs of indices `(before, after)` that every answer keeps to.
        violation: `violation(data, order)` is the amount by which a whole order breaks hard constraints.
        lower_bound, upper_bound: A cost that no order beats; the second is for `maximize`.
        energy: `energy(data, order)` is a smoother stand-in for the cost. It breaks ties, and annealing
            follows it.
        matrix: A 0/1 matrix with a column for each element, in which related elements share rows.
        monotone: `cost` also takes orders of only some elements, and removing one never makes it worse.
        symmetric: An order and its reverse cost the same.
        state, append: A row of numbers for the empty order, and `append(data, state, element)`, which changes it
            in place and returns what the element adds to the cost. Keep the cost so far out of it if you can:
            where two states are equal, the search knows that the rest is too.
        remaining: `remaining(data, state, waiting)` is the best that the waiting elements can add.
        prepend, meet, back_state: `prepend(data, back, element)` puts an element before a suffix, whose state
            starts as `back_state`, or else as `state`. `meet(data, state, back)` is what that suffix adds.
        link, closed: The cost is the sum of `link(data, first, second)` over neighbours; if `closed`, the last
            element is followed by the first.
        single, join, total: `single(data, element)` is a tuple of numbers that sums up a block of one element,
            `join(data, left, right)` that of two blocks in a row, and `total(data, summary)` an order's cost.
        swap_change: `(data, order, first, second)`: the change if the elements at two positions, `first` <
            `second`, trade places.
        reversal_change: `(data, order, start, end)`: the change if `order[start:end]` is reversed.
        insertion_change: `(data, order, source, target)`: the change if one element moves between positions.
        near: For each element, a list of those that belong beside it. `link` gives them by itself.
        check_indices: False compiles the functions without a check of each index. That speeds up loops over whole
            rows, but an index that is out of range may then give a wrong cost or end the process.
        compile: False runs the functions in Python, and then `data` may be anything.
        labels, name: The elements' names, which are "1", "2", ... by default, and the instance's.
        element, cost_name: What sheets and messages call an element and the cost.
    """

    score_is_reference = True
    check_indices = True

    def __init__(
        self,
        cost: Cost,
        data: Any,
        size: int,
        *,
        energy: Cost | None = None,
        matrix: ArrayLike | None = None,
        monotone: bool = False,
        symmetric: bool = False,
        lower_bound: float | None = None,
        labels: Sequence[object] | None = None,
        name: str | None = None,
        compile: bool = True,
        element: str = "element",
        cost_name: str = "cost",
        maximize: bool = False,
        upper_bound: float | None = None,
        precedences: Iterable[Sequence[int]] | None = None,
        violation: Cost | None = None,
        state: ArrayLike | None = None,
        append: Function | None = None,
        remaining: Function | None = None,
        prepend: Function | None = None,
        meet: Function | None = None,
        back_state: ArrayLike | None = None,
        link: Function | None = None,
        closed: bool = False,
        single: Function | None = None,
        join: Function | None = None,
        total: Function | None = None,
        swap_change: Function | None = None,
        reversal_change: Function | None = None,
        insertion_change: Function | None = None,
        near: Iterable[Iterable[int]] | None = None,
        check_indices: bool = True,
    ) -> None:
        if not callable(cost):
            raise InputError(f"cost must be a function of (data, order), not {type(cost).__name__}")
        check_size(size, "size")
        self._default_name = getattr(cost, "__name__", "custom")
        self.name, self.element, self.cost_name = name or self._default_name, element, cost_name
        self.labels, self.monotone, self.maximize = make_labels(labels, size, element), monotone, bool(maximize)
        self.matrix, self._bound = matrix_for(matrix, size), signed_bound(lower_bound, upper_bound, self.maximize)
        ordering = None if precedences is None else Precedences(precedences, self.labels, element)
        self.precedences = ordering if ordering and len(ordering.pairs) else None
        self.has_violation = violation is not None
        self.symmetric = symmetric and not (self.precedences or self.has_violation)  # They need not hold reversed.
        self.data, self._compile = contiguous(data) if compile else data, compile
        self._near = None if near is None else as_lists(near, size)
        self._state = None if state is None else as_state(state, "state")
        self._back_state = self._state if back_state is None else as_state(back_state, "back_state")
        self.declared = Declared(
            *(cost, energy, violation, append, remaining, prepend, meet, link, single, join, total),
            *(swap_change, reversal_change, insertion_change, self.sign, bool(closed), bool(symmetric and link)),
        )
        self.declared.check(state is not None, back_state is not None, compile)
        self.check_indices = bool(check_indices)
        with compiling(self.name, self.declared.is_plain):
            if not compile or self._witness().runs_in_python:
                front, back = self.empty_states() if self.declared.append else (None, None)
                try_functions(self.name, self.declared, self.data, self.fallback(), front, back)
                self._summary_fields = try_blocks(self.declared, self.data, self.fallback())
            else:
                self._summary_fields = try_blocks(self._checked_copies(), self.data, self.fallback())
        if compile:
            check_data(self.name, self._struct)
            with compiling(self.name, self.declared.is_plain):
                self.make_scorer()
                self._try_compiled(self.fallback())

    def _try_compiled(self, order: Order) -> None:
        """Confirm one order, so that a fault shows, and a slow cost's second opinion compiles, before any search."""
        self.confirm(order, CustomProblem.reference_cost(self, order), CustomProblem.violation(self, order))

    def _struct(self, stop: Ints | None = None) -> Data:
        declared = self.declared
        tables: Struct | None = None
        if declared.join and not declared.link:
            tables = make_summaries(self.size, self._summary_fields)
        elif declared.append and not declared.link:
            tables = make_states(self.size, *self.empty_states())
        return make_data(self.data, self.size, tables, stop)

    def empty_states(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Copies of `state` and `back_state`."""
        assert self._state is not None
        assert self._back_state is not None
        return self._state.copy(), self._back_state.copy()

    @cached_property
    def _memo(self) -> "_Memo":
        return _Memo()

    def _compiled(self) -> Compiled:
        """The functions as they are now: a global that they read may have changed."""
        memo = self._memo
        compiled = built_from(tuple(self.declared), compile_declared, memo.arrays, self.check_indices)
        if compiled is not memo.compiled:
            memo.compiled = compiled
            self._idle_scorers.clear()
            vars(self).pop("neighbours", None)
            # A compiled function's type holds for every order.
            self.integral = returns_integer(compiled.value, Bare(value=self.data))
        return compiled

    def _witness(self) -> Witness:
        return built_from(tuple(self.declared), Witness, self._memo.arrays, checks_indices=True)

    def _checked_copies(self) -> Declared:
        copies = zip(self._witness().copies, self.declared)
        return Declared._make(copied or given for copied, given in copies)

    @property
    def has_fast_moves(self) -> bool:
        return not self.declared.is_plain or type(self).routines is not CustomProblem.routines

    @property
    def is_named(self) -> bool:
        return self.name != self._default_name

    @property
    def has_partial_costs(self) -> bool:
        return self.monotone or self.declared.has_partial_costs

    @property
    def capabilities(self) -> frozenset[str]:
        declared = self.declared
        conditions = {
            Capability.DECLARATIONS: not declared.is_plain or self._near is not None,
            Capability.STATES: declared.append and not (declared.link or declared.join),
            Capability.LINKS: declared.link,
            Capability.NEAR: self._near or declared.link,
            # Equal states need not have equal violations.
            Capability.PREFIXES: (declared.append or declared.link) and not self.has_violation,
            Capability.FAST_SWAP: declared.swap_change,
            Capability.FAST_INSERTION: declared.insertion_change or declared.meet or declared.link or declared.join,
            Capability.FAST_REVERSAL: declared.reversal_change or declared.symmetric or declared.join,
        }
        return super().capabilities | offered(conditions)

    @cached_property
    def neighbours(self) -> Lists:
        if self._near or not self.declared.link:
            return self._near or self.incidence.neighbours
        found = np.zeros((self.size, min(NEAREST, self.size - 1)), np.int64)
        if found.size and (nearest := self._compiled().nearest):
            nearest(Bare(value=self.data), found, np.zeros(NEAREST))
        return Lists(np.arange(self.size + 1) * found.shape[1], found.ravel())

    def content(self) -> tuple[Any, ...]:
        hints = self.matrix, self.monotone, self.symmetric, self._bound, self._near, self._state, self._back_state
        return self.declared, self._compile, self.data, self.labels, *hints, self.precedences and self.precedences.pairs

    def lower_bound(self) -> float:
        if not self.declared.remaining:
            return self._bound
        routines, prefixes = self._prefixes()
        return max(self._bound, routines.least(prefixes.data, np.arange(self.size)))

    def reference_cost(self, order: Order) -> float:
        cost, data = (
            (self._compiled().value, Bare(value=self.data)) if self._compile else (self.declared.cost, self.data)
        )
        value = cost(data, order.copy())
        return int(value) if isinstance(value, int | np.integer) else float(value)

    def violation(self, solution: ArrayLike) -> float:
        """The amount by which an order breaks the hard constraints."""
        if self.declared.violation is None:
            return 0.0
        order = self.read_solution(solution)
        if self._compile:
            return self._compiled().routines["violation"](self._struct(), order)
        return float(self.declared.violation(self.data, order))

    def confirm(self, solution: Any, cost: float, violation: float) -> None:
        if not self._compile:
            return
        order, witness = np.asarray(solution, np.int64), self._witness()
        if type(self) is not CustomProblem:  # A subclass may make other figures of the functions' values.
            cost, violation = CustomProblem.reference_cost(self, order), CustomProblem.violation(self, order)
        witness.confirm(_COST, self.declared.cost, self.data, [(order,)], [cost])
        if self.declared.violation:
            witness.confirm(_VIOLATION, self.declared.violation, self.data, [(order,)], [violation])

    def explaining_faults(self) -> AbstractContextManager[None]:
        return naming_index_errors(self._default_name) if self._compile else nullcontext()

    def seconds_to_confirm(self) -> float:
        return self._witness().seconds_for(self.size) if self._compile else 0.0

    def evaluate_many(self, orders: ArrayLike) -> NDArray[np.int64 | np.float64]:
        if self._compile:
            self._compiled()
        return super().evaluate_many(orders)

    def routines(self) -> Routines:
        return self._routines(None)

    def routines_for(self, stop: Ints | None) -> Routines:
        is_overridden = type(self).routines is not CustomProblem.routines
        return self.routines() if is_overridden else self._routines(stop)

    def _routines(self, stop: Ints | None) -> Routines:
        if not self._compile:
            return InterpretedCost(self.declared, self.data).routines()
        data = self._struct(stop)
        return Routines(data, **self._compiled().routines, work=None if self.declared.is_plain else data.work)

    def prefixes(self) -> Prefixes | None:
        return self._prefixes()[1] if Capability.PREFIXES in self.capabilities else None

    def _prefixes(self) -> tuple[PrefixRoutines, Prefixes]:
        routines, state = self._compiled().prefixes, no_links(self.size) if self._state is None else self._state
        assert routines is not None
        return routines, make_prefixes(
            routines, self.data, state, self.size, self.precedences, bool(self.declared.remaining)
        )


@dataclass
class _Memo:
    arrays: ArrayMemo = field(default_factory=dict)
    compiled: Compiled | None = None
