"""Random instances of any problem."""

import itertools
from typing import Any

from metaseq.core.errors import InputError, unknown
from metaseq.core.problem import Problem
from metaseq.problems.cutting.generator import Cutgen
from metaseq.problems.open_stacks.generator import OpenStacksGenerator
from metaseq.problems.tool_switching.generator import CramaGenerator

GENERATORS: dict[str, Any] = {
    "tool-switching": CramaGenerator,
    "open-stacks": OpenStacksGenerator,
    "cutting": Cutgen,
}


def generate(problem: str, *, count: int = 1, seed: int = 1, **settings: Any) -> list[Problem]:
    """Draw `count` instances. The same arguments give the same instances.

    Args:
        problem: With its settings, of which those in brackets are optional:
            "tool-switching": jobs, tools, capacity, [min_tools, max_tools], as Crama et al. (1994).
            "open-stacks": patterns, pieces, [density], as Chu and Stuckey (2009).
            "cutting": [kinds, stock_length, shortest, longest, mean_demand, saw_capacity, max_open_stacks],
            by CUTGEN1.
    """
    if problem not in GENERATORS:
        raise unknown("problem", problem, GENERATORS)
    if not (isinstance(count, int) and isinstance(seed, int) and count >= 1 and seed >= 0):
        raise InputError("count must be a whole number of 1 or more, and seed one of 0 or more")
    return list(itertools.islice(GENERATORS[problem](**settings).series(seed), count))
