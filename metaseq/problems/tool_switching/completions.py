"""Bounds on the switches that a set of jobs still needs after a given job.

An order costs at least what its stretches cost apart, if each begins with the last job of the one before. It also costs
no less than without one of its jobs. So a set's bounds follow from those of smaller sets, by the true costs of two and
of three jobs in a row. The table covers the largest jobs, and grows by a row at a time while a search uses it.
"""

import numpy as np
from numpy.typing import NDArray

from metaseq.compiler.arrays import Ints, Pointer
from metaseq.compiler.bitsets import contains
from metaseq.compiler.jit import inlined, outlined
from metaseq.compiler.llvm import advance, highest_bit, members_in, pointer_to
from metaseq.compiler.struct import Struct, aligned_zeros
from metaseq.compiler.vectors import load, maximum, minimum, store
from metaseq.problems.tool_switching.recurrence import Jobs

LANES = 32
"""A lane for each job. A larger instance has no table."""
_MOST_COVERED = 20
_MOST_SWITCHES = 1000
"""For two or three jobs, so that a sum fits 16 bits."""


class Completions(Struct):
    covered: Ints  # the jobs that the sets' bits stand for
    pairs: NDArray[np.int16]  # [second, first]
    triples: NDArray[np.int16]  # [second, third, first]
    bounds: NDArray[np.int16]  # [set, the job before it]
    filled: int


def make_completions(jobs: Jobs) -> Completions:
    size = len(jobs.tools) - 1 if len(jobs.tools) - 1 <= LANES else 0
    covered = np.argsort(-jobs.tool_counts[:size], kind="stable")[:_MOST_COVERED]
    tools = np.zeros((LANES, jobs.tools.shape[1]), np.int64)
    tools[:size] = jobs.tools[:size]

    def switches(unions: Ints) -> Ints:
        return np.clip(
            np.bitwise_count(unions.view(np.uint64)).sum(axis=-1, dtype=np.int64) - jobs.capacity, 0, _MOST_SWITCHES
        )

    own = tools[covered]
    pairs = switches(own[:, None] | tools)
    triples = np.maximum(switches(own[:, None, None] | own[:, None] | tools), pairs[:, None] + pairs[:, covered, None])
    return Completions(
        covered=covered,
        pairs=pairs.astype(np.int16, order="C"),
        triples=np.minimum(triples, _MOST_SWITCHES).astype(np.int16, order="C"),
        bounds=aligned_zeros((2 ** len(covered), LANES), np.int16),
        filled=1,
    )


@outlined
def extend(table: Completions) -> None:
    """Fill in the next row, if there is one."""
    jobs, bounds, covered = table.filled, pointer_to(table.bounds), pointer_to(table.covered)
    if jobs == len(table.bounds):
        return
    most = load(bounds, 0, LANES)
    least = unlimited = most + (2**15 - 1)
    for second in members_in(jobs, 0):
        rest = jobs ^ 1 << second
        by_two = load(pointer_to(table.pairs), second * LANES, LANES) + bounds[rest * LANES + covered[second]]
        by_three = unlimited if rest else by_two
        for third in members_in(rest, 0):
            triple = load(pointer_to(table.triples), (second * len(table.covered) + third) * LANES, LANES)
            by_three = minimum(by_three, triple + bounds[(rest ^ 1 << third) * LANES + covered[third]])
        least, most = minimum(least, maximum(by_two, by_three)), maximum(most, load(bounds, rest * LANES, LANES))
    store(bounds, jobs * LANES, maximum(least, most))
    table.filled += 1


@inlined
def bounds_after(table: Completions, done: Pointer) -> Pointer:
    """By job, modulo `LANES`: the switches that those not `done` need at least if it comes next."""
    left = 0
    for bit in range(highest_bit(table.filled)):
        left |= (not contains(done, table.covered[bit])) << bit
    return advance(pointer_to(table.bounds), left * LANES)
