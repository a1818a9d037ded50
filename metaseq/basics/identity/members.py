"""The members of a module, a class, a function or an object that bear on what it does."""

import contextlib
import dataclasses
import functools
import types
from collections.abc import Iterator
from typing import Any

from numba.extending import is_jitted

from metaseq.basics.identity.released import is_ours, items_of, without_unset

_BOOKKEEPING = ("_abc_impl", "model_config", "__pydantic", "__signature__", "__orig_", "__annotate")


def names_in_module(module: types.ModuleType) -> list[str]:
    """Return the sorted names of a module's own variables, without Python's and pytest's."""
    return sorted(filter(_is_offered, vars(module)))


def members_of_class(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield the names and values that a class's author has written, in the order of the names."""
    # Python makes `__match_args__` from the fields of a dataclass or a named tuple.
    written = () if dataclasses.is_dataclass(kind) or issubclass(kind, tuple) else ("__match_args__",)
    for key, value in sorted(vars(kind).items()):
        if key.startswith(_BOOKKEEPING):
            continue
        is_function = is_code(value) or callable(value) or isinstance(value, functools.partialmethod)
        if is_function or not _is_special(key) or key in written:
            yield key, value


def cells_of(function: types.FunctionType) -> dict[str, Any]:
    """The variables that a function closes over, less those that have no value yet."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with contextlib.suppress(ValueError):
            found[name] = cell.cell_contents
    return found


def ingredients_of(value: Any, recipe: tuple[Any, ...]) -> list[Any]:
    """Return what pickle would rebuild an object from: its arguments, its attributes, and any items."""
    parts = [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]
    kind = type(value)
    if isinstance(value, tuple) and is_ours(kind):
        parts[0] = kind, *items_of(value)
    elif len(parts) > 1 and type(parts[1]) is dict and any(map(is_ours, kind.__mro__)):
        parts[1] = without_unset(kind, parts[1])
    return parts


def is_code(value: Any) -> bool:
    kinds = types.FunctionType, types.BuiltinFunctionType, types.ModuleType, type, property, staticmethod, classmethod
    return isinstance(value, (*kinds, functools.cached_property)) or is_jitted(value)


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_offered(name: str) -> bool:
    return name == "__getattr__" or not (_is_special(name) or name.startswith("@"))
