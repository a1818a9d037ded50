"""What the readers of tool switching and open stacks have in common: a labelled 0/1 matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from metaseq.core.arrays import Bools
from metaseq.core.errors import InputError
from metaseq.core.problem import Problem
from metaseq.formats.options import ReadOptions
from metaseq.formats.source import check_count, note
from metaseq.problems.open_stacks.problem import OpenStacks
from metaseq.problems.tool_switching.problem import ToolSwitching

ELEMENT_WORDS = ("jobs", "patterns")


class Marks(NamedTuple):
    """A matrix with a column for each job or pattern. `kind` is the problem that the file itself shows."""

    matrix: Bools
    kind: str | None
    elements: Sequence[str] | None = None
    members: Sequence[str] | None = None
    capacity: int | None = None

    def problem(self, options: ReadOptions, name: str) -> Problem:
        kind = options.problem or self.kind or options.implied_problem
        if kind is None:
            raise InputError("this could be tool switching or open stacks; say which with --problem")
        if kind == "cutting":
            raise InputError(f"this holds {self.kind or 'a 0/1 matrix'}, not lengths and quantities to cut")
        options.check_suits(kind)
        check_count(max(self.matrix.shape), "rows or columns")
        if kind == "open-stacks":
            return OpenStacks(self.matrix, patterns=self.elements, pieces=self.members, name=name)
        capacity = options.capacity or self.capacity
        if capacity is None:
            raise InputError("say how many tools the magazine holds, with --capacity")
        matrix, tools, loaded = self.matrix, self.members, options.loaded or ()
        if tools is not None and (idle := [tool for tool in dict.fromkeys(loaded) if tool not in tools]):
            note(f"No job needs these loaded tools, so they only take up slots: {', '.join(idle)}.")
            matrix, tools = np.pad(matrix, ((0, len(idle)), (0, 0))), [*tools, *idle]
        return ToolSwitching(matrix, capacity, jobs=self.elements, tools=tools, loaded=loaded, name=name)
