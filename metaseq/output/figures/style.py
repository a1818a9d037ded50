"""The look that all pictures share."""

import base64
import functools
import io
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from metaseq.basics.text import printable

STRONG, PALE, ACCENT, GREY = "#1f5f8b", "#c6dcec", "#e07b1f", "#8a8f94"
_STYLE: Any = {
    "text.parse_math": False,  # Users' labels are text, dollar signs and all.
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "svg.hashsalt": "metaseq",
    "pdf.fonttype": 42,  # Publishers refuse the default, Type 3.
}
MOST_LABELS = 110
WIDTH = 6.5
"""The inches of a line of text in a paper."""

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def styled(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    @functools.wraps(function)
    def in_style(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        with matplotlib.rc_context(_STYLE):
            return function(*arguments, **options)

    return in_style


class Picture(Figure):
    """A figure that keeps its style whoever saves it, and that a notebook shows without pyplot."""

    @styled
    def savefig(self, *arguments: Any, **options: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def new_figure(width: float, height: float) -> tuple[Figure, Axes]:
    figure = Picture(figsize=(width, height), layout="constrained")
    return figure, figure.add_subplot()


def sized_axes(figure: Figure, width: float, height: float) -> Axes:
    figure.set_size_inches(width, height)
    return figure.add_subplot()


def short(label: str, length: int = 24) -> str:
    text = printable(label)
    if len(text) > length:  # The labels of a grid differ in their values.
        text = re.sub(r"(?<=[\[ ])[\w.-]+=", "", text)
    return text if len(text) <= length else f"{text[: length // 2]}\u2026{text[length // 2 + 1 - length :]}"


def label_ticks(axis: Any, labels: Sequence[str]) -> None:
    """Name the cells along an axis: all of them, or every so many where they would not fit."""
    shown = range(0, len(labels), -(-len(labels) // MOST_LABELS) or 1)
    texts = [short(labels[index]) for index in shown]
    is_upright = axis.axis_name == "x" and (len(texts) > 30 or len(texts) * max(map(len, texts), default=0) > 60)
    axis.set_ticks([index + 0.5 for index in shown], texts, rotation=90 * is_upright, size=9 if len(texts) < 40 else 7)
    axis.set_tick_params(length=0)


def render(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=extension, dpi=min(130, 8000 / max(figure.get_size_inches())))
    return buffer.getvalue()


def as_data_url(figure: Figure | bytes) -> str:
    """Of a figure, or of its SVG."""
    svg = figure if isinstance(figure, bytes) else render(figure, "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
