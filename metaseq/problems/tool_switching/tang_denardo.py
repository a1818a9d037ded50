"""Tang and Denardo's (1988) integer program."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.core.budget import Budget
from metaseq.core.roles import Method
from metaseq.methods.linear import Program, round_up
from metaseq.model.search import OrderSearch
from metaseq.operators.constructions import BestInsertion
from metaseq.problems.tool_switching.problem import ToolSwitching

_MOST_ROWS = 20_000


class TangDenardo(Method):
    """Assign jobs to positions, and tools to the magazine at each. Its relaxation is 0, so it is slow.

    We count the tools taken out, not those put in after the first job. That is the same number, and also
    covers tools that are loaded at the start. Its one iteration is the whole solve.
    """

    needs = ("tool-switching",)
    default_budget = Budget()

    def run(self, search: OrderSearch) -> Iterator[None]:
        problem = cast(ToolSwitching, search.problem)
        tools, size = problem.matrix.shape
        if (rows := 2 * tools * size) > _MOST_ROWS:
            raise InputError(f"tang-denardo: the model would have {rows:,} rows; use the method 'exact'")
        search.begin(BestInsertion())
        yield
        program = Program(search)
        placed = program.add_variables(np.zeros((size, size)), upper=1)  # [job, position]
        present = program.add_variables(np.zeros((tools, size)), upper=1)
        removed = program.add_variables(np.ones((tools, size)), upper=1)
        for index in range(size):
            program.add_row(1, placed[index], 1)
            program.add_row(1, placed[:, index], 1)
            program.add_row(0, present[:, index], problem.capacity)
        for tool, users in enumerate(problem.matrix):
            program.add_row(problem.is_loaded[tool], [removed[tool, 0], present[tool, 0]])
            for position in range(size):
                using = placed[users, position]
                program.add_row(0, [present[tool, position], *using], math.inf, [1] + [-1] * len(using))
                if position:
                    change = removed[tool, position], present[tool, position], present[tool, position - 1]
                    program.add_row(0, change, math.inf, [1, 1, -1])
        program.make_integer(np.arange(program.variables))
        answer = program.solve()
        search.prove(round_up(answer.bound))
        if answer.values is not None:
            search.offer(answer.values[placed].argmax(axis=0))
