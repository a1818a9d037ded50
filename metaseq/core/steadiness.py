"""Telling a cost that changes from call to call from other faults."""

from collections.abc import Callable

from metaseq.basics.errors import ContractError
from metaseq.basics.rounding import agree
from metaseq.basics.text import figure

_REPEATS = 8


class DisagreementError(ContractError):
    """Two computations of one order's cost have given different values."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.culprit = "the cost"


def unsteady(name: str, first: float, second: float) -> DisagreementError:
    """The error for a cost that has given two values for one order."""
    return DisagreementError(
        f"{name} is not deterministic: it gives one order the values {figure(first)} and {figure(second)}. "
        "If it draws random numbers, draw them once and pass them as data"
    )


def require_steady(name: str, compute: Callable[[], float], first: float) -> None:
    """Raise that error if a value that has been computed once comes out otherwise the next few times."""
    for _ in range(_REPEATS):
        again = compute()
        if not agree(first, again):
            raise unsteady(name, first, again)
