"""The declarations that `CustomProblem` takes as keywords of their own."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from metaseq.basics.errors import InputError
from metaseq.model.declared.declarations import Blocks, Changes, Declaration, Links, States
from metaseq.model.measures import Function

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
_NO_FUNCTIONS = "sign", "closed", "symmetric"


class Declared(NamedTuple):
    """The functions that a `CustomProblem` was given one by one. Its hash holds them in this form."""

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

    def check(self, has_state: bool, has_back_state: bool) -> None:
        """Refuse keywords that are no functions, or that lack their companions."""
        others = {"state": has_state, "back_state": has_back_state, "closed": self.closed}
        given = {name for name, is_given in others.items() if is_given}
        for name, function in self._asdict().items():
            if function is None or name in _NO_FUNCTIONS:
                continue
            if not callable(function):
                raise InputError(f"{name} must be a function, not {type(function).__name__}")
            given.add(name)
        for name in sorted(given & _NEEDS.keys()):
            if missing := [other for other in _NEEDS[name] if other not in given]:
                raise InputError(f"{name} needs {' and '.join(missing)} too")

    def as_declarations(self, state: NDArray[Any] | None, back_state: NDArray[Any] | None) -> list[Declaration]:
        """The same as objects, with the quickest way to the cost first."""
        found: list[Declaration] = []
        if self.link:
            found.append(Links(self.link, closed=self.closed, symmetric=self.symmetric))
        if self.single and self.join:
            found.append(Blocks(self.single, self.join, self.total))
        if self.append and state is not None:
            back_state = back_state if self.prepend else None
            more: dict[str, Any] = {"remaining": self.remaining, "prepend": self.prepend, "meet": self.meet}
            found.append(States(state, self.append, back_state=back_state, **more))
        if self.swap_change or self.reversal_change or self.insertion_change:
            found.append(Changes(swap=self.swap_change, reversal=self.reversal_change, insertion=self.insertion_change))
        return found
