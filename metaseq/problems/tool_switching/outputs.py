"""The figures and the sheet of an order of jobs."""

from metaseq.core.presentation import Sheet
from metaseq.problems.tool_switching.problem import ToolSwitching


def measures(problem: ToolSwitching, solution: list[int]) -> dict[str, float]:
    return {"loads": problem.loads(solution)}


def sheet(problem: ToolSwitching, solution: list[int]) -> Sheet:
    steps = enumerate(problem.plan(solution), start=1)
    rows = [(step, change["job"], ", ".join(change["remove"]), ", ".join(change["insert"])) for step, change in steps]
    return Sheet(("step", "job", "take out", "put in"), rows)
