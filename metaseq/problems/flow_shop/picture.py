"""A Gantt chart of a flow shop."""

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from metaseq.model.declared.problem import CustomProblem
from metaseq.output.figures.style import sized_axes
from metaseq.problems.flow_shop.model import append


def draw(problem: CustomProblem, order: list[int], figure: Figure) -> None:
    times, state, ends = problem.data, np.zeros(problem.data.shape[1], np.int64), []
    for job in order:
        append(times, state, job)
        ends.append(state.copy())
    axes, colours = sized_axes(figure, 11, 1.5 + 0.25 * min(len(state), 60)), matplotlib.colormaps["tab20"]
    for machine, (finish, length) in enumerate(zip(np.transpose(ends), times[order].T), start=1):
        bars = list(zip(finish - length, length))
        axes.broken_barh(bars, (machine - 0.4, 0.8), facecolors=colours(np.arange(len(order)) % colours.N))
    axes.set(xlabel="time", ylabel="machine", xlim=(0, None), ylim=(len(state) + 0.6, 0.4))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
