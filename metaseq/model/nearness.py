"""The elements that a search may trust to belong near each other: as declared, or as the cost of pairs shows.

A sequence of two elements has a cost, so a plain cost gives a distance between any two. That is used only if a sample
shows that it foretells which of two places in a longer sequence is the cheaper.
"""

from typing import NamedTuple

import numpy as np

from metaseq.compiler.arrays import Floats, Ints
from metaseq.compiler.jit import inlined, kernel
from metaseq.core.capabilities import Capability
from metaseq.model.frame import Frame, frame_of, value_of
from metaseq.model.incidence import NEAREST, NO_LISTS, WIDEST, Lists, keep_nearest
from metaseq.model.scorer import count_evaluations, stopped
from metaseq.model.scorer_state import Scorer
from metaseq.model.search import OrderSearch

_FEWEST_ENTRIES = 40
"""With fewer, nearly all elements would be neighbours."""
_SAMPLES = 48
_FIRST_SAMPLES = 4
"""So many are taken before the others, so that a slow cost shows early."""
_ENTRIES_A_SAMPLE = 5
_LEAST_CORRELATION = 0.8
_ROUNDING = 1e-9
_MOST_OF_BUDGET = 0.1
"""The cost of all pairs is asked for only if that takes no more than this share of the budget."""


class Nearness(NamedTuple):
    """Short lists for moves, and longer ones for removals and repairs."""

    near: Lists
    wide: Lists


_UNKNOWN = Nearness(NO_LISTS, NO_LISTS)


def nearness_of(search: OrderSearch) -> Nearness:
    """Both are `NO_LISTS` if there are none to trust."""
    problem = search.problem
    if Capability.NEAR in problem.capabilities:
        return Nearness(problem.neighbours, problem.wide_neighbours)
    if Nearness not in search.memory:
        search.memory[Nearness] = _infer(search)
    return search.memory[Nearness]


def knows_neighbours(search: OrderSearch) -> bool:
    return len(nearness_of(search).near.items) > 0


def neighbours_of(search: OrderSearch, is_wide: bool = False) -> Lists:
    """The trusted lists, or else those that the problem's matrix suggests, which may be empty."""
    near, wide = nearness_of(search)
    if near is NO_LISTS:
        return search.problem.neighbours
    return wide if is_wide else near


def _infer(search: OrderSearch) -> Nearness:
    problem, scorer = search.problem, search.scorer
    rules, frame = problem.rules, frame_of(scorer)
    if frame is None or problem.matrix is not None or rules.entries < _FEWEST_ENTRIES:
        return _UNKNOWN
    if not rules.has_sequences or rules.needs_mending or rules.has_copies:  # Not every pair may then be asked for.
        return _UNKNOWN
    if not _pairs_foretell_places(search, frame):
        return _UNKNOWN
    rows = np.zeros((rules.entries, WIDEST), np.int64)
    if not _find_nearest(scorer, frame, rows, np.full(rows.shape, np.inf), np.zeros(rules.entries)):
        return _UNKNOWN
    wide = Lists(np.pad(np.arange(rules.entries + 1) * WIDEST, (0, rules.markers), "edge"), rows.ravel())
    return Nearness(wide.shortened(NEAREST), wide)


def _pairs_foretell_places(search: OrderSearch, frame: Frame) -> bool:
    """Say whether a sample bears the pairs out, and the cost of all pairs can be afforded."""
    rules, budget = search.problem.rules, search.budget
    pairs = rules.entries**2
    if budget.evaluations is not None and pairs > _MOST_OF_BUDGET * budget.evaluations:
        return False
    is_timed = budget.is_timed
    entries = np.array([search.rng.choice(rules.entries, _ENTRIES_A_SAMPLE, replace=False) for _ in range(_SAMPLES)])
    sequences = search.rng.integers(rules.sequences, size=_SAMPLES)
    differences = np.zeros((_SAMPLES, 2))
    for rows in slice(_FIRST_SAMPLES), slice(_FIRST_SAMPLES, None):
        started, evaluations = search.seconds, search.evaluations
        _sample(search.scorer, frame, entries[rows], sequences[rows], differences[rows])
        seconds = search.seconds - started
        if search.stopped or (is_timed and seconds > _MOST_OF_BUDGET * search.seconds_left):
            return False
    if is_timed and seconds / (search.evaluations - evaluations) * pairs > _MOST_OF_BUDGET * search.seconds_left:
        return False
    if not np.isfinite(differences).all() or differences.std(axis=0).min() == 0:
        return False
    return bool(np.min(np.corrcoef(differences.T)) >= _LEAST_CORRELATION)


@inlined
def _cost_of(scorer: Scorer, frame: Frame, sequence: int, entries: tuple[int, ...]) -> float:
    if stopped(scorer):
        return np.inf
    count_evaluations(scorer, 1)
    for index in range(len(entries)):
        frame.written[index] = entries[index]
    return value_of(frame, frame.cost, sequence, frame.written[: len(entries)], False)


@inlined
def _detour(scorer: Scorer, frame: Frame, before: int, entry: int, after: int) -> float:
    """What the costs of pairs foretell that an entry adds between two others, up to a constant of that entry."""
    around = _cost_of(scorer, frame, 0, (before, entry)) + _cost_of(scorer, frame, 0, (entry, after))
    return around - _cost_of(scorer, frame, 0, (before, after))


@kernel
def _sample(scorer: Scorer, frame: Frame, entries: Ints, sequences: Ints, differences: Floats) -> None:
    """Write by how much an early place for each row's last entry is dearer than a late one: truly, and by pairs."""
    for row, sequence in enumerate(sequences):
        first, second, third, fourth, entry = entries[row]
        early = _cost_of(scorer, frame, sequence, (first, entry, second, third, fourth))
        late = _cost_of(scorer, frame, sequence, (first, second, third, entry, fourth))
        differences[row, 0] = 0.0 if abs(early - late) < _ROUNDING * abs(early) else early - late
        differences[row, 1] = _detour(scorer, frame, first, entry, second) - _detour(
            scorer, frame, third, entry, fourth
        )


@kernel
def _find_nearest(scorer: Scorer, frame: Frame, rows: Ints, distances: Floats, alone: Floats) -> bool:
    """Fill each row with the entries that are nearest. Say whether all rows are full."""
    for entry in range(len(rows)):
        alone[entry] = _cost_of(scorer, frame, 0, (entry,))
        for other in range(entry):
            together = min(_cost_of(scorer, frame, 0, (entry, other)), _cost_of(scorer, frame, 0, (other, entry)))
            distance = together - (alone[entry] + alone[other]) / 2
            keep_nearest(rows[entry], distances[entry], other, distance)
            keep_nearest(rows[other], distances[other], entry, distance)
        if stopped(scorer):
            return False
    for entry in range(len(rows)):
        if not distances[entry, -1] < np.inf:
            return False
    return True
