"""A user's own permutation problem, from one plain function."""

import inspect
import math
import re
import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import is_jitted
from numpy.typing import ArrayLike

from metaseq.basics.errors import ContractError, InputError
from metaseq.compiler.arrays import Order
from metaseq.compiler.jit import holding_gil
from metaseq.compiler.struct import Struct
from metaseq.orders.incidence import as_matrix
from metaseq.orders.problem import PermutationProblem, make_labels
from metaseq.orders.scorer import Routines, make_scorer

Cost = Callable[[Any, Order], float]
_INTERPRETED: "weakref.WeakValueDictionary[int, CustomProblem]" = weakref.WeakValueDictionary()
_OR_INTERPRET = "Change that, or pass compile=False to run it in Python, which is far slower."


class CustomProblem(PermutationProblem):
    """Minimise `cost(data, order)` over the orders of `size` elements.

    That is enough for every method that needs only a cost. The other arguments open more.

    Args:
        cost: A function that numba can compile. `order` is an array of 0-based indices.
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
        if compile:  # Only a compiled function's type holds for every order.
            self._check_compiles()
            self.integral = isinstance(self.reference_cost(np.arange(size)), int)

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
            routines = self.routines()
        except (TypeError, OverflowError, NumbaError) as error:
            raise InputError(f"the data of {self.name} cannot be compiled: {error}. {_OR_INTERPRET}") from None
        try:
            for function in filter(None, self._callables):
                function(self.data, np.arange(self.size))
            make_scorer(routines, self.size, partial=False)
        except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
            raise InputError(f"numba cannot compile {self.name}: {_gist(error)}. {_OR_INTERPRET}") from None

    @cached_property
    def _callables(self) -> tuple[Any, Any]:
        cost, energy = (
            numba.njit(function) if self._compile and function and not is_jitted(function) else function
            for function in self._functions
        )
        return cost, energy

    @property
    def is_named(self) -> bool:
        return self.name != self._default_name

    def content(self) -> tuple[Any, ...]:
        sources = tuple(_source(function) for function in self._functions if function)
        return sources, self.data, self.labels, self.matrix, self.monotone, self.symmetric, self._bound

    def lower_bound(self) -> float:
        return self._bound

    def reference_cost(self, order: Order) -> float:
        value = self._callables[0](self.data, order.copy())
        return int(value) if isinstance(value, int | np.integer) else float(value)

    def routines(self) -> Routines:
        if self._compile:
            return Routines(_Data(value=self.data, copy=np.zeros(self.size, np.int64)), _scoring(*self._callables))
        _INTERPRETED[id(self)] = self
        return Routines(_Interpreted(problem=id(self)), _score_in_python)

    def _score(self, order: Order) -> tuple[float, float]:
        cost, energy = self._functions
        value = float(cost(self.data, order.copy()))
        if math.isnan(value):
            raise ContractError("the problem's cost is NaN")
        return value, value if energy is None else float(energy(self.data, order.copy()))


class _Data(Struct):
    value: Any
    copy: Order


class _Interpreted(Struct):
    problem: int


@lru_cache(maxsize=32)
def _scoring(cost: Any, energy: Any) -> Any:
    """The `score` routine of two compiled functions. They get a copy of the order, and so cannot harm it."""
    has_energy, guide = energy is not None, energy or cost

    @numba.njit(nogil=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    def score(data: _Data, order: Order) -> tuple[float, float]:
        copy = data.copy[: len(order)]
        for position in range(len(order)):
            copy[position] = order[position]
        value = float(cost(data.value, copy))
        if math.isnan(value):
            raise ContractError("the problem's cost is NaN")
        return value, float(guide(data.value, copy)) if has_energy else value

    return score


def _call_python(problem: int, order: Order) -> tuple[float, float]:
    return _INTERPRETED[problem]._score(order)


@holding_gil
def _score_in_python(data: _Interpreted, order: Order) -> tuple[float, float]:
    problem, copy = data.problem, order.copy()
    with numba.objmode(cost="float64", energy="float64"):
        cost, energy = _call_python(problem, copy)
    return cost, energy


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


def _source(function: Any) -> str:
    function = getattr(function, "py_func", function)
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        return repr((code.co_code, code.co_names, code.co_consts)) if code else repr(function)


def _gist(error: Exception) -> str:
    """The first telling line of numba's long report, and the line of the user's code that it is about."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    place = re.search(r'File "[^"]*", line (\d+):', text)
    return lines[0][:200].rstrip(".:") + (f" (line {place[1]})" if place else "")
