"""Axes for times and for gaps, with ticks that can be read."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.scale import AsinhScale
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator
from numpy.typing import ArrayLike

_UNITS = (1, "s"), (1e-3, "ms"), (1e-6, "\u00b5s")
_MOST_STRETCH = 1000
_MARGIN = 0.04


def time_axis(axes: Axes, first: float, last: float) -> None:
    """Make the x axis a logarithmic axis of time, at least a decade long."""
    first = min(first, last / 10)
    axes.set(xscale="log", xlim=(first, last), xlabel="time")
    decades = math.log10(last / first)
    axes.xaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(decades)))
    axes.xaxis.set_major_formatter(_time_text)
    axes.xaxis.set_minor_formatter(NullFormatter())


def _ticks_in_a_decade(decades: float) -> tuple[int, ...]:
    """The more decades an axis spans, the fewer ticks each decade has room for."""
    if decades < 2.2:
        return (1, 2, 5)
    if decades < 4:
        return (1, 3)
    return (1,)


def _time_text(seconds: float, _: Any = None) -> str:
    length, unit = next((pair for pair in _UNITS if seconds >= 0.999 * pair[0]), _UNITS[-1])
    return f"{seconds / length:g} {unit}"


def gap_axis(axes: Axes, name: str, values: ArrayLike, detail: ArrayLike, most_ticks: int = 10) -> None:
    """Fit the axis "x" or "y" to 0 and all `values`. Where the `detail` is far smaller, stretch what lies near 0."""
    axis: Axis = getattr(axes, f"{name}axis")
    low, high = (float(extreme.reduce(values, axis=None, initial=0)) for extreme in (np.fmin, np.fmax))
    if high - low < 1e-9:
        high = 1
    sizes, reach = np.abs(detail), max(-low, high)
    width = max(float(sizes[sizes > 1e-9].min(initial=reach)), reach / _MOST_STRETCH)
    if width < reach / 15:
        axes.set(**{f"{name}scale": AsinhScale(axis, linear_width=width)})
    scale = axis.get_transform()
    start, end = scale.transform(np.array([low, high]))
    margin = _MARGIN * (end - start)
    axes.set(**{f"{name}lim": scale.inverted().transform(np.array([start - margin, end + margin]))})
    if axis.get_scale() == "linear":
        ticks = MaxNLocator(most_ticks, steps=[1, 2, 5, 10]).tick_values(low, high)
    else:
        ticks = _spaced(
            lambda tick: float(scale.transform(np.array([tick]))[0]), width, reach, (end - start) / most_ticks
        )
    places = scale.transform(np.array(ticks, float))
    # The margin is room for marks, and no reason to show a gap that never occurs.
    lowest = start - margin if low < 0 else start
    axis.set_ticks([tick for tick, at in zip(ticks, places) if lowest - 1e-12 <= at <= end + margin])
    axis.set_major_formatter(lambda value, _: f"{value:zg}".replace("-", "\u2212"))
    axis.set_minor_locator(NullLocator())


def _spaced(place_of: Callable[[float], float], least: float, most: float, distance: float) -> list[float]:
    """Choose round values of both signs whose places keep this distance. Powers of ten go first."""
    powers = range(math.ceil(math.log10(most)), math.floor(math.log10(least)) - 2, -1)
    kept = [0.0]
    for factors in (1,), (2, 5):
        for tick in (factor * 10.0**power for power in powers for factor in factors):
            if all(abs(place_of(tick) - place_of(other)) >= distance for other in kept):
                kept.append(tick)
    return sorted({*kept, *(-tick for tick in kept)})
