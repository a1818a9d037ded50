"""A first call of each function that a user has declared, so that a mistake shows before any search."""

import copy
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Order
from metaseq.model.declared.arguments import try_in_python
from metaseq.model.declared.declarations import Declared


def try_functions(name: str, declared: Declared, data: Any, order: Order, front: Any, back: Any) -> None:
    """Call each function once, since Python explains the usual mistakes better than numba.

    Messages call the cost by the problem's `name`. `front` and `back` are empty states, which the calls may change.
    """
    last = len(order) - 1
    calls: dict[str, tuple[Any, ...]] = {
        "cost": (order.copy(),),
        "violation": (order.copy(),),
        "remaining": (copy.copy(front), order.copy()),
        "append": (front, order[0]),
        "prepend": (back, order[-1]),
        "meet": (front, back),
    }
    if last:
        calls |= {"link": (0, last), "reversal_change": (order, 0, last + 1)}
        calls |= dict.fromkeys(("swap_change", "insertion_change"), (order, 0, last))
    for role, function in declared.functions.items():
        if role in calls:
            try_in_python(name if role == "cost" else role, function, data, *calls[role], returns=role != "prepend")


def try_blocks(declared: Declared, data: Any, order: Order) -> int:
    """Call the functions of blocks once, and return the length of a summary."""
    if not (declared.single and declared.join and declared.total):
        return 0
    summary = try_in_python("single", declared.single, data, order[0], returns=False)
    if len(order) > 1:
        summary = try_in_python("join", declared.join, data, summary, declared.single(data, order[-1]), returns=False)
    if not isinstance(summary, tuple):
        raise InputError(f"single and join must return a tuple of numbers, not {type(summary).__name__}")
    try_in_python("total", declared.total, data, summary)
    return len(summary)
