"""Tool switching from files: its options, and its benchmark format."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator

from metaseq.basics.errors import InputError
from metaseq.basics.signatures import NAMES_A_FILE
from metaseq.basics.text import note
from metaseq.compiler.arrays import Bools
from metaseq.core.problem import Problem
from metaseq.problems.marks import build, expectation, points_elsewhere
from metaseq.problems.request import Request
from metaseq.problems.tool_switching.problem import ToolSwitching
from metaseq.tables.bare_text import find_matrix, read_rows, require_end, write_rows
from metaseq.tables.inputs import Input
from metaseq.tables.marks import Marks, Roles
from metaseq.tables.options import TableOptions

ROLES = Roles("job", "tool", takes_names=True)


class ToolOptions(TableOptions):
    row_words = ROLES.plurals

    capacity: int | None = Field(default=None, ge=1, description="The tools that the magazine holds.")
    loaded: tuple[str, ...] | None = Field(
        default=None, description="The tools in the magazine at the start, separated by commas."
    )

    tool_sets: Annotated[Any, NAMES_A_FILE] = Field(
        default=None, description="A file or sheet that lists the tools of each set that the jobs name."
    )

    @field_validator("loaded", mode="before")
    @classmethod
    def _split_labels(cls, labels: Any) -> Any:
        if isinstance(labels, str):
            return [label.strip() for label in labels.split(",") if label.strip()]
        if isinstance(labels, Iterable):
            return [str(label) for label in labels]
        return labels if labels is None else [str(labels)]


def from_marks(marks: Marks, options: ToolOptions, _: Input) -> ToolSwitching:
    if options.capacity is None:
        raise InputError("say how many tools the magazine holds, with --capacity")
    matrix, tools = with_idle_tools(marks, options.loaded or ())
    return ToolSwitching(matrix, options.capacity, jobs=marks.elements, tools=tools, loaded=options.loaded or ())


def with_idle_tools(marks: Marks, loaded: Iterable[str]) -> tuple[Bools, Sequence[str] | None]:
    """The matrix and its tools, with a row for each loaded tool that no job needs."""
    if marks.members is None or not (idle := [tool for tool in dict.fromkeys(loaded) if tool not in marks.members]):
        return marks.matrix, marks.members
    note(f"No job needs these loaded tools, so they only take up slots: {', '.join(idle)}.")
    return np.pad(marks.matrix, ((0, len(idle)), (0, 0))), [*marks.members, *idle]


def read_benchmark(request: Request) -> dict[str, Problem] | None:
    """The numbers of jobs and tools and the capacity, and then a row for each tool."""
    text = request.input.bare_text
    found = find_matrix(text, request.options, points_elsewhere(request)) if text else None
    if not found or len(found.counts) != 3:
        return None
    jobs, tools, capacity = found.counts
    if expectation(request).names_elements(request.options.rows):
        matrix = read_rows(found.lines, (jobs, "jobs"), (tools, "tools")).T
    else:
        matrix = read_rows(found.lines, (tools, "tools"), (jobs, "jobs"))
    require_end(found.lines)
    return {"": build(Marks(matrix, ROLES), request, capacity=capacity)}


def write_benchmark(problem: ToolSwitching) -> str:
    return write_rows([problem.size, len(problem.tools), problem.capacity], problem.matrix)
