"""How hashes spell metaseq's own classes, functions and options, so that stored runs outlive a change of our layout.

A definition is known by the name in `released_names.txt`, wherever it lies now. A field that a listed class has gained
since counts only where it is set, so its default must keep to what the class did before.
"""

import functools
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from pydantic import BaseModel

from metaseq.basics.identity.modules import package_of

KERNEL_OPTIONS = (
    "[('_nrt', False), ('error_model', 'numpy'), ('forceinline', False), ('no_cfunc_wrapper', True), "
    "('nogil', True), ('nopython', True)]"
)
"""Stands for the options of every function that we compile, since they do not change what it does."""

_PROBLEMS = ["metaseq", "problems"]
_NO_DEFAULT = object()


class _Listing(NamedTuple):
    module: str
    fields: tuple[str, ...]


def is_ours(definition: object) -> bool:
    return package_of(getattr(definition, "__module__", None) or "") == "metaseq"


def stable_name(module: str, name: str) -> str:
    """The name in hashes of the class or function with this qualified name in this module."""
    if package_of(module) != "metaseq":
        return f"{module}.{name}"
    listing = _listing_of(module, name)
    return f"{listing.module if listing else _home_of(module)}.{name}"


def without_unset(kind: type, fields: Mapping[str, Any]) -> dict[str, Any]:
    """An object's fields, less the options that its class has gained from us and that have their defaults."""
    return {name: value for name, value in fields.items() if not is_unset(kind, name, value)}


def is_unset(kind: type, name: str, value: Any) -> bool:
    """Whether this field is an option that the class has gained from us, and has its default."""
    ours = next(filter(is_ours, kind.__mro__), None)
    if ours is None:
        return False
    listing = _listing_of(ours.__module__, ours.__qualname__)
    if listing is None or name in listing.fields:
        return False
    default = _default_of(ours, name)
    return type(value) is type(default) and bool(value == default)


def member_as_listed(kind: type, value: Any) -> Any:
    """A member of a user's class. The `__hash__` that pydantic writes would name the fields that we have added."""
    if not (issubclass(kind, BaseModel) and getattr(value, "__qualname__", "").startswith("make_hash_func.")):
        return value
    ours = next(filter(is_ours, kind.__mro__), BaseModel)
    defaults = {name: field.default for name, field in getattr(ours, "model_fields", {}).items()}
    gained = defaults.keys() - without_unset(kind, defaults).keys()
    if not gained:
        return value
    fields = {name: field for name, field in kind.model_fields.items() if name not in gained}
    return value.__globals__["make_hash_func"](SimpleNamespace(__pydantic_fields__=fields))


def items_of(value: tuple[Any, ...]) -> tuple[Any, ...]:
    """A tuple's items. A named tuple of ours gives its listed fields, and then each later one that is set, by name."""
    kind = type(value)
    listing = _listing_of(kind.__module__, kind.__qualname__) if is_ours(kind) else None
    if listing is None:
        return tuple(value)
    fields = without_unset(kind, value._asdict())  # type: ignore[attr-defined]
    listed = [fields.pop(name) for name in listing.fields]
    return *listed, *sorted(fields.items())


def _default_of(kind: type, name: str) -> Any:
    if issubclass(kind, BaseModel):
        return kind.model_fields[name].default if name in kind.model_fields else _NO_DEFAULT
    if issubclass(kind, tuple):
        return kind._field_defaults.get(name)  # type: ignore[attr-defined]
    return getattr(kind, name, _NO_DEFAULT)


def _listing_of(module: str, name: str) -> _Listing | None:
    outermost = name.partition(".")[0]
    return _listings().get((_home_of(module), outermost))


def _home_of(module: str) -> str:
    """The part of a module's name that counts: a problem's folder, since problems share names, or else the package."""
    parts = module.split(".")
    if parts[:2] == _PROBLEMS and len(parts) > 3:
        return ".".join(parts[:3])
    return "metaseq"


@functools.cache
def _listings() -> dict[tuple[str, str], _Listing]:
    listings = {}
    for line in Path(__file__).with_name("released_names.txt").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            path, *fields = line.split()
            module, _, name = path.rpartition(".")
            listings[_home_of(module), name] = _Listing(module, tuple(fields))
    return listings
