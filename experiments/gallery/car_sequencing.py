"""Car sequencing: of any few cars in a row, only so many should need each option. Count the rows that have more."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

import metaseq as ms

SEEN = -1


class Line(NamedTuple):
    """Of `window[option]` cars in a row, `most[option]` may need it. `needs` has a row for each kind of car."""

    most: np.ndarray
    window: np.ndarray
    needs: np.ndarray


def overloads(line, order):
    total = 0
    for option, window in enumerate(line.window):
        count = 0
        for position, kind in enumerate(order):
            count += line.needs[kind, option]
            if position >= window:
                count -= line.needs[order[position - window], option]
            if position >= window - 1 and count > line.most[option]:
                total += 1
    return total


def ones_in(bits):
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


def append(line, state, kind):
    """The state has, for each option, a bit for each of the last cars. Its last number says how many cars those are."""
    added = 0
    longest = 0
    for option, window in enumerate(line.window):
        bits = state[option] << 1 | line.needs[kind, option]
        added += state[SEEN] >= window - 1 and ones_in(bits) > line.most[option]
        state[option] = bits & ((1 << (window - 1)) - 1)
        longest = max(longest, window)
    state[SEEN] = min(state[SEEN] + 1, longest)
    return added


def model(line, cars):
    """There are so many `cars` of each kind."""
    states = ms.States([0] * (len(line.window) + 1), append)
    return ms.CustomProblem(overloads, line, len(cars), copies=cars, declarations=states, lower_bound=0, element="kind")


def read(path):
    """Read a file in CSPLib's format."""
    _, most, window, *kinds = (np.array(row.split(), np.int64) for row in Path(path).read_text().strip().splitlines())
    table = np.array(kinds)
    return model(Line(most, window, table[:, 2:]), table[:, 1])


def generate(cars, seed=0, load=0.95):
    """Each option is needed by the share `load` of the cars that its station could take."""
    rng = np.random.default_rng(seed)
    most, window = np.array([[1, 2, 1, 2, 1], [2, 3, 3, 5, 5]])
    needs = rng.permuted(np.arange(cars)[:, None] < load * cars * most / window, axis=0)
    kinds, counts = np.unique(needs.astype(np.int64), axis=0, return_counts=True)
    return model(Line(most, window, kinds), counts)
