"""The course of one search as a picture."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from metaseq.core.result import Result
from metaseq.output.figures.style import ACCENT, PALE, STRONG, Picture, short

_MOST_BARS = 8
_EARLY_SHARE = 0.02
"""The costs of this share of the run may lie beyond the axis, since a first cost would flatten all others."""


def search_figure(result: Result) -> Figure:
    """Over time: the best cost, the temperature and the acceptance. Beside them: the parts and the kinds of move."""
    figure = Picture(figsize=(10, 6), layout="constrained")
    left, right = np.ravel(figure.subfigures(1, 2, width_ratios=(3, 2)))  # type: ignore[arg-type]
    readings = np.array(result.log.readings).reshape(-1, 3)
    seconds, temperatures, accepted = readings.T
    panels = [("temperature", temperatures)] if (temperatures > 0).any() else []
    if len(readings):
        panels.append(("accepted", accepted))
    over_time = left.subplots(1 + len(panels), sharex=True, squeeze=False)[:, 0]
    _draw_costs(over_time[0], result)
    for axes, (title, values) in zip(over_time[1:], panels):
        axes.plot(seconds, values, ".", color=STRONG, markersize=2.5)
        axes.set_ylabel(title)
        if title == "temperature":
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        else:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in over_time:
        _shade_probes(axes, result)
    over_time[-1].set(xlabel="seconds", xlim=(0, result.seconds or None))
    parts, moves = right.subplots(2)
    _draw_bars(parts, "seconds of each part", {name: (row.seconds,) for name, row in result.operators.items()})
    tries = {kind: (row.tried, row.accepted) for kind, row in result.log.moves.items()}
    _draw_bars(moves, "moves tried and accepted", tries)
    return figure


def _draw_costs(axes: Axes, result: Result) -> None:
    seconds = [*(step.seconds for step in result.trace), result.seconds]
    costs = np.array([*(step.cost for step in result.trace), result.cost])
    axes.step(seconds, costs, where="post", color=STRONG)
    shown = costs[max(np.searchsorted(seconds, _EARLY_SHARE * result.seconds) - 1, 0) :]
    if np.isfinite(shown).all() and np.ptp(shown):
        margin = 0.08 * np.ptp(shown)
        axes.set_ylim(shown.min() - margin, shown.max() + margin)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=result.problem.integral))
    axes.set_ylabel(f"best {result.problem.cost_name}")
    if result.log.chosen is not None:
        has_probes = any(stage.is_probe for stage in result.log.stages)
        axes.set_title(f"it chose {result.log.chosen.name}{' after the shaded probes' if has_probes else ''}")


def _shade_probes(axes: Axes, result: Result) -> None:
    for stage in result.log.stages:
        if stage.is_probe:
            axes.axvspan(stage.began, stage.began + stage.seconds, facecolor=PALE, edgecolor="white", alpha=0.6)


def _draw_bars(axes: Axes, title: str, rows: Mapping[str, tuple[float, ...]]) -> None:
    """Each row has a whole, and perhaps a part of it."""
    if not rows:
        axes.set_visible(False)
        return
    names = sorted(rows, key=rows.__getitem__)[-_MOST_BARS:]
    for column, colour in zip(zip(*(rows[name] for name in names)), (STRONG, ACCENT)):
        axes.barh(range(len(names)), column, color=colour)
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.set_ylim(len(names) - _MOST_BARS - 0.5, len(names) - 0.5)
    axes.set_title(title, loc="right")
    axes.xaxis.set_major_locator(MaxNLocator(4))
