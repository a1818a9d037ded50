"""A quick lower bound on the switches, from pairs of jobs.

Two jobs in a row need |union| - capacity switches. An order is a path, and so costs at least the lightest
spanning tree (Laporte, Salazar-González and Semet 2004). Small jobs make that tree light, since all others
hang on them. But leaving jobs out gives a bound too, so we take the best number of the largest, and then
add Held and Karp's penalties, which push the tree towards a path.
"""

import math

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.bitsets import count_common
from metaseq.compiler.jit import kernel
from metaseq.compiler.llvm import pointer_to
from metaseq.problems.tool_switching.recurrence import Jobs

_WORK = 3_000_000
"""Roughly the steps that each stage may take, which keeps the bound within a few milliseconds."""
_SUBSETS = 8
_ROUNDS = 30


def spanning_tree_bound(jobs: Jobs) -> int:
    """The tools that are loaded at the start count as one more job."""
    most = min(math.isqrt(_WORK // max(jobs.tools.shape[1], 4)), len(jobs.tools))
    distances = np.zeros((most, most))
    _pair_switches(jobs, np.argsort(-jobs.tool_counts, kind="stable")[:most], distances)
    counts = {max(most * share // _SUBSETS, 2) for share in range(1, _SUBSETS + 1)}
    best = max(sorted(counts), key=lambda count: _path_bound(distances, count, 1))
    return math.ceil(_path_bound(distances, best, min(max(_WORK // best**2, 1), _ROUNDS)) - 1e-6)


@kernel
def _pair_switches(jobs: Jobs, chosen: Ints, distances: Floats) -> None:
    tools, counts = jobs.tools, jobs.tool_counts
    for row in range(len(chosen)):
        for column in range(row):
            first, second = chosen[row], chosen[column]
            shared = count_common(pointer_to(tools[first]), pointer_to(tools[second]), tools.shape[1])
            distances[row, column] = max(counts[first] + counts[second] - shared - jobs.capacity, 0)
            distances[column, row] = distances[row, column]


def _path_bound(distances: Floats, count: int, rounds: int) -> float:
    """A bound on the shortest path through the first `count` jobs.

    With its two ends counted once more, a path meets every job twice. So any penalty on a job's edges
    adds a constant to all paths, and can be taken off the lightest tree again.
    """
    scratch = np.zeros(count), np.zeros(count), np.zeros(count, np.int64), np.zeros(count, np.int64)
    return _penalise_trees(distances, rounds, scratch)


@kernel
def _penalise_trees(distances: Floats, rounds: int, scratch: tuple[Floats, Floats, Ints, Ints]) -> float:
    penalties, reach, excess, nearest = scratch
    count, best = len(penalties), 0.0
    for done in range(rounds):
        weight, lowest, latest = 0.0, 0, 0
        for job in range(count):
            reach[job], excess[job], weight = np.inf, -2, weight - 2 * penalties[job]
            lowest = job if penalties[job] < penalties[lowest] else lowest
        second = int(lowest == 0)
        for job in range(count):
            second = job if job != lowest and penalties[job] < penalties[second] else second
        for end in lowest, second:
            weight, excess[end] = weight + penalties[end], excess[end] + 1
        for _ in range(count - 1):  # Prim's algorithm. A job in the tree has the reach -inf.
            reach[latest], closest = -np.inf, -1
            for job in range(count):
                length = distances[latest, job] + penalties[latest] + penalties[job]
                if length < reach[job]:
                    reach[job], nearest[job] = length, latest
                if reach[job] > -np.inf and (closest < 0 or reach[job] < reach[closest]):
                    closest = job
            weight, latest = weight + reach[closest], closest
            excess[closest] += 1
            excess[nearest[closest]] += 1
        best = max(best, weight)
        for job in range(count):
            penalties[job] += 0.1 * best / count * (1 - done / rounds) * min(excess[job], 3)
    return best
