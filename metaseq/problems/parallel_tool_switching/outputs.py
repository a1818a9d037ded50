"""The figures and the sheets of a schedule."""

from typing import Any

from metaseq.core.presentation import Sheet
from metaseq.problems.parallel_tool_switching.problem import ParallelToolSwitching


def measures(problem: ParallelToolSwitching, solution: list[list[int]]) -> dict[str, float]:
    return {name.replace("-", "_"): value for name, value in problem.objectives(solution).items()}


def sheet(problem: ParallelToolSwitching, solution: list[list[int]]) -> Sheet:
    """A job's start is when its switches are done."""
    rows = [
        (machine["machine"], number, step["job"], *_times(step), ", ".join(step["remove"]), ", ".join(step["insert"]))
        for machine in problem.describe(solution)["machines"]
        for number, step in enumerate(machine["plan"], start=1)
    ]
    return Sheet(("machine", "step", "job", "start", "end", "take out", "put in"), rows, pages=problem.sequence_labels)


def _times(step: dict[str, Any]) -> tuple[float, float]:
    return round(step["start"], 4), round(step["end"], 4)
