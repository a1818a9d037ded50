"""A second opinion on what a user's compiled function has given, by a path that shares no cached code with the search.

The function runs in Python. Where that is slow, fails or disagrees, as it may with narrow types of numbers, a copy
that is compiled in this process decides.
"""

import math
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from metaseq.basics.errors import where_raised
from metaseq.basics.rounding import agree
from metaseq.basics.text import figure
from metaseq.basics.tuples import map_tuple
from metaseq.compiler.cache import cache_folder
from metaseq.compiler.clock import COMPILER_FREE
from metaseq.compiler.indices import OutOfRangeError, out_of_range
from metaseq.compiler.user_code import UserCode
from metaseq.core.steadiness import DisagreementError, require_steady
from metaseq.model.measures import Function

_MOST_LINES = 60_000
"""Python takes some hundredths of a second for so many lines of a user's code."""
_MOST_WIDENED = 1_000_000
"""A larger array is not copied just to give its numbers 64 bits."""

Call = tuple[Any, ...]
"""The arguments that follow the data. The last is an order."""


class _TooSlow(BaseException):
    """It passes through any `except Exception` in the user's code."""


class Witness:
    """The second opinion on one version of some functions, which it knows by their positions.

    Attributes:
        runs_in_python: Whether Python can run them. It cannot where the user has compiled a part already.
        copies: The functions as numba compiles them at their first call, with every index checked and no cache.
    """

    def __init__(self, code: UserCode, functions: Sequence[Any]) -> None:
        fingerprint = code.fingerprint
        self.runs_in_python = not (fingerprint.has_jitted or fingerprint.compiled_apart or fingerprint.calls_python)
        self.copies = [code.jitted(one) if callable(one) else None for one in functions]
        self._seconds: dict[tuple[int, int], float] = {}
        self._files = fingerprint.source_files
        self._too_slow: set[tuple[int, int]] = set()

    def confirm(
        self,
        position: int,
        function: Function,
        data: Any,
        calls: Sequence[Call],
        claimed: Sequence[float],
        copy: Function | None = None,
    ) -> None:
        """Raise `ContractError` unless the function, as it is now, gives the claimed value for each call.

        A function that is made of several has no copy at its position, and brings one that is made of theirs.
        """
        started = COMPILER_FREE.seconds()
        task = position, sum(len(call[-1]) for call in calls)
        if not self._python_agrees(task, function, data, calls, claimed):
            started = COMPILER_FREE.seconds()
            for call, value in zip(calls, claimed):
                self._confirm_by_copy(copy or self.copies[position], data, call, value)
        self._seconds[task] = min(self._seconds.get(task, math.inf), COMPILER_FREE.seconds() - started)

    def seconds_for(self, size: int) -> float:
        """How long the opinions on a solution of so many elements have taken at the least, or 0 before the first."""
        return sum(self._seconds.get((position, size), 0.0) for position in range(len(self.copies)))

    def _python_agrees(
        self, task: tuple[int, int], function: Function, data: Any, calls: Sequence[Call], claimed: Sequence[float]
    ) -> bool:
        if not self.runs_in_python or task in self._too_slow:
            return False
        data = widened(data)
        try:
            with np.errstate(all="ignore"), _limited(self._files):
                found = [_call(function, data, call) for call in calls]
            return all(map(_are_alike, found, claimed))
        except _TooSlow:
            self._too_slow.add(task)
            return False
        except Exception as error:
            if isinstance(error, IndexError) and "out of" in str(error):  # numba leaves a few ways of indexing open.
                raise OutOfRangeError(f"{out_of_range(function.__name__)}: {where_raised(error)}") from error
            return False

    def _confirm_by_copy(self, copy: Any, data: Any, call: Call, claimed: float) -> None:
        found = _call(copy, data, call)
        if _are_alike(found, claimed):
            return
        require_steady(f"the function {copy.__name__}", lambda: _call(copy, data, call), found)
        raise DisagreementError(
            f"the function {copy.__name__} gives an order {figure(found)}, but gave {figure(claimed)} in the search. "
            "It must give one value for one order, and leave its data as it is. "
            f"If it does, its compiled code is out of date: delete {cache_folder()} and start again"
        )


def _are_alike(found: float, claimed: float) -> bool:
    return agree(found, claimed) or (math.isnan(found) and math.isnan(claimed))


def _call(function: Function, data: Any, call: Call) -> Any:
    *others, order = call
    return function(data, *others, order.copy())


def widened(value: Any) -> Any:
    """Compiled code sums in 64 bits, whatever it has read. Python would keep to the narrower type."""
    if isinstance(value, tuple):
        return map_tuple(widened, value)
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "iuf" and value.size <= _MOST_WIDENED:
        return value.astype(np.float64 if value.dtype.kind == "f" else np.int64, copy=False)
    return value


@contextmanager
def _limited(files: Collection[str]) -> Iterator[None]:
    """Raise `_TooSlow` once this thread has run too many lines of these files."""
    lines_left = _MOST_LINES

    def count_line(frame: Any, event: str, argument: Any) -> Any:
        nonlocal lines_left
        lines_left -= 1
        if lines_left < 0:
            raise _TooSlow
        return count_line

    def enter(frame: Any, event: str, argument: Any) -> Any:
        return count_line if frame.f_code.co_filename in files else None

    earlier = sys.gettrace()
    sys.settrace(enter)
    try:
        yield
    finally:
        sys.settrace(earlier)
