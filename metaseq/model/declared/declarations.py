"""What a user has declared about a cost, and the forms that compiled code has it in."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Ints, Order
from metaseq.compiler.struct import Struct
from metaseq.model.moves import MOVE_FIELDS

Function = Callable[..., Any]


class Declared(NamedTuple):
    """All that decides the compiled code. `CustomProblem` describes the functions."""

    cost: Function
    energy: Function | None
    violation: Function | None
    append: Function | None
    remaining: Function | None
    prepend: Function | None
    meet: Function | None
    link: Function | None
    single: Function | None
    join: Function | None
    total: Function | None
    swap_change: Function | None
    reversal_change: Function | None
    insertion_change: Function | None
    sign: int
    closed: bool
    symmetric: bool

    @property
    def functions(self) -> dict[str, Function]:
        given = self._asdict().items()
        return {
            name: value for name, value in given if value is not None and name not in ("sign", "closed", "symmetric")
        }

    @property
    def changes(self) -> list[str]:
        """The kinds of move that have a formula."""
        return [name.removesuffix("_change") for name in self.functions if name.endswith("_change")]

    @property
    def has_partial_costs(self) -> bool:
        return bool(self.link or self.join or self.append)

    @property
    def is_plain(self) -> bool:
        return not (self.has_partial_costs or self.changes)

    def check(self, has_state: bool, has_back_state: bool, is_compiled: bool) -> None:
        """Refuse declarations that lack their companions, or that do not go together."""
        others = {"state": has_state, "back_state": has_back_state, "closed": self.closed}
        given = {*self.functions, *(name for name, is_given in others.items() if is_given)}
        for name, function in self.functions.items():
            if not callable(function):
                raise InputError(f"{name} must be a function, not {type(function).__name__}")
        for name in sorted(given & _NEEDS.keys()):
            if missing := [other for other in _NEEDS[name] if other not in given]:
                raise InputError(f"{name} needs {' and '.join(missing)} too")
        if not self.is_plain and self.energy:
            raise InputError("energy would be computed in full for every move, so it does not go with fast moves")
        if not (self.is_plain or is_compiled):
            raise InputError("fast moves must be compiled, so they do not go with compile=False")


_NEEDS = {
    "state": ["append"],
    "append": ["state"],
    "remaining": ["append"],
    "prepend": ["append", "meet"],
    "meet": ["prepend"],
    "back_state": ["prepend"],
    "single": ["join", "total"],
    "join": ["single", "total"],
    "total": ["single", "join"],
    "closed": ["link"],
}


class Bare(Struct):
    """The user's data alone."""

    value: Any


class Data(Struct):
    """The user's data, and one thread's scratch space. `cost` is the anchored order's."""

    value: Any
    tables: Any
    copy: Order
    trial: Order
    stop: Ints
    work: Ints
    cost: float
    found: Ints
    found_cost: float


def make_data(value: Any, size: int, tables: Struct | None, stop: Ints | None) -> Data:
    copy, trial = np.zeros((2, size), np.int64)
    stop = np.zeros(1, np.int64) if stop is None else stop
    work, found = np.zeros(1, np.int64), np.zeros(MOVE_FIELDS, np.int64)
    return Data(
        value=value, tables=tables, copy=copy, trial=trial, stop=stop, work=work, cost=0, found=found, found_cost=0
    )


class Rung(NamedTuple):
    """One way to score, as compiled functions that take `Data` first. Their costs have the search's sign.

    Attributes:
        prepare: `(data, order) -> cost` anchors an order.
        moved: `(data, order, move, limit) -> cost`, which may be infinite if it is above the limit.
        update: `(data, order, move)` follows the anchored order through a move.
        partial: `(data, order) -> cost` of a partial order, which leaves the anchored one alone.
        appended: `(data, order, elements, scores)`, as for `Routines`.
    """

    prepare: Function
    moved: Function
    update: Function
    partial: Function | None = None
    appended: Function | None = None
