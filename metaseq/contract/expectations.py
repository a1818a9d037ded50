"""How every check compares costs and reports a fault."""

import math
from typing import Any

from metaseq.basics.errors import ContractError
from metaseq.core.component import Component
from metaseq.core.problem import Problem


def expect(holds: Any, subject: Component | Problem, fault: str) -> None:
    if not holds:
        raise ContractError(fault).blaming(subject.name)


def is_close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-7)
