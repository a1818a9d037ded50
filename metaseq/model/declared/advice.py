"""Which declaration might suit a plain function, as a few trials of that function suggest."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from metaseq.basics.rounding import agree
from metaseq.compiler.arrays import Order
from metaseq.core.problem import Problem
from metaseq.model.declared.base import DeclaredProblem

_TRIALS = 6
_WINDOW = 4
"""An exchange of two neighbours changes only the links among so many elements."""
_SHORTEST_TRIED = 2 * _WINDOW


def advice_on(problem: Problem, solution: Any, is_cost: bool) -> str:
    """One or two sentences on the plain cost, or on the plain violation. The function is called a few dozen times."""
    assert isinstance(problem, DeclaredProblem)
    if not problem.is_compiled:
        return "It runs in Python. Leave out compile=False if numba can compile it; declarations need that too."
    if problem._given_functions().energy is not None:
        return "Declarations do not go with energy=. Without it, one of them might score moves faster."
    if is_cost and any(one.form.kind == "Changes" for one in problem.declarations):
        return "Changes serve only their kinds of move. Another formula, or Links, States or Blocks, would serve more."
    beside = "" if is_cost else ", with limit=,"
    structure = None
    with contextlib.suppress(Exception):  # The function may not be made for a sequence such as a trial's.
        structure = _structure(problem, solution, is_cost)
    if structure == "Sums":
        return f"It seems blind to the order. If it is a sum over the elements, Sums{beside} would score moves at once."
    if structure == "Links":
        return f"It seems to be a sum over neighbours. If so, Links{beside} would score moves at once."
    if is_cost:
        return (
            "If it follows from a small state, element by element, declare States; if from summaries of blocks, "
            "Blocks; and if a move has a formula, Changes."
        )
    return (
        "If it is the excess of a sum over a limit, declare Sums or Links with limit=; "
        "and else States or Blocks with violation=."
    )


def _structure(problem: DeclaredProblem, solution: Any, is_cost: bool) -> str | None:
    """The simplest declaration that the trials bear out. Where shuffling could break a rule, none are made."""
    rules = problem.rules
    if rules.needs_mending:
        return None
    sequences = rules.solution_of(problem.read_solution(solution))
    sequence = max(range(len(sequences)), key=lambda index: len(sequences[index]))
    elements = sequences[sequence]
    # A feasible sequence has no violation to learn from, but one of all elements should have.
    if not is_cost or len(elements) < _SHORTEST_TRIED:
        elements = np.concatenate(sequences) if sum(map(len, sequences)) == rules.entries else rules.element_of
    if len(elements) < _SHORTEST_TRIED:
        return None

    def value(order: Order) -> float:
        if is_cost:
            return problem.sequence_cost(sequence, order)
        return problem.violations([(sequence, order)])[0]

    rng = np.random.default_rng(0)
    values = [value(rng.permutation(elements)) for _ in range(_TRIALS)]
    if not np.isfinite(values).all() or not any(values):
        return None
    if all(agree(one, values[0]) for one in values):
        # A rule that nearly every order breaks may be kept by the answer alone.
        return "Sums" if agree(value(elements), values[0]) else None
    changes = [_changes_at_two_places(value, rng.permutation(elements), rng) for _ in range(_TRIALS)]
    if any(here for here, _ in changes) and all(np.isclose(here, there) for here, there in changes):
        return "Links"
    return None


def _changes_at_two_places(
    value: Callable[[Order], float], order: Order, rng: np.random.Generator
) -> tuple[float, float]:
    """What it changes to exchange the middle two of a few elements: at the start, and among others at the end."""
    window, rest = order[:_WINDOW], order[_WINDOW:]
    exchanged, shuffled = window[[0, 2, 1, 3]], rng.permutation(rest)
    here = value(np.append(exchanged, rest)) - value(order)
    there = value(np.append(shuffled, exchanged)) - value(np.append(shuffled, window))
    return here, there
