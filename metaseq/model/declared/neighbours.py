"""Which elements belong near each other."""

import operator
from typing import Any

import numpy as np

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.user_code import UserCode
from metaseq.model.declared.arguments import Bare
from metaseq.model.declared.forms import Form
from metaseq.model.incidence import WIDEST, Lists, keep_nearest
from metaseq.model.measures import Function

_FARTHEST = np.finfo(float).max
"""An infinite link counts as this, so that every row is filled."""


def as_lists(near: Any, size: int) -> Lists:
    """A user's row of neighbours for each element. An element is no neighbour of itself."""
    try:
        rows = [[operator.index(other) for other in row] for row in near]
    except TypeError:
        raise InputError("near must list, for each element, the indices of its neighbours") from None
    if len(rows) != size or not all(0 <= other < size for row in rows for other in row):
        raise InputError(f"near needs a row for each of {size} elements, with indices from 0 to {size - 1}")
    rows = [[other for other in row if other != element] for element, row in enumerate(rows)]
    return Lists(np.cumsum([0, *map(len, rows)]), np.array([other for row in rows for other in row], np.int64))


def find_nearest(nearest: Function, data: Any, size: int) -> Lists:
    """The lists that a function from `nearest_by_link` gives."""
    found = np.zeros((size, min(WIDEST, size - 1)), np.int64)
    if found.size:
        nearest(Bare(value=data), found, np.zeros(found.shape[1]))
    return Lists(np.arange(size + 1) * found.shape[1], found.ravel())


def nearest_by_link(code: UserCode, form: Form, sign: int) -> Function:
    link, symmetric = code.jitted(form.function("link"), inline=True), form.symmetric

    @code.entry
    def nearest(data: Bare, found: Ints, distances: Floats) -> None:
        """Fill each row of `found` with the elements that are cheapest to go to or to come from."""
        for element in range(len(found)):
            for place in range(len(distances)):
                distances[place] = np.inf
            for other in range(len(found)):
                if other == element:
                    continue
                distance = float(sign * link(data.value, element, other))
                if not symmetric:
                    distance = min(distance, float(sign * link(data.value, other, element)))
                keep_nearest(found[element], distances, other, distance if distance < _FARTHEST else _FARTHEST)

    return nearest
