"""Pictures of one result."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from metaseq.core.errors import unknown
from metaseq.core.result import Result
from metaseq.core.text import figure as shown
from metaseq.plots.style import (
    ACCENT,
    GREY,
    MOST_LABELS,
    PALE,
    STRONG,
    Picture,
    label_ticks,
    new_figure,
    short,
    styled,
)
from metaseq.problems.cutting.problem import Cutting
from metaseq.problems.open_stacks.problem import OpenStacks
from metaseq.problems.tool_switching.ktns import ktns
from metaseq.problems.tool_switching.problem import ToolSwitching

_MOST_PATTERNS = 150
_MOST_BLOCKS = 60


@styled
def plot(result: Result, kind: str = "plan") -> Figure:
    """Draw a result as a matplotlib figure.

    Args:
        kind: "plan" is the magazine over time, the open stacks or the cutting diagram, whichever suits
            the problem. "convergence" is the best cost over time, and stands in for a custom problem's plan.
    """
    if kind not in ("plan", "convergence"):
        raise unknown("kind of picture", kind, ("plan", "convergence"))
    problem = result.problem
    if kind == "plan" and isinstance(problem, ToolSwitching):
        figure = _magazine(problem, result.order)
    elif kind == "plan" and isinstance(problem, OpenStacks):
        figure = _stacks(problem, result.order)
    elif kind == "plan" and isinstance(problem, Cutting):
        figure = _cutting(problem.describe(result.solution)["patterns"], float(problem.kerf), float(problem.trim))
    else:
        figure = _convergence(result)
    title = f"{short(problem.name, 40)}: {problem.cost_name} {result.facts()[problem.cost_name]}"
    figure.suptitle(title, x=0.01, ha="left", weight="bold")
    return figure


def _size(cells: int, least: float) -> float:
    return max(least, 2 + 0.125 * min(cells, MOST_LABELS))


def _draw_grid(axes: Axes, states: Any, labels: tuple[Sequence[str], Sequence[str]], key: dict[str, str]) -> None:
    """A cell for each row and step, coloured by its state. State 0 is blank, and the `key` lists the others."""
    height, width = states.shape
    colours = ListedColormap(["white", *key.values()])
    step = -(-max(height, width) // 2000)
    extent = 0, width, height, 0
    axes.imshow(
        states[::step, ::step],
        colours,
        vmin=0,
        vmax=len(key),
        aspect="auto",
        extent=extent,
        interpolation="nearest",
    )
    if max(height, width) <= MOST_LABELS:
        axes.vlines(range(1, width), 0, height, "white", linewidth=0.8)
        axes.hlines(range(1, height), 0, width, "white", linewidth=0.8)
    label_ticks(axes.yaxis, labels[0])
    label_ticks(axes.xaxis, labels[1])
    patches = [Patch(color=colour, label=name) for name, colour in key.items()]
    axes.figure.legend(handles=patches, loc="outside lower center", ncols=len(key))


def _magazine(problem: ToolSwitching, order: list[int]) -> Figure:
    states, magazine = np.zeros((max(len(problem.tools), 1), len(order)), np.uint8), problem.is_loaded.copy()
    for step, change in enumerate(ktns(problem.matrix, problem.capacity, np.array(order), problem.is_loaded)):
        magazine[change.remove], magazine[change.insert] = False, True
        states[: len(magazine), step] = magazine.astype(np.uint8) + problem.matrix[:, change.job]
        states[change.insert, step] = 3
    rows = np.argsort((states > 0).argmax(axis=1), kind="stable")
    figure, axes = new_figure(_size(len(order), 6.5), _size(len(rows), 3.5))
    labels = (
        [problem.tools[row] for row in rows[: len(problem.tools)]],
        [problem.labels[job] for job in order],
    )
    _draw_grid(
        axes,
        states[rows],
        labels,
        {"waits in the magazine": PALE, "in use": STRONG, "put in and used": ACCENT},
    )
    axes.set(xlabel="jobs in order", ylabel="tools")
    return figure


def _stacks(problem: OpenStacks, order: list[int]) -> Figure:
    pieces, first, last = problem.spans(order)
    rows, steps = np.lexsort((last, first)), np.arange(len(order))
    is_open = (first[rows, None] <= steps) & (steps <= last[rows, None])
    states = is_open.astype(np.uint8) + problem.matrix[pieces[rows]][:, order]
    height = _size(len(rows), 3.5)
    figure = Picture(figsize=(_size(len(order), 6.5), height + 1.3), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=[1.3, height])
    above.stairs(problem.profile(order), fill=True, color=STRONG)
    above.set(ylabel="open stacks")
    above.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    labels = [problem.pieces[piece] for piece in pieces[rows]], [problem.labels[pattern] for pattern in order]
    _draw_grid(
        below,
        states if len(rows) else np.zeros((1, len(order))),
        labels,
        {"stack waits": PALE, "piece is cut": STRONG},
    )
    above.tick_params(axis="x", length=0)
    below.set(xlabel="patterns in order", ylabel="pieces")
    return figure


def _cutting(patterns: list[dict[str, Any]], kerf: float, trim: float) -> Figure:
    drawn, longest = patterns[:_MOST_PATTERNS], max(pattern["stock"] for pattern in patterns)
    figure, axes = new_figure(11, 1.1 + 0.5 * len(drawn))
    colours = matplotlib.colormaps["Set3"]
    hues: dict[tuple[str, float], int] = {}
    blocks, faces = [], []
    for row, pattern in enumerate(drawn):
        axes.barh(row, pattern["stock"], 0.5, color="white", edgecolor=GREY, hatch="////", linewidth=0.5)
        left = trim / 2
        for piece in pattern["pieces"]:
            hue = hues.setdefault((piece["label"], piece["length"]), len(hues))
            # Very many equal pieces are drawn as one block.
            count = piece["count"] if piece["count"] <= _MOST_BLOCKS else 1
            width = piece["count"] // count * (piece["length"] + kerf) - kerf
            for _ in range(count):
                blocks.append(
                    [
                        (left, row - 0.25),
                        (left + width, row - 0.25),
                        (left + width, row + 0.25),
                        (left, row + 0.25),
                    ]
                )
                faces.append(colours(hue % colours.N))
                if count == piece["count"] and width / longest > 0.0065 * (len(shown(piece["length"])) + 1):
                    axes.text(left + width / 2, row, shown(piece["length"]), ha="center", va="center", size=7)
                left += width + kerf
        axes.text(0, row - 0.28, short(_listing(pattern), 200), va="bottom", size=7, clip_on=True)
    axes.add_collection(PolyCollection(blocks, facecolors=faces, edgecolors="black", linewidths=0.4, zorder=2))
    captions = [
        f"#{number}:  {cut['count']} \u00d7 {shown(cut['stock'])}\ncycles {cut['cycles']}"
        for number, cut in enumerate(drawn, 1)
    ]
    axes.set_yticks(range(len(drawn)), captions, size=8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    remark = f" (the first {len(drawn)} of {len(patterns)} patterns)" * (len(drawn) < len(patterns))
    axes.set(xlim=(0, longest * 1.005), ylim=(len(drawn) - 0.5, -0.65), xlabel=f"length{remark}")
    return figure


def _listing(pattern: dict[str, Any]) -> str:
    def named(piece: dict[str, Any]) -> str:
        length = shown(piece["length"])
        return length if piece["label"] == length else f"{short(piece['label'], 16)} {length}"

    return ",  ".join(
        [
            *(f"{piece['count']} \u00d7 {named(piece)}" for piece in pattern["pieces"]),
            f"offcut {shown(pattern['offcut'])}",
        ]
    )


def _convergence(result: Result) -> Figure:
    figure, axes = new_figure(6.5, 3.5)
    seconds = [*(step.seconds for step in result.trace), result.seconds]
    costs = [*(step.cost for step in result.trace), result.cost]
    axes.step(seconds, costs, where="post", color=STRONG, marker=".", label="best so far")
    if result.lower_bound is not None and result.gap < 0.25:
        axes.axhline(result.lower_bound, color=ACCENT, linestyle="--", label="lower bound")
    axes.yaxis.set_major_locator(MaxNLocator(integer=result.problem.integral))
    axes.set(xlabel="seconds", ylabel=result.problem.cost_name, xlim=(0, None))
    axes.legend()
    return figure
