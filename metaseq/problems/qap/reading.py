"""QAPLIB's files (Burkard, Karisch and Rendl 1997), and random matrices."""

import itertools
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Ints
from metaseq.model.declared.problem import CustomProblem
from metaseq.problems.qap.model import qap
from metaseq.tables.numeric_text import narrowed, number_rows, write_numbers


def read(path: Path) -> CustomProblem:
    """The size, and then two matrices."""
    size, *numbers = itertools.chain.from_iterable(number_rows(path))
    if size < 1 or len(numbers) != 2 * size**2:
        raise InputError(f"the size {size} must be followed by two square matrices, but {len(numbers)} values follow")
    return _assignment(np.reshape(numbers, (2, size, size)))


def generate(seed: int, size: Annotated[int, Field(ge=1, le=2000)]) -> CustomProblem:
    """Two symmetric matrices with entries from 0 to 99, as in Taillard's uniform instances."""
    upper = np.triu(np.random.default_rng(seed).integers(100, size=(2, size, size)), 1)
    return _assignment(upper + upper.transpose(0, 2, 1))


def write(problem: CustomProblem) -> str:
    flow, distance, _ = problem.data
    return write_numbers([problem.size], *flow, *distance)


def _assignment(matrices: Ints) -> CustomProblem:
    flow, distance = np.abs(matrices).astype(float)
    return qap(*narrowed(matrices, int(max(flow.sum() * distance.max(), flow.max(), distance.max()))))
