"""Orienteering: the closed tour from a base that collects the greatest score, within a limit on its length."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

BASE = -1


class Course(NamedTuple):
    """The base comes last."""

    legs: np.ndarray
    scores: np.ndarray


def collected(course, tour):
    total = 0
    for place in tour:
        total += course.scores[place]
    return total


def score(course, place):
    return course.scores[place]


def leg(course, first, second):
    return course.legs[first, second]


def model(course, limit):
    """The base's own score is not counted."""
    length = ms.Links(leg, depot=BASE, symmetric=True, limit=limit)
    return ms.CustomProblem(
        collected,
        course,
        len(course.scores) - 1,
        maximize=True,
        optional=True,
        declarations=[ms.Sums(score), length],
        element="place",
        cost_name="score",
    )


def from_places(places, scores, limit):
    """The first place is the base."""
    places = np.roll(places, -1, axis=0)
    legs = np.floor(np.linalg.norm(places[:, None] - places, axis=2) + 0.5).astype(np.int64)
    return model(Course(legs, np.roll(scores, -1)), limit)


def read(path):
    """Read a file of OPLib with places in the plane."""
    head, places, scores, _ = re.split(r"\w+_SECTION", Path(path).read_text())
    limit = int(re.search(r"COST_LIMIT\s*:\s*(\d+)", head)[1])
    return from_places(np.loadtxt(places.splitlines())[:, 1:], np.loadtxt(scores.splitlines(), np.int64)[:, 1], limit)


def generate(places, seed=0):
    """The limit is about half the length of a tour through all places."""
    rng = np.random.default_rng(seed)
    return from_places(rng.integers(0, 1000, (places + 1, 2)), rng.integers(1, 101, places + 1), int(380 * places**0.5))
