"""How a method looks in every figure of a report. Dashes and marks tell it apart where colours are lost."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from metaseq.output.figures.style import short

MOST_SERIES = 20

# The first seven are those of Okabe and Ito, and the others Paul Tol's. Both sets suit colour-blind readers.
_COLOURS = ["#0072b2", "#d55e00", "#009e73", "#000000", "#cc79a7", "#e69f00", "#56b4e9"]
_COLOURS += ["#882255", "#332288", "#999933", "#117733", "#777777"]
_DASHES = "solid", (0, (5, 2)), (0, (1, 1.3)), (0, (6, 1.5, 1, 1.5))
_MARKS = "os^DvP<X>*"


class Series(NamedTuple):
    """A label, and the `number` that picks its look."""

    label: str
    number: int

    @property
    def colour(self) -> str:
        return _COLOURS[self.number % len(_COLOURS)]

    @property
    def mark(self) -> dict[str, Any]:
        is_hollow = (self.number + self.number // len(_MARKS)) % 2
        return {
            "color": self.colour,
            "marker": _MARKS[self.number % len(_MARKS)],
            "markersize": 5.5,
            "markerfacecolor": "white" if is_hollow else self.colour,
        }

    @property
    def line(self) -> dict[str, Any]:
        return self.mark | {"linestyle": _DASHES[self.number % len(_DASHES)], "linewidth": 1.4}

    @property
    def text(self) -> str:
        return short(self.label, 44)


def name_rows(axes: Axes, labels: Sequence[str]) -> None:
    """One row for each label, from the top down."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", alpha=0.25)
    axes.set_axisbelow(True)
