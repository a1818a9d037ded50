"""Keep Tool Needed Soonest (Tang and Denardo 1988), written plainly. It is the reference for all else."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from metaseq.compiler.arrays import Bools, Ints, Order


class ToolChange(NamedTuple):
    """The tools to take out and to put in before a job, as indices."""

    job: int
    remove: Ints
    insert: Ints


def ktns(needs: Bools, capacity: int, order: Order, loaded: Bools) -> Iterator[ToolChange]:
    """Load tools when they are needed, and make room by removing those that are needed last."""
    wanted = needs.T[order]
    next_use = np.full((len(order) + 1, len(needs)), len(order), np.int32)
    for step in reversed(range(len(order))):
        next_use[step] = np.where(wanted[step], step, next_use[step + 1])
    magazine = loaded.copy()
    for step, job in enumerate(order.tolist()):
        insert = np.flatnonzero(wanted[step] & ~magazine)
        magazine[insert] = True
        present = np.flatnonzero(magazine)
        remove = np.sort(present[np.argsort(next_use[step, present], kind="stable")[capacity:]])
        magazine[remove] = False
        yield ToolChange(job, remove, insert)
