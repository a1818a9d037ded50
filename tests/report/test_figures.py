import itertools

import numpy as np
import pytest

import metaseq as ms
from metaseq.output.figures.series import MOST_SERIES, Series
from tests.report.stored import ladder, store_costs

CASES = {
    "two": (ladder(2), {}),
    "twelve": (ladder(12, step=0.01) | {"m11": [[900]] * 14}, {}),
    "maximum": (ladder(3), {"maximize": True}),
    "zeros": ({"a": [[0, 0]] * 3, "b": [[0, 7], [40, 0], [0, 0]]}, {}),
    "failures": ({"a": [[5, None], [6, 7]], "b": [[None], [None]], "c": [[8], [9]]}, {}),
    "one run": ({"a": [[5]]}, {}),
}


def shown_ticks(axis):
    low, high = sorted(axis.get_view_interval())
    return [(at, label) for at, label in zip(axis.get_ticklocs(), axis.get_ticklabels()) if low <= at <= high]


@pytest.mark.parametrize("case", CASES)
def test_every_axis_can_be_read(case, tmp_path):
    costs, columns = CASES[case]
    figures = ms.Report(store_costs(tmp_path, costs, **columns)).figures
    for name, figure in figures.items():
        figure.draw_without_rendering()
        for axes in figure.axes:
            assert len(shown_ticks(axes.xaxis)) >= 2, name
            for axis in axes.xaxis, axes.yaxis:
                boxes = [label.get_window_extent() for _, label in shown_ticks(axis)]
                assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes)), name
    (axes,) = figures["convergence-1"].axes
    assert min(at for at, _ in shown_ticks(axes.yaxis)) == 0
    assert axes.transData.transform((1, 0))[1] - axes.bbox.y0 < 0.05 * axes.bbox.height
    assert [text.get_text() for text in axes.texts] == ["time limit"]


def test_curves_end_at_the_tables_figures_and_show_gaps_below_the_reference(tmp_path):
    costs = {"a": [[90, 100], [100], [110, 120, None]]}
    report = ms.Report(store_costs(tmp_path, costs, [100] * 3))
    gaps, reached = (report.figures[name].axes[0] for name in ("convergence-1", "time-to-target-1"))
    assert gaps.lines[0].get_ydata()[[0, -1]] == pytest.approx([320 / 3, report.tables["groups"]["gap %"][0].as_py()])
    assert gaps.lines[0].get_xdata()[-1] > 1
    assert gaps.collections[0].get_paths()[0].vertices[:, 1].min() == pytest.approx(-5)
    assert gaps.get_ylim()[0] < -5
    assert reached.lines[0].get_ydata()[[0, -1]] == pytest.approx([0, 200 / 3])


def test_the_diagram_joins_what_cannot_be_told_apart(tmp_path):
    costs = ladder(4) | {"m2": [[101 + index + (-1) ** index / 2] for index in range(14)]}
    (axes,) = ms.Report(store_costs(tmp_path, costs)).figures["ranks"].axes
    (bar,) = (line for line in axes.lines if line.get_linewidth() == 3)
    assert np.round(bar.get_xdata(), 1).tolist() == [2.5, 2.5]


def test_methods_differ_without_colour():
    looks = [Series("", number).line for number in range(MOST_SERIES)]
    assert len({(look["marker"], look["markerfacecolor"] == "white") for look in looks}) == MOST_SERIES
    assert all(one["linestyle"] != other["linestyle"] for one, other in itertools.pairwise(looks))
