"""A declaration, checked and taken apart: what decides its compiled code, and the numbers that this code reads."""

import inspect
from collections.abc import Collection
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.declarations import Blocks, Declaration, States
from metaseq.model.measures import Function

NOWHERE = -(2**62)
"""Stands in for the element beyond an end that has no depot. Any smaller number could be a user's index."""

_PARAMETERS: dict[str, dict[str, int]] = {
    "Links": {"link": 3},
    "Sums": {"amount": 2},
    "States": {"append": 3, "violation": 2, "remaining": 3, "prepend": 3, "meet": 3},
    "Blocks": {"single": 2, "join": 3, "total": 2, "violation": 2},
    "Changes": {"swap": 4, "reversal": 4, "insertion": 4},
}
"""The functions of each kind of declaration, with the number of parameters that each has without the sequence."""
_REQUIRED = {"link", "amount", "append", "single", "join"}


class Form(NamedTuple):
    """All of a declaration that decides its compiled code. `by_sequence` names the functions that take the sequence."""

    kind: str
    roles: tuple[str, ...]
    functions: tuple[Function, ...]
    by_sequence: tuple[str, ...]
    has_start: bool
    has_end: bool
    closed: bool
    symmetric: bool
    gives_cost: bool
    gives_violation: bool

    def function(self, role: str) -> Function:
        return self.functions[self.roles.index(role)]

    def compiled(self, code: UserCode, role: str, inline: bool = True) -> Function:
        """The function, to be called with the data and the sequence first whether it takes the sequence or not."""
        function = code.jitted(self.function(role), inline)
        if role in self.by_sequence:
            return function
        return _with_sequence(code, function, _parameters_of(self.kind, role, self.roles))


def _with_sequence(code: UserCode, function: Function, parameters: int) -> Function:
    """A function of the data and one to three more arguments, as one that takes a sequence after the data."""

    def of_one(value: Any, sequence: int, first: Any) -> Any:
        return function(value, first)

    def of_two(value: Any, sequence: int, first: Any, second: Any) -> Any:
        return function(value, first, second)

    def of_three(value: Any, sequence: int, first: Any, second: Any, third: Any) -> Any:
        return function(value, first, second, third)

    adapters: dict[int, Function] = {2: of_one, 3: of_two, 4: of_three}
    return code.inner(adapters[parameters])


def _parameters_of(kind: str, role: str, roles: Collection[str]) -> int:
    """How many a function has without the sequence."""
    takes_back = role == "violation" and "prepend" in roles
    return _PARAMETERS[kind][role] + takes_back


class Resolved(NamedTuple):
    """A declaration's form and its numbers. Each array has a row for each sequence.

    Attributes:
        fields: The length of a summary, once a trial call has shown it.
    """

    form: Form
    starts: Ints
    ends: Ints
    limits: Floats | None
    states: NDArray[Any] | None
    back_states: NDArray[Any] | None
    fields: int = 0

    def with_depots(self, sequence: int, elements: ArrayLike) -> list[int]:
        stops = [int(self.starts[sequence]), *np.asarray(elements).tolist(), int(self.ends[sequence])]
        return [stop for stop in stops if stop != NOWHERE]


def resolve(declaration: Declaration, sequences: int, may_take_sequence: bool) -> Resolved:
    """Check all that needs no call. States are taken to give the cost, until a trial call shows otherwise."""
    kind = next(kind.__name__ for kind in get_args(Declaration) if isinstance(declaration, kind))
    given = vars(declaration)
    functions = _functions(kind, given)
    _require_companions(declaration)
    starts, ends = _depots(given, sequences)
    limits = None if given.get("limit") is None else _limits(given["limit"], sequences)
    states = back_states = None
    if isinstance(declaration, States):
        states = back_states = as_states(declaration.state, "state", sequences)
        if declaration.back_state is not None:
            back_states = as_states(declaration.back_state, "back_state", sequences)
    by_sequence = []
    for role, function in functions.items():
        if may_take_sequence and _count_parameters(function) == _parameters_of(kind, role, functions) + 1:
            by_sequence.append(role)
    form = Form(
        kind=kind,
        roles=tuple(functions),
        functions=tuple(functions.values()),
        by_sequence=tuple(by_sequence),
        has_start=bool(starts[0] != NOWHERE),
        has_end=bool(ends[0] != NOWHERE),
        closed=bool(given.get("closed")),
        symmetric=bool(given.get("symmetric")),
        gives_cost="total" in functions if kind == "Blocks" else limits is None,
        gives_violation=limits is not None or "violation" in functions,
    )
    return Resolved(form, starts, ends, limits, states, back_states)


def _functions(kind: str, given: dict[str, Any]) -> dict[str, Function]:
    functions = {}
    for role in _PARAMETERS[kind]:
        if given[role] is None and role not in _REQUIRED:
            continue
        if not callable(given[role]):
            raise InputError(f"{role} must be a function, not {type(given[role]).__name__}")
        functions[role] = given[role]
    if not functions:
        raise InputError(f"{kind} needs at least one formula")
    return functions


def _require_companions(declaration: Declaration) -> None:
    if isinstance(declaration, Blocks) and not (declaration.total or declaration.violation):
        raise InputError("Blocks needs total, violation or both")
    if isinstance(declaration, States) and declaration.prepend is None:
        for name in "meet", "back_state":
            if getattr(declaration, name) is not None:
                raise InputError(f"{name} needs prepend too")


def _count_parameters(function: Function) -> int:
    """Those that must be given by position."""
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return 0
    return sum(one.default is one.empty and one.kind <= one.POSITIONAL_OR_KEYWORD for one in parameters)


def _depots(given: dict[str, Any], sequences: int) -> tuple[Ints, Ints]:
    named = [name for name in ("start", "end", "depot") if given.get(name) is not None]
    if "depot" in named and len(named) > 1:
        raise InputError(f"depot is both start and end, so it does not go with {named[0]}")
    if named and given.get("closed"):
        raise InputError(f"closed joins the last element to the first, so it does not go with {named[0]}")
    depots = np.full((2, sequences), NOWHERE)
    for row, side in enumerate(("start", "end")):
        for name in {side, "depot"} & set(named):
            depots[row] = _by_sequence(given[name], "iu", sequences, f"{name} must be an index")
    return depots[0], depots[1]


def _limits(given: ArrayLike, sequences: int) -> Floats:
    limits = _by_sequence(given, "iuf", sequences, "limit must be a number").astype(float)
    if not (limits >= 0).all():
        raise InputError("limit must be 0 or more, since an empty sequence keeps to it")
    return limits


def _by_sequence(given: ArrayLike, kinds: str, sequences: int, wanted: str) -> NDArray[Any]:
    values = _as_array(given)
    if values.dtype.kind not in kinds or values.shape not in ((), (sequences,)):
        raise InputError(
            wanted if sequences == 1 else f"{wanted}, or a list with one for each of {sequences} sequences"
        )
    return np.broadcast_to(values, sequences)


def as_states(given: ArrayLike, name: str, sequences: int) -> NDArray[Any]:
    """A row for each sequence."""
    states = np.atleast_1d(_as_array(given))
    has_rows = states.ndim == 2 and len(states) == sequences
    if not (states.ndim == 1 or has_rows) or states.dtype.kind not in "biuf" or not states.size:
        others = "" if sequences == 1 else f", or a row for each of {sequences} sequences"
        raise InputError(f"{name} must be one row of numbers{others}")
    return np.broadcast_to(states, (sequences, states.shape[-1])).copy()


def _as_array(given: Any) -> NDArray[Any]:
    try:
        return np.asarray(given)
    except ValueError:
        return np.array(None)
