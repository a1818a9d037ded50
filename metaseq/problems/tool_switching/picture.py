"""The magazine over time."""

import numpy as np
from matplotlib.figure import Figure

from metaseq.output.figures.matrices import draw_matrix, inches_for
from metaseq.output.figures.style import ACCENT, PALE, STRONG, sized_axes
from metaseq.problems.tool_switching.ktns import ktns
from metaseq.problems.tool_switching.problem import ToolSwitching


def draw(problem: ToolSwitching, order: list[int], figure: Figure) -> None:
    states, magazine = np.zeros((max(len(problem.tools), 1), len(order)), np.uint8), problem.is_loaded.copy()
    for step, change in enumerate(ktns(problem.matrix, problem.capacity, np.array(order), problem.is_loaded)):
        magazine[change.remove], magazine[change.insert] = False, True
        states[: len(magazine), step] = magazine.astype(np.uint8) + problem.matrix[:, change.job]
        states[change.insert, step] = 3
    rows = np.argsort((states > 0).argmax(axis=1), kind="stable")
    axes = sized_axes(figure, inches_for(len(order), 6.5), inches_for(len(rows), 3.5))
    labels = (
        [problem.tools[row] for row in rows[: len(problem.tools)]],
        [problem.labels[job] for job in order],
    )
    draw_matrix(
        axes,
        states[rows],
        labels,
        {"waits in the magazine": PALE, "in use": STRONG, "put in and used": ACCENT},
    )
    axes.set(xlabel="jobs in order", ylabel="tools")
