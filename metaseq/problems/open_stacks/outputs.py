"""The sheet of an order of patterns."""

from metaseq.core.presentation import Sheet
from metaseq.problems.open_stacks.problem import OpenStacks


def sheet(problem: OpenStacks, solution: list[int]) -> Sheet:
    rows = [
        (number, step["pattern"], ", ".join(step["open"]), ", ".join(step["close"]), step["stacks"])
        for number, step in enumerate(problem.plan(solution), start=1)
    ]
    return Sheet(("step", "pattern", "opens", "closes", "open stacks"), rows)
