"""Line charts for reports."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from metaseq.plots.style import ACCENT, GREY, STRONG, new_figure, short, styled

_MOST_CURVES = 20


def _stretch_small_values(axes: Axes) -> None:
    axes.set_yscale("asinh", linear_width=0.5)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


@styled
def curves(
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]], x_title: str, y_title: str, is_gap: bool = False
) -> Figure:
    """Step curves over a logarithmic time axis. Gaps get an axis that shows both large and small ones."""
    figure, axes = new_figure(7.5, 3.8)
    shown = list(lines.items())[:_MOST_CURVES]
    handles = [
        axes.step(*points, where="post", linestyle="-" if index < 10 else "--")[0]
        for index, (_, points) in enumerate(shown)
    ]
    axes.set(xscale="log", xlabel=x_title, ylabel=y_title)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    if is_gap:
        _stretch_small_values(axes)
    # A label that starts with an underscore would be left out.
    figure.legend(handles, [f" {short(name, 40)}" for name, _ in shown], loc="outside right upper")
    return figure


@styled
def history(
    finished: tuple[ArrayLike, ArrayLike],
    raced_out: tuple[ArrayLike, ArrayLike],
    best: ArrayLike,
    y_title: str,
) -> Figure:
    figure, axes = new_figure(7.5, 3.5)
    axes.scatter(*raced_out, color=GREY, marker="x", s=16, label="raced out")
    axes.scatter(*finished, color=STRONG, s=20, label="finished")
    axes.step(finished[0], best, where="post", color=ACCENT, label="best so far")
    axes.set(xlabel="trial", ylabel=y_title)
    _stretch_small_values(axes)
    figure.legend(loc="outside right upper")
    return figure


@styled
def bars(values: Mapping[str, float], x_title: str) -> Figure:
    figure, axes = new_figure(7.5, 1 + 0.25 * len(values))
    axes.barh(range(len(values)), list(values.values()), color=STRONG)
    axes.set_yticks(range(len(values)), [short(name, 50) for name in values])
    axes.invert_yaxis()
    axes.set(xlabel=x_title)
    return figure
