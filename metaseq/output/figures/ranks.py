"""The critical-difference diagram, after Demšar (2006)."""

from collections.abc import Mapping, Sequence

from matplotlib.figure import Figure

from metaseq.output.figures.series import Series
from metaseq.output.figures.style import WIDTH, new_figure, short, styled


@styled
def critical_difference(ranks: Mapping[Series, float], ties: Sequence[range]) -> Figure:
    """Methods by their mean rank, the best first. A bar joins each of the `ties`, which are positions in that order."""
    count, places, on_the_left = len(ranks), list(ranks.values()), (len(ranks) + 1) // 2
    below_bars = 0.6 + 0.45 * len(ties)
    depth = below_bars + on_the_left
    figure, axes = new_figure(WIDTH, 0.6 + 0.22 * depth)
    overhang = 0.05 * (count - 1)
    for position, (series, rank) in enumerate(ranks.items()):
        is_left = position < on_the_left
        level = below_bars + 0.4 + (position if is_left else count - 1 - position)
        edge = 1 - overhang if is_left else count + overhang
        axes.plot([rank, rank, edge], [0, level, level], color="black", linewidth=0.7)
        axes.plot(rank, 0, clip_on=False, zorder=4, **series.mark)
        label, side = short(series.label, 30), "right" if is_left else "left"
        text = f"{label}  {rank:.2f} " if is_left else f" {rank:.2f}  {label}"
        axes.text(edge, level, text, ha=side, va="center")
    for level, tie in enumerate(ties):
        ends = [places[tie[0]] - overhang / 4, places[tie[-1]] + overhang / 4]
        axes.plot(ends, [0.6 + 0.45 * level] * 2, color="black", linewidth=3, solid_capstyle="butt")
    axes.set(xlim=(1 - overhang, count + overhang), ylim=(depth, 0), yticks=[], xlabel="mean rank")
    axes.set_xticks(range(1, count + 1, 1 + (count > 12)))
    axes.xaxis.set_ticks_position("top")
    axes.xaxis.set_label_position("top")
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set(visible=True, bounds=(1, count))
    return figure
