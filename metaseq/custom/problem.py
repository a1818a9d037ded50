"""A user's own permutation problem, from one plain function."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numpy.typing import ArrayLike, NDArray

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Order
from metaseq.compiler.user_code import built_from
from metaseq.custom.compiled import Compiled, Data, compile_cost, returns_integer
from metaseq.custom.interpreted import InterpretedCost
from metaseq.identity.fingerprint import ArrayMemo
from metaseq.orders.incidence import as_matrix
from metaseq.orders.problem import PermutationProblem, make_labels
from metaseq.orders.scorer import Routines, make_scorer

Cost = Callable[[Any, Order], float]
_OR_INTERPRET = "Change that, or pass compile=False to run it in Python, which is far slower."


class CustomProblem(PermutationProblem):
    """Minimise `cost(data, order)` over the orders of `size` elements.

    That is enough for every method that needs only a cost. The other arguments open more.

    Args:
        cost: A function that numba can compile, as are those that it calls. `order` is an array of 0-based
            indices. An infinite cost marks an order as infeasible.
        data: An array, a number, None, or a tuple or named tuple of those.
        energy: `energy(data, order)` is a smoother stand-in for the cost. It breaks ties, and annealing
            follows it.
        matrix: A 0/1 matrix with a column for each element, in which related elements share rows.
        monotone: `cost` also takes orders of only some elements, and removing one never raises it.
        symmetric: An order and its reverse cost the same.
        lower_bound: A cost that no order beats. A run that meets it stops with a proof.
        compile: False runs the functions in Python, and then `data` may be anything.
        element, cost_name: What sheets and messages call an element and the cost.
    """

    score_is_reference = True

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
    ) -> None:
        if not callable(cost):
            raise InputError(f"cost must be a function of (data, order), not {type(cost).__name__}")
        if not isinstance(size, int | np.integer) or size < 1:
            raise InputError(f"size must be a whole number of 1 or more, not {size!r}")
        self._default_name = getattr(cost, "__name__", "custom")
        self.name, self.element, self.cost_name = name or self._default_name, element, cost_name
        self.labels, self.monotone, self.symmetric = make_labels(labels, size, element), monotone, symmetric
        self.matrix = None if matrix is None else as_matrix(matrix, "matrix")
        if self.matrix is not None and self.matrix.shape[1] != size:
            raise InputError(f"matrix needs a column for each of {size} elements, not {self.matrix.shape[1]}")
        self.data = _contiguous(data) if compile else data
        self._functions, self._compile = (cost, energy), compile
        self._bound = -math.inf if lower_bound is None else float(lower_bound)
        self._try_in_python(cost)
        if compile:
            self._check_compiles()

    def _try_in_python(self, cost: Cost) -> None:
        """Python checks indices and compiled code does not, so one plain call finds the usual mistakes."""
        try:
            value = cost(self.data, np.arange(self.size))
        except NumbaError:
            return  # Already compiled by the user; `_check_compiles` explains it.
        except Exception as error:
            raise InputError(f"{self.name} fails on the order 0, 1, 2, ...: {error!r}") from error
        if not isinstance(value, int | float | np.integer | np.floating):
            raise InputError(f"{self.name} must return a number, not {type(value).__name__}")

    def _check_compiles(self) -> None:
        try:
            self._struct()
        except (TypeError, OverflowError, NumbaError) as error:
            raise InputError(f"the data of {self.name} cannot be compiled: {error}. {_OR_INTERPRET}") from None
        try:
            make_scorer(self.routines(), self.size, partial=False)
        except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
            raise InputError(f"numba cannot compile {self.name}: {_gist(error)}. {_OR_INTERPRET}") from None

    def _struct(self) -> Data:
        return Data(value=self.data, copy=np.zeros(self.size, np.int64))

    @cached_property
    def _memo(self) -> "_Memo":
        return _Memo()

    def _compiled(self, data: Data) -> Compiled:
        """The functions as they are now: a global that they read may have changed."""
        memo = self._memo
        compiled = built_from(self._functions, compile_cost, memo.arrays)
        if compiled is not memo.compiled:
            memo.compiled = compiled
            self._idle_scorers.clear()
            self.integral = returns_integer(compiled.value, data)  # A compiled function's type holds for every order.
        return compiled

    @property
    def is_named(self) -> bool:
        return self.name != self._default_name

    def content(self) -> tuple[Any, ...]:
        declared = self.matrix, self.monotone, self.symmetric, self._bound
        return self._functions, self._compile, self.data, self.labels, *declared

    def lower_bound(self) -> float:
        return self._bound

    def reference_cost(self, order: Order) -> float:
        cost, data = self._functions[0], self.data
        if self._compile:
            data = self._struct()
            cost = self._compiled(data).value
        value = cost(data, order.copy())
        return int(value) if isinstance(value, int | np.integer) else float(value)

    def evaluate_many(self, orders: ArrayLike) -> NDArray[np.int64 | np.float64]:
        if self._compile:
            self._compiled(self._struct())
        return super().evaluate_many(orders)

    def routines(self) -> Routines:
        if not self._compile:
            return InterpretedCost(*self._functions, self.data).routines()
        data = self._struct()
        return Routines(data, self._compiled(data).score)


@dataclass
class _Memo:
    arrays: ArrayMemo = field(default_factory=dict)
    compiled: Compiled | None = None


def _contiguous(data: Any) -> Any:
    """The data with lists as arrays, and every array in the layout that compiled code expects."""
    if isinstance(data, tuple):
        parts = [_contiguous(part) for part in data]
        return type(data)(*parts) if hasattr(data, "_fields") else tuple(parts)
    if isinstance(data, list | np.ndarray):
        try:
            return np.require(data, requirements=["C", "W", "E"])
        except ValueError:
            raise InputError(f"the data holds lists of different lengths. {_OR_INTERPRET}") from None
    return data


def _gist(error: Exception) -> str:
    """The first telling line of numba's long report, and the line of the user's code that it is about."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "[^"]*", line (\d+):', text)
    return lines[0][:200].rstrip(".:") + (f" (line {place[1]})" if place else "")
