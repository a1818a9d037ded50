"""The cutting diagram."""

from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from metaseq.output.figures.style import GREY, short, sized_axes
from metaseq.problems.cutting.plans import Plan, exact, plain
from metaseq.problems.cutting.problem import Cutting

_MOST_PATTERNS = 150


_MOST_BLOCKS = 60


def draw(problem: Cutting, plan: Plan, figure: Figure) -> None:
    patterns, kerf, trim = problem.describe(plan)["patterns"], float(problem.kerf), float(problem.trim)
    by_value = {plain(length): length for length in problem.wording.written}

    def shown(length: float) -> str:
        return problem.wording.show(by_value.get(length) or exact(length, "a length"))

    drawn, longest = patterns[:_MOST_PATTERNS], max(pattern["stock"] for pattern in patterns)
    axes = sized_axes(figure, 11, 1.1 + 0.55 * len(drawn))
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
        axes.text(0, row - 0.28, short(_listing(pattern, shown), 200), va="bottom", size=7, clip_on=True)
    axes.add_collection(PolyCollection(blocks, facecolors=faces, edgecolors="black", linewidths=0.4, zorder=2))
    captions = []
    for number, cut in enumerate(drawn, 1):
        caption = f"#{number}:  {cut['count']} \u00d7 {shown(cut['stock'])}"
        if "material" in cut:
            caption += f"\n{short(cut['material'])}"
        if problem.saw_capacity:
            caption += f"\ncycles {cut['cycles']}"
        captions.append(caption)
    axes.set_yticks(range(len(drawn)), captions, size=8)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    x_title = problem.wording.titled("length")
    if len(drawn) < len(patterns):
        x_title += f" (the first {len(drawn)} of {len(patterns)} patterns)"
    axes.set(xlim=(0, longest * 1.005), ylim=(len(drawn) - 0.5, -0.65), xlabel=x_title)


def _listing(pattern: dict[str, Any], shown: Callable[[float], str]) -> str:
    def named(piece: dict[str, Any]) -> str:
        length = shown(piece["length"])
        return length if piece["label"] == str(piece["length"]) else f"{short(piece['label'], 16)} {length}"

    return ",  ".join(
        [
            *(f"{piece['count']} \u00d7 {named(piece)}" for piece in pattern["pieces"]),
            f"{'remnant' if pattern.get('remnant') else 'offcut'} {shown(pattern['offcut'])}",
        ]
    )
