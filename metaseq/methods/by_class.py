"""One method for each class of instance."""

import bisect
import numbers
from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, model_validator

from metaseq.basics.errors import InputError
from metaseq.basics.settings import Settings
from metaseq.basics.text import figure
from metaseq.core.problem import Problem
from metaseq.core.roles import Method
from metaseq.core.search import Search
from metaseq.methods.auto import Auto


class Classes(Settings):
    """Classes of instances, by a number that each instance has.

    Attributes:
        by: The attribute of a problem that gives the number. Dots reach further in, as in "data.tightness".
        limits: The greatest number of each class but the last, in rising order.
    """

    by: str = "size"
    limits: tuple[float, ...]

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if list(self.limits) != sorted(set(self.limits)):
            raise ValueError(f"limits must rise, but are {list(self.limits)}")
        return self

    def index_of(self, problem: Problem) -> int:
        """Return the class of an instance, counted from 0."""
        found: Any = problem
        for name in self.by.split("."):
            found = getattr(found, name, None)
        if not isinstance(found, numbers.Real):
            raise InputError(f"{problem.name} has no number {self.by!r} by which to find its class")
        return bisect.bisect_left(self.limits, float(found))

    def title_of(self, index: int) -> str:
        """Return a class in words, such as "size above 50 and up to 200"."""
        ends = []
        if index > 0:
            ends.append(f"above {figure(self.limits[index - 1])}")
        if index < len(self.limits):
            ends.append(f"up to {figure(self.limits[index])}")
        return f"{self.by} {' and '.join(ends)}".strip()


class ByClass(Method):
    """Run the one of some `methods` that is meant for the instance's class, such as its range of sizes.

    Attributes:
        by: The attribute of a problem that gives a number. Dots reach further in, as in "data.tightness".
        limits: The greatest number for each method but the last, in rising order.
    """

    needs = ()
    wants_reduction = False

    methods: tuple[Method, ...] = Field((Auto(),), min_length=1)
    limits: tuple[float, ...] = ()
    by: str = "size"

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if len(self._classes.limits) != len(self.methods) - 1:
            raise ValueError(f"there must be one limit between any two methods, which makes {len(self.methods) - 1}")
        return self

    @property
    def _classes(self) -> Classes:
        return Classes(by=self.by, limits=self.limits)

    def islands(self, workers: int) -> list[Method]:
        hands = zip(*(method.islands(workers) for method in self.methods))
        return [self.model_copy(update={"methods": hand}) for hand in hands]

    def run(self, search: Search[Any]) -> Iterator[None]:
        problem = search.problem
        method = self.methods[self._classes.index_of(getattr(problem, "original", problem))]
        return search.phase(method, reduction=problem.reduction() if method.wants_reduction else None)
