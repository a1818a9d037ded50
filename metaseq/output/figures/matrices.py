"""A matrix of states as a picture, a cell for each row and step."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from numpy.typing import NDArray

from metaseq.output.figures.style import MOST_LABELS, label_ticks


def inches_for(cells: int, least: float) -> float:
    return max(least, 2 + 0.125 * min(cells, MOST_LABELS))


def draw_matrix(
    axes: Axes, states: NDArray[Any], labels: tuple[Sequence[str], Sequence[str]], key: dict[str, str]
) -> None:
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
