"""What the methods that improve their orders by descents share."""

from typing import Self

from metaseq.core.roles import Method
from metaseq.operators.descent import quick_descents


class Improving(Method):
    """A method with the field `improve`. By default that takes the moves that the problem declares to be fast."""

    def adapted(self, capabilities: frozenset[str]) -> Self:
        return super().adapted(capabilities).with_defaults(improve=quick_descents(capabilities))
