"""Routing with time windows: the shortest routes from a depot that keep to the vans' capacity and to every window.

A block's summary is that of Vidal, Crainic, Gendreau and Prins (2013). A van that comes late goes back in time to the
end of the window, and that "warp" is its violation.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

DEPOT = -1
_VRPLIB_KEYS = "VEHICLES", "CAPACITY", "SERVICE_TIME"


class Sites(NamedTuple):
    """The depot comes last."""

    legs: np.ndarray
    demand: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray
    capacity: int


def length(sites, van, stops):
    total = sites.legs[DEPOT, stops[0]] + sites.legs[stops[-1], DEPOT]
    for step in range(1, len(stops)):
        total += sites.legs[stops[step - 1], stops[step]]
    return total


def leg(sites, first, second):
    return sites.legs[first, second]


def single(sites, stop):
    """The first and last stop, the load, the duration, the warp, and the earliest and latest good start."""
    return stop, stop, sites.demand[stop], sites.service[stop], 0, sites.opens[stop], sites.closes[stop]


def join(sites, left, right):
    first, left_last, left_load, left_duration, left_warp, left_earliest, left_latest = left
    right_first, last, right_load, right_duration, right_warp, right_earliest, right_latest = right
    travel = sites.legs[left_last, right_first]
    offset = left_duration - left_warp + travel
    wait = max(right_earliest - offset - left_latest, 0)
    warp = max(left_earliest + offset - right_latest, 0)
    duration = left_duration + travel + wait + right_duration
    earliest = max(right_earliest - offset, left_earliest) - wait
    latest = min(right_latest - offset, left_latest) + warp
    return first, last, left_load + right_load, duration, left_warp + warp + right_warp, earliest, latest


def excess(sites, route):
    return max(route[2] - sites.capacity, 0) + route[4]


def model(sites, vans):
    distance = ms.Links(leg, depot=DEPOT, symmetric=True)
    constraints = ms.Blocks(single, join, violation=excess, depot=DEPOT)
    customers = len(sites.demand) - 1
    return ms.CustomSequences(length, sites, customers, vans, declarations=[distance, constraints], sequence="van")


def from_table(table, vans, capacity):
    """The rows hold x, y, demand, the window and the service time, the depot's first. Times are counted in tenths."""
    table = np.roll(table, -1, axis=0)
    places = table[:, :2]
    legs = np.floor(10 * np.linalg.norm(places[:, None] - places, axis=2)).astype(np.int64)
    opens, closes, service = 10 * table[:, 3:].T
    return model(Sites(legs, table[:, 2], opens, closes, service, capacity), vans)


def read(path):
    """Read a table in Solomon's format, or a file of VRPLIB."""
    if Path(path).suffix == ".vrp":
        return read_vrplib(path)
    rows = [line.split() for line in Path(path).read_text().splitlines()]
    (vans, capacity), *table = ([int(word) for word in row] for row in rows if row and row[0].isdecimal())
    return from_table(np.array(table)[:, 1:], vans, capacity)


def read_vrplib(path):
    head, *sections, _ = re.split(r"\w+_SECTION", Path(path).read_text())
    vans, capacity, service = (int(re.search(rf"{key}\s*:\s*(\d+)", head)[1]) for key in _VRPLIB_KEYS)
    table = np.hstack([np.loadtxt(section.splitlines(), np.int64)[:, 1:] for section in sections])
    services = np.append(0, np.full(len(table) - 1, service))
    return from_table(np.column_stack([table, services]), vans, capacity)


def generate(customers, seed=0, vans=None):
    """Each van has a shift that is long enough for its share of the customers."""
    rng = np.random.default_rng(seed)
    vans = vans or customers // 4 + 1
    shift = 200 + 150 * customers // vans
    middles = rng.integers(80, shift - 120, customers)
    windows = middles[:, None] + np.outer(rng.integers(5, shift // 6, customers), [-1, 1])
    places, demand = rng.integers(0, 100, (customers, 2)), rng.integers(1, 30, customers)
    table = np.column_stack([places, demand, windows.clip(0, shift - 90), np.full(customers, 10)])
    return from_table(np.vstack([[50, 50, 0, 0, shift, 0], table]), vans, 40 * customers // vans + 30)
