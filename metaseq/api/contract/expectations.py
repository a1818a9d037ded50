"""How every check compares costs and reports a fault."""

from typing import Any

from metaseq.basics.errors import ContractError
from metaseq.basics.rounding import agree
from metaseq.core.component import Component
from metaseq.core.problem import Problem

_NEAR_ZERO = 1e-7
"""Terms that cancel leave an error that is no share of their sum."""


def expect(holds: Any, subject: Component | Problem, fault: str) -> None:
    if not holds:
        raise ContractError(fault).blaming(subject.name)


def is_close(first: float, second: float) -> bool:
    return agree(first, second) or abs(first - second) <= _NEAR_ZERO
