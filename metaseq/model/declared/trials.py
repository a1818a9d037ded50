"""A first call of each declared function, since Python explains the usual mistakes better than numba."""

from typing import Any

from metaseq.basics.errors import InputError
from metaseq.compiler.arrays import Order
from metaseq.model.declared.arguments import try_in_python
from metaseq.model.declared.folds import Call, empty_states, fold
from metaseq.model.declared.forms import Resolved

_MOST_TRIED = 3
"""So many elements make a sequence to try a declaration on."""
_WITHOUT_NUMBER = {"prepend", "single", "join"}


def tried(declaration: Resolved, call: Call, sequence: int, elements: Order) -> Resolved:
    """Call each function on a sequence. Return the declaration with what only the calls show."""
    form, fields = declaration.form, 0

    def checked(role: str, *arguments: Any) -> Any:
        nonlocal fields
        name = f"{role}_change" if form.kind == "Changes" else role
        may_return_none = role in _WITHOUT_NUMBER or (role == "append" and not declaration.form.gives_cost)
        value = try_in_python(name, call, role, *arguments, returns=not may_return_none)
        if role in ("single", "join"):
            if not isinstance(value, tuple):
                raise InputError(f"single and join must return a tuple of numbers, not {type(value).__name__}")
            fields = len(value)
        return value

    if form.kind == "Changes":
        last = len(elements) - 1
        for role in form.roles if last else ():
            checked(role, elements.copy(), 0, last + 1 if role == "reversal" else last)
        return declaration
    if form.kind == "States":
        declaration = _with_true_duties(declaration, call, sequence, elements)
        _try_other_side(declaration, checked, sequence, elements)
    fold(declaration, checked, sequence, elements[:_MOST_TRIED])
    return declaration._replace(fields=fields)


def _with_true_duties(declaration: Resolved, call: Call, sequence: int, elements: Order) -> Resolved:
    """States give only the violation if `append` returns nothing."""
    form, (state, _) = declaration.form, empty_states(declaration, sequence)
    first = declaration.with_depots(sequence, elements)[0]
    added = try_in_python("append", call, "append", state, first, returns=not form.gives_violation)
    if added is not None:
        if "prepend" in form.roles and "meet" not in form.roles:
            raise InputError("prepend needs meet too, since append returns a cost")
        return declaration
    for role in "meet", "remaining":
        if role in form.roles:
            raise InputError(f"{role} is about the cost, but append returns none")
    return declaration._replace(form=form._replace(gives_cost=False))


def _try_other_side(declaration: Resolved, checked: Call, sequence: int, elements: Order) -> None:
    """Call the functions that appending alone does not need."""
    roles, (state, back) = declaration.form.roles, empty_states(declaration, sequence)
    stops = declaration.with_depots(sequence, elements)
    if declaration.form.has_start:
        checked("append", state, stops[0])
    if "remaining" in roles:
        checked("remaining", state.copy(), elements.copy())
    if "prepend" in roles:
        checked("prepend", back, stops[-1])
    if "meet" in roles:
        checked("append", state, elements[0])
        checked("meet", state, back)
