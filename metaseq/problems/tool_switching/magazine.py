"""A magazine at the start, and the pockets that its tools go into."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from metaseq.basics.errors import InputError, unknown
from metaseq.compiler.arrays import Bools
from metaseq.model.incidence import as_matrix
from metaseq.model.permutation import make_labels
from metaseq.problems.tool_switching.recurrence import MOST_SLOTS

Pockets = tuple[tuple[int, str], ...]
"""Pairs of a pocket's number and its tool."""


def checked_magazine(
    capacity: int, loaded: Iterable[object], pockets: Mapping[int, object] | Pockets | None, tools: Sequence[str]
) -> tuple[tuple[str, ...], Pockets]:
    """Return the distinct labels of all tools that a magazine starts with, and the pockets that are given for some."""
    if not isinstance(capacity, int | np.integer) or capacity < 1:
        raise InputError(f"the capacity must be a whole number of 1 or more, not {capacity!r}")
    if min(capacity, len(tools)) > MOST_SLOTS:
        raise InputError(f"a magazine of more than {MOST_SLOTS:,} slots is not supported")
    placed = tuple((number, str(tool)) for number, tool in dict(pockets or ()).items())
    first = _first_number(placed)
    for number, tool in placed:
        if not (isinstance(number, int | np.integer) and first <= number < first + capacity):
            raise InputError(
                f"the tool {tool!r} is in pocket {number!r}, but those are {first} to {first + capacity - 1}"
            )
    if placed:
        tool, count = Counter(tool for _, tool in placed).most_common(1)[0]
        if count > 1:
            raise InputError(f"the tool {tool!r} is said to be in {count} pockets")
    labels = tuple(dict.fromkeys([*map(str, loaded), *(tool for _, tool in placed)]))
    if unknown_tools := set(labels) - set(tools):
        raise unknown("loaded tool", min(unknown_tools), tools)
    if len(labels) > capacity:
        raise InputError(f"{len(labels)} tools are said to be loaded, but the magazine holds {capacity}")
    return labels, tuple((int(number), tool) for number, tool in placed)


def _with_fixed(matrix: Bools, fixed: Sequence[str], tools: Sequence[str]) -> Bools:
    """A tool never leaves if every job needs it."""
    if unknown_tools := set(fixed) - set(tools):
        raise unknown("fixed tool", min(unknown_tools), tools)
    return as_matrix(matrix | np.isin(tools, fixed)[:, None], "the matrix") if fixed else matrix


def checked_needs(
    matrix: ArrayLike, jobs: Sequence[object] | None, tools: Sequence[object] | None, fixed: Iterable[object]
) -> tuple[Bools, tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
    """Return the matrix, in which all jobs need the fixed tools, and the labels of jobs, tools and fixed tools."""
    needs = as_matrix(matrix, "the matrix of tools and jobs")
    job_labels, tool_labels = make_labels(jobs, needs.shape[1], "job"), make_labels(tools, len(needs), "tool")
    if not job_labels:
        raise InputError("there are no jobs")
    fixed_labels = tuple(dict.fromkeys(map(str, fixed)))
    return _with_fixed(needs, fixed_labels, tool_labels), job_labels, tool_labels, fixed_labels


def _first_number(pockets: Pockets) -> int:
    return 0 if any(number == 0 for number, _ in pockets) else 1


class Magazine:
    """A magazine follows a plan. A tool keeps its pocket while it stays, and a new tool gets the lowest empty one."""

    def __init__(self, loaded: Sequence[str], pockets: Pockets) -> None:
        self.pocket_of = {tool: number for number, tool in pockets}
        taken = set(self.pocket_of.values())
        self._empty: Iterator[int] = (
            number for number in itertools.count(_first_number(pockets)) if number not in taken
        )
        self.pocket_of |= {tool: next(self._empty) for tool in loaded if tool not in self.pocket_of}

    def change(self, step: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Make a step's changes, and return them by pocket. `out` is None where the pocket was empty."""
        changes = []
        for new, old in itertools.zip_longest(step["insert"], step["remove"]):
            self.pocket_of[new] = next(self._empty) if old is None else self.pocket_of.pop(old)
            changes.append({"job": step["job"], "pocket": self.pocket_of[new], "out": old, "in": new})
        return sorted(changes, key=lambda change: change["pocket"])

    def changes(self, plan: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
        return [change for step in plan for change in self.change(step)]
