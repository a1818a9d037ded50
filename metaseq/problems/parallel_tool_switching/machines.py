"""The machines of a shop, and the times that its jobs take on them."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError, naming
from metaseq.compiler.arrays import Floats
from metaseq.model.permutation import make_labels
from metaseq.problems.tool_switching.magazine import checked_magazine

MOST_MACHINES = 1000
_LONGEST = 1e12


class Machine(NamedTuple):
    """A machine holds `capacity` tools, and takes `switch_time` to switch one.

    The other fields are as in `ToolSwitching`.
    """

    capacity: int
    switch_time: float = 1
    loaded: tuple[str, ...] = ()
    name: str | None = None
    pockets: Any = ()


def checked_machines(
    given: Iterable[Machine | Sequence[Any]], tools: Sequence[str], fixed: Sequence[str]
) -> tuple[Machine, ...]:
    try:
        machines = [Machine(*machine) for machine in given]
    except TypeError:
        raise InputError("machines must be a list of Machine(capacity, switch_time, loaded, name)") from None
    if not 1 <= len(machines) <= MOST_MACHINES:
        raise InputError(f"there must be 1 to {MOST_MACHINES:,} machines, not {len(machines):,}")
    names = [number if machine.name is None else machine.name for number, machine in enumerate(machines, start=1)]
    checked: list[Machine] = []
    for (capacity, switch_time, loaded, _, pockets), name in zip(machines, make_labels(names, len(names), "machine")):
        with naming(f"machine {name!r}"):
            if not (isinstance(switch_time, numbers.Real) and 0 <= switch_time <= _LONGEST):
                raise InputError(f"the switch time must be a number of 0 or more, not {switch_time!r}")
            loaded, pockets = checked_magazine(capacity, [*fixed, *loaded], pockets, tools)
        checked.append(Machine(int(capacity), float(switch_time), loaded, name, pockets))
    return tuple(checked)


def checked_times(given: ArrayLike, machines: int, jobs: Sequence[str]) -> Floats:
    """Return a row of times for each machine. Where a job cannot run, its time is infinite."""
    try:
        times = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError("times must be numbers: one for each job, or a row of them for each machine") from None
    if times.shape not in ((len(jobs),), (machines, len(jobs))):
        raise InputError(f"times must have the shape ({len(jobs)},) or ({machines}, {len(jobs)}), not {times.shape}")
    times = np.broadcast_to(times, (machines, len(jobs))).copy()
    is_valid = ((times >= 0) & (times <= _LONGEST)) | (times == math.inf)
    if not is_valid.all():
        machine, job = np.argwhere(~is_valid)[0]
        raise InputError(f"job {jobs[job]!r} has the time {times[machine, job]:g}; give 0 to 1e12, or inf for never")
    return times
