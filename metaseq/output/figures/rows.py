"""Charts with a row for each method or part: distributions, intervals and bars."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from metaseq.compiler.arrays import Floats
from metaseq.output.figures.scales import gap_axis
from metaseq.output.figures.series import Series, name_rows
from metaseq.output.figures.style import PALE, STRONG, WIDTH, Picture, new_figure, short, styled

_MOST_DOTS = 150


@styled
def distributions(samples: Mapping[Series, Floats], x_title: str) -> Figure:
    """Boxes of the quartiles with whiskers to the extremes, over some of the values themselves."""
    figure, axes = new_figure(WIDTH, 0.9 + 0.3 * len(samples))
    for row, (series, values) in enumerate(samples.items()):
        if not len(values):
            continue
        low, first, median, third, high = np.percentile(values, [0, 25, 50, 75, 100])
        dots = np.sort(values)[np.linspace(0, len(values) - 1, min(len(values), _MOST_DOTS)).astype(int)]
        heights = row + np.random.default_rng(0).uniform(-0.22, 0.22, len(dots))
        axes.plot(dots, heights, ".", color=series.colour, alpha=0.45, markersize=4, markeredgewidth=0)
        axes.hlines([row, row], [low, third], [first, high], "black", linewidth=0.8)
        axes.fill_between([first, third], row - 0.3, row + 0.3, facecolor="none", edgecolor="black", linewidth=0.8)
        axes.vlines(median, row - 0.3, row + 0.3, "black", linewidth=2)
        axes.plot(values.mean(), row, **series.mark)
    medians = [np.median(values) for values in samples.values() if len(values)]
    gap_axis(axes, "x", np.concatenate(list(samples.values())), medians)
    name_rows(axes, [series.text for series in samples])
    axes.set_xlabel(x_title)
    return figure


class Panel(NamedTuple):
    """An interval for each row, and the value that means no effect. Without a `span` the values are gaps."""

    title: str
    intervals: Sequence[tuple[float, float, float]]
    neutral: float = 0.0
    span: tuple[float, float] | None = None


@styled
def intervals(rows: Sequence[Series], panels: Sequence[Panel]) -> Figure:
    figure = Picture(figsize=(WIDTH, 1.1 + 0.27 * len(rows)), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), sharey=True, squeeze=False)[0], panels):
        for row, (series, (middle, low, high)) in enumerate(zip(rows, panel.intervals)):
            axes.hlines(row, low, high, series.colour, linewidth=1.4)
            axes.plot(middle, row, **series.mark)
        axes.axvline(panel.neutral, color="#444444", linewidth=0.8)
        if panel.span:
            axes.set_xlim(panel.span)
        else:
            gap_axis(axes, "x", panel.intervals, np.fmax.reduce(np.abs(panel.intervals), axis=1), 10 // len(panels))
        name_rows(axes, [series.text for series in rows])
        axes.set_xlabel(panel.title)
    return figure


@styled
def bars(labels: Sequence[str], values: Mapping[str, Sequence[float]], x_title: str) -> Figure:
    """One or two bars for each label. A row without values is a heading."""
    figure, axes = new_figure(WIDTH, 1.1 + 0.25 * len(labels))
    height = 0.76 / len(values)
    for turn, ((name, lengths), colour) in enumerate(zip(values.items(), (STRONG, PALE))):
        places = np.arange(len(labels)) - 0.38 + (turn + 0.5) * height
        axes.barh(places, lengths, height, color=colour, edgecolor=STRONG, linewidth=0.5, label=name)
    name_rows(axes, [short(label, 44) for label in labels])
    for text, lengths in zip(axes.get_yticklabels(), zip(*values.values())):
        text.set_fontweight("bold" if np.isnan(lengths).all() else "normal")
    axes.set_xlabel(x_title)
    if len(values) > 1:
        figure.legend(loc="outside upper right", ncols=len(values))
    return figure
