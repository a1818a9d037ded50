"""The open stacks over time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from metaseq.output.figures.matrices import draw_matrix, inches_for
from metaseq.output.figures.style import PALE, STRONG
from metaseq.problems.open_stacks.problem import OpenStacks


def draw(problem: OpenStacks, order: list[int], figure: Figure) -> None:
    pieces, first, last = problem.spans(order)
    rows, steps = np.lexsort((last, first)), np.arange(len(order))
    is_open = (first[rows, None] <= steps) & (steps <= last[rows, None])
    states = is_open.astype(np.uint8) + problem.matrix[pieces[rows]][:, order]
    height = inches_for(len(rows), 3.5)
    figure.set_size_inches(inches_for(len(order), 6.5), height + 1.3)
    above, below = figure.subplots(2, sharex=True, height_ratios=[1.3, height])
    above.stairs(problem.profile(order), fill=True, color=STRONG)
    above.set(ylabel="open stacks")
    above.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    labels = [problem.pieces[piece] for piece in pieces[rows]], [problem.labels[pattern] for pattern in order]
    draw_matrix(
        below,
        states if len(rows) else np.zeros((1, len(order))),
        labels,
        {"stack waits": PALE, "piece is cut": STRONG},
    )
    above.tick_params(axis="x", length=0)
    below.set(xlabel="patterns in order", ylabel="pieces")
