"""Line charts for reports."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from metaseq.compiler.arrays import Floats
from metaseq.output.figures.scales import gap_axis, time_axis
from metaseq.output.figures.series import Series
from metaseq.output.figures.style import ACCENT, GREY, STRONG, WIDTH, new_figure, styled

_MARKS_A_LINE = 4
_POINTS = 400


class Curve(NamedTuple):
    """A curve is drawn in steps. It may have a band, which is given by its lower and upper edge."""

    series: Series
    x: Floats
    y: Floats
    band: tuple[Floats, Floats] | None = None


@styled
def over_time(curves: Sequence[Curve], limits: Sequence[float], y_title: str, is_gap: bool) -> Figure:
    """Draw gaps or percentages over time, and mark the runs' time `limits`."""
    figure, axes = _figure_for([curve.series for curve in curves])
    _draw(axes, curves)
    time_axis(axes, min(curve.x[0] for curve in curves) / 1.25, max(curve.x[-1] for curve in curves))
    if is_gap:
        shown = np.concatenate([edge for curve in curves for edge in (curve.y, *(curve.band or ()))])
        gap_axis(axes, "y", shown, [curve.y[-1] for curve in curves])
    else:
        axes.set_ylim(-4, 104)
    if limits:
        for limit in {min(limits), max(limits)}:
            axes.axvline(limit, color="#444444", linewidth=0.8, linestyle=(0, (2, 2)))
        axes.axvspan(min(limits), max(limits), color=GREY, alpha=0.12, linewidth=0)
        text = "time limits" if min(limits) < max(limits) else "time limit"
        axes.text(max(limits), 1.01, text, transform=axes.get_xaxis_transform(), ha="right", va="bottom", size=8)
    axes.set_ylabel(y_title)
    return figure


@styled
def profile(distances: Mapping[Series, Floats]) -> Figure:
    """Draw the share of each series' sorted distances that lie within x. Some distances may be infinite."""
    figure, axes = _figure_for(list(distances))
    finite = [own[np.isfinite(own)] for own in distances.values()]
    gap_axis(axes, "x", 1.1 * np.concatenate(finite), [own[own > 0].mean() for own in finite if own.any()])
    scale = axes.xaxis.get_transform()
    even = scale.inverted().transform(np.linspace(0, 1, _POINTS) * scale.transform(np.array(axes.get_xlim()))[1])
    curves = [
        Curve(series, even, 100 * own.searchsorted(even, "right") / len(own)) for series, own in distances.items()
    ]
    _draw(axes, curves)
    axes.set(xlabel="gap from the best method's mean cost, %", ylabel="instances within it, %", ylim=(-4, 104))
    return figure


def _figure_for(series: Sequence[Series]) -> tuple[Figure, Axes]:
    """Make a figure that has a legend of the series, and is high enough for that legend."""
    labels = [f" {one.text}" for one in series]  # One that starts with an underscore would be left out.
    columns = min(max(100 // (max(map(len, labels)) + 9), 1), len(series))
    figure, axes = new_figure(WIDTH, 3.3 + 0.19 * math.ceil(len(series) / columns))
    lines = [Line2D([], [], **one.line) for one in series]
    figure.legend(lines, labels, loc="outside lower center", ncols=columns, handlelength=3.6, handletextpad=0.3)
    axes.grid(alpha=0.25)
    return figure, axes


def _draw(axes: Axes, curves: Sequence[Curve]) -> None:
    """A curve's start is marked, and its other marks are out of step with those of a curve that it may cover."""
    for turn, (series, x, y, band) in enumerate(curves):
        marks = (np.arange(_MARKS_A_LINE) + (turn + 0.5) / len(curves)) / _MARKS_A_LINE * len(x)
        axes.step(x, y, where="post", markevery=[0, *marks.astype(int)], label=series.label, **series.line)
        if band:
            strength = min(0.6 / len(curves), 0.16)
            axes.fill_between(x, *band, step="post", color=series.colour, alpha=strength, linewidth=0)


@styled
def history(
    finished: tuple[ArrayLike, ArrayLike], raced_out: tuple[ArrayLike, ArrayLike], best: ArrayLike, y_title: str
) -> Figure:
    figure, axes = new_figure(WIDTH, 3.5)
    axes.scatter(*raced_out, color=GREY, marker="x", s=16, label="raced out")
    axes.scatter(*finished, color=STRONG, s=20, label="finished")
    axes.step(finished[0], best, where="post", color=ACCENT, label="best so far")
    axes.set(xlabel="trial", ylabel=y_title)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    gap_axis(axes, "y", np.concatenate([finished[1], raced_out[1]]), np.min(best))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
