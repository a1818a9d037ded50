"""The figures and the sheet of an order of jobs."""

from collections.abc import Mapping, Sequence
from typing import Any

from metaseq.core.presentation import Sheet
from metaseq.problems.tool_switching.magazine import Magazine
from metaseq.problems.tool_switching.problem import ToolSwitching

START_TITLES, CHANGE_TITLES = ("pocket", "tool", "never leaves"), ("pocket", "take out", "put in")


def measures(problem: ToolSwitching, solution: list[int]) -> dict[str, float]:
    return {"loads": problem.loads(solution)}


def sheet(problem: ToolSwitching, solution: list[int]) -> Sheet:
    steps = enumerate(problem.plan(solution), start=1)
    rows = [(step, change["job"], ", ".join(change["remove"]), ", ".join(change["insert"])) for step, change in steps]
    return Sheet(("step", "job", "take out", "put in"), rows)


def printouts(problem: ToolSwitching, solution: list[int]) -> dict[str, Sheet]:
    magazine = Magazine(problem.loaded, problem.pockets)
    start = Sheet(START_TITLES, start_rows(magazine, problem.fixed))
    steps = enumerate(problem.plan(solution), start=1)
    rows = [(number, step["job"], *cells) for number, step in steps for cells in change_rows(magazine, step)]
    plan = Sheet(("step", "job", *CHANGE_TITLES), rows, grouped=2)
    plan = plan.with_columns("put in", problem.tool_notes).with_columns("job", problem.carried)
    return ({"start": start} if start.rows else {}) | {"plan": plan}


def start_rows(magazine: Magazine, fixed: Sequence[str]) -> list[tuple[Any, ...]]:
    return sorted((pocket, tool, "yes" if tool in fixed else "") for tool, pocket in magazine.pocket_of.items())


def change_rows(magazine: Magazine, step: Mapping[str, Any]) -> list[tuple[Any, ...]]:
    """A job without any change still has its row."""
    return [(change["pocket"], change["out"] or "", change["in"]) for change in magazine.change(step)] or [("", "", "")]
