"""OR-Library's files of weighted tardiness (Beasley 1990), and instances drawn as those were."""

import itertools
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from metaseq.basics.errors import InputError
from metaseq.basics.text import note
from metaseq.compiler.arrays import Ints
from metaseq.model.declared.problem import CustomProblem
from metaseq.problems.weighted_tardiness.model import weighted_tardiness
from metaseq.tables.numeric_text import Count, number_rows, write_numbers
from metaseq.tables.source import check_count

_LIBRARY_SIZES = {3 * 125 * jobs: jobs for jobs in (40, 50, 100)}

Share = Annotated[float, Field(ge=0, le=1)]


def read(
    path: Path, jobs: Annotated[Count | None, "The jobs of each instance, where the file does not show it."] = None
) -> list[CustomProblem]:
    """With no header: the times, the weights and the due dates of each instance."""
    rows = number_rows(path)
    numbers = np.array(list(itertools.chain.from_iterable(rows)))
    widths = {len(row) for row in rows}
    shown = len(rows[0]) if len(rows) == 3 and len(widths) == 1 else _LIBRARY_SIZES.get(len(numbers))
    if widths == {3} and (jobs or shown) not in (1, 3):
        raise InputError("all times come first, then all weights, then all due dates, but each line looks like one job")
    if jobs and shown and jobs != shown:
        note(f"{Path(path).name} is read as instances of {jobs} jobs, though it looks like instances of {shown}.")
    if (jobs := jobs or shown) is None:
        raise InputError("say how many jobs an instance has, with --jobs")
    check_count(jobs, "jobs")
    if len(numbers) % (3 * jobs):
        raise InputError(f"an instance of {jobs} jobs has {3 * jobs} numbers, but the file has {len(numbers)}")
    return [_instance(*columns) for columns in numbers.reshape(-1, 3, jobs)]


def generate(seed: int, jobs: Count, tardy: Share = 0.6, spread: Share = 0.6) -> CustomProblem:
    """As Potts and Van Wassenhove (1985): due dates lie around 1 - `tardy` of all work, over `spread` of it."""
    rng = np.random.default_rng(seed)
    times, weights = rng.integers(1, 101, jobs), rng.integers(1, 11, jobs)
    due = times.sum() * (1 - tardy + spread * (rng.random(jobs) - 0.5))
    return _instance(times, weights, np.maximum(due, 0).astype(np.int64))


def write(problem: CustomProblem) -> str:
    return write_numbers(*problem.data)


def _instance(times: Ints, weights: Ints, due: Ints) -> CustomProblem:
    if min(times.min(), weights.min()) < 0:
        raise InputError("a time or a weight is negative")
    if (times.sum(dtype=float) + np.abs(due).max()) * weights.sum(dtype=float) >= 2**53:
        raise InputError("the numbers are too large: costs must stay below 2**53")
    return weighted_tardiness(times, weights, due)
