"""Capacitated routing: the shortest routes from a depot on which no van carries more than its capacity."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

DEPOT = -1


class Sites(NamedTuple):
    """The depot comes last."""

    legs: np.ndarray
    demand: np.ndarray


def length(sites, van, stops):
    total = sites.legs[DEPOT, stops[0]] + sites.legs[stops[-1], DEPOT]
    for step in range(1, len(stops)):
        total += sites.legs[stops[step - 1], stops[step]]
    return total


def leg(sites, first, second):
    return sites.legs[first, second]


def load(sites, stop):
    return sites.demand[stop]


def model(sites, capacity):
    """The fleet is unlimited, so it gets more vans than a good plan can use."""
    vans = int(1.3 * sites.demand.sum() / capacity) + 5
    declarations = [ms.Links(leg, depot=DEPOT, symmetric=True), ms.Sums(load, limit=capacity)]
    return ms.CustomSequences(length, sites, len(sites.demand) - 1, vans, declarations=declarations, sequence="van")


def from_places(places, demand, capacity):
    """The first place is the depot."""
    x, y = np.roll(places, -1, axis=0).T.astype(np.float32)
    legs = np.array([np.hypot(x - east, y - north, dtype=float) + 0.5 for east, north in zip(x, y)], np.int32)
    return model(Sites(legs, np.roll(demand, -1)), capacity)


def read(path):
    """Read a file of VRPLIB with places in the plane."""
    head, places, demand, _ = re.split(r"\w+_SECTION", Path(path).read_text())
    capacity = int(re.search(r"CAPACITY\s*:\s*(\d+)", head)[1])
    return from_places(
        np.loadtxt(places.splitlines())[:, 1:], np.loadtxt(demand.splitlines(), np.int64)[:, 1], capacity
    )


def generate(customers, seed=0, stops_a_van=10):
    rng = np.random.default_rng(seed)
    demand = np.append(0, rng.integers(1, 100, customers))
    return from_places(rng.integers(0, 1000, (customers + 1, 2)), demand, max(50 * stops_a_van, 100))
