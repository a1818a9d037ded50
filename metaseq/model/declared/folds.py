"""What a declaration says of a whole sequence, worked out plainly in Python."""

import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from metaseq.compiler.arrays import Order
from metaseq.model.declared.forms import Resolved
from metaseq.model.measures import Function, tolerated

Call = Callable[..., Any]
"""`call(role, *arguments)` calls a declaration's function for one sequence. It supplies the data and that index."""


class Folded(NamedTuple):
    """Each is None if the declaration does not give it."""

    cost: Any
    violation: Any


def caller(declaration: Resolved, data: Any, sequence: int, functions: Any = None) -> Call:
    """`functions` may stand in for the declaration's own, in the same order."""
    form = declaration.form

    def call(role: str, *arguments: Any) -> Any:
        function = (functions or form.functions)[form.roles.index(role)]
        with np.errstate(over="ignore"):  # Compiled code widens small integers.
            if role in form.by_sequence:
                return function(data, sequence, *arguments)
            return function(data, *arguments)

    return call


def links_of(declaration: Resolved, sequence: int, elements: Order) -> list[tuple[int, int]]:
    stops = declaration.with_depots(sequence, elements)
    pairs = list(itertools.pairwise(stops))
    if declaration.form.closed and len(stops) > 1:
        pairs.append((stops[-1], stops[0]))
    return pairs


def fold(declaration: Resolved, call: Call, sequence: int, elements: Order) -> Folded:
    """The cost and the violation of a sequence that is not empty."""
    kind, stops = declaration.form.kind, declaration.with_depots(sequence, elements)
    if kind == "States":
        return _fold_states(declaration, call, sequence, stops)
    if kind == "Blocks":
        summary = functools.reduce(functools.partial(call, "join"), (call("single", stop) for stop in stops))
        return of_summary(declaration, call, summary)
    if kind == "Links":
        terms = [call("link", *pair) for pair in links_of(declaration, sequence, elements)]
    else:
        terms = [call("amount", stop) for stop in stops]
    total = functools.reduce(operator.add, terms, 0)  # Unlike `sum`, this rounds as compiled code does.
    if declaration.limits is None:
        return Folded(total, None)
    is_kept = total <= tolerated(declaration.limits)[sequence]
    return Folded(None, 0 if is_kept else total - declaration.limits[sequence])


def as_violation(declaration: Resolved, functions: Any = None) -> Function:
    """The plain function `(data, sequence, elements)` of the violation that a declaration gives."""

    def violation(data: Any, sequence: int, elements: Order) -> float:
        return float(fold(declaration, caller(declaration, data, sequence, functions), sequence, elements).violation)

    return violation


def of_summary(declaration: Resolved, call: Call, summary: Any) -> Folded:
    form = declaration.form
    cost = call("total", summary) if form.gives_cost else None
    return Folded(cost, call("violation", summary) if form.gives_violation else None)


def empty_states(declaration: Resolved, sequence: int) -> tuple[Any, Any]:
    """Copies of the states of an empty prefix and of an empty suffix."""
    assert declaration.states is not None
    assert declaration.back_states is not None
    return declaration.states[sequence].copy(), declaration.back_states[sequence].copy()


def _fold_states(declaration: Resolved, call: Call, sequence: int, stops: list[int]) -> Folded:
    form, (state, back) = declaration.form, empty_states(declaration, sequence)
    added = [call("append", state, stop) for stop in stops]
    violation = None
    if form.gives_violation:
        violation = call("violation", state, back) if "prepend" in form.roles else call("violation", state)
    return Folded(sum(added) if form.gives_cost else None, violation)
