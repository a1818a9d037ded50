"""One tour with time windows: the shortest from a depot that reaches every stop in time. Waiting is free.

A block's summary is that of Vidal, Crainic, Gendreau and Prins (2013), as in `routing_with_windows`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

DEPOT = -1


class Sites(NamedTuple):
    """The depot comes last. A leg includes the service at its start."""

    legs: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


def length(sites, stops):
    total = sites.legs[DEPOT, stops[0]] + sites.legs[stops[-1], DEPOT]
    for step in range(1, len(stops)):
        total += sites.legs[stops[step - 1], stops[step]]
    return total


def leg(sites, first, second):
    return sites.legs[first, second]


def single(sites, stop):
    """The first and last stop, the duration, the warp, and the earliest and latest good start."""
    return stop, stop, 0.0, 0.0, sites.opens[stop], sites.closes[stop]


def join(sites, left, right):
    first, left_last, left_duration, left_warp, left_earliest, left_latest = left
    right_first, last, right_duration, right_warp, right_earliest, right_latest = right
    travel = sites.legs[left_last, right_first]
    offset = left_duration - left_warp + travel
    wait = max(right_earliest - offset - left_latest, 0.0)
    warp = max(left_earliest + offset - right_latest, 0.0)
    duration = left_duration + travel + wait + right_duration
    earliest = max(right_earliest - offset, left_earliest) - wait
    latest = min(right_latest - offset, left_latest) + warp
    return first, last, duration, left_warp + warp + right_warp, earliest, latest


def lateness(sites, tour):
    return tour[3]


def model(legs, windows):
    """The first site is the depot."""
    sites = Sites(np.roll(legs, -1, (0, 1)), *np.roll(windows, -1, axis=0).T)
    declarations = [ms.Links(leg, depot=DEPOT), ms.Blocks(single, join, violation=lateness, depot=DEPOT)]
    return ms.CustomProblem(length, sites, len(legs) - 1, declarations=declarations, element="stop")


def read(path):
    """Read the number of sites, the matrix and the windows."""
    size, *numbers = map(float, Path(path).read_text().split("#")[0].split())
    legs, windows = np.split(np.array(numbers), [int(size) ** 2])
    return model(legs.reshape(int(size), -1), windows.reshape(-1, 2))


def generate(stops, seed=0, width=160):
    """The windows lie around the times of a tour that goes to one of the nearest stops each time."""
    rng = np.random.default_rng(seed)
    places = rng.integers(0, 50, (stops + 1, 2))
    legs = np.floor(np.linalg.norm(places[:, None] - places, axis=2))
    arrivals, last, waiting = np.zeros(stops + 1), 0, list(range(1, stops + 1))
    while waiting:
        stop = waiting.pop(np.argmin(legs[last, waiting] + rng.uniform(0, 15, len(waiting))))
        arrivals[stop], last = arrivals[last] + legs[last, stop], stop
    windows = arrivals[:, None] + rng.integers(0, width // 2 + 1, (stops + 1, 2)) * [-1, 1]
    windows[0] = 0, windows.max() + legs.max()
    return model(legs, windows.clip(0))
