"""The Python functions behind numba's objects."""

from collections import defaultdict
from typing import Any

from numba.core.ccallback import CFunc
from numba.core.typing.templates import builtin_registry

from metaseq.basics.identity.bytecode import Reads

_OVERLOADS: dict[int, list[Any]] = defaultdict(list)
_indexed = 0


def overloads_of(function: object) -> list[Any]:
    """The functions that `numba.extending.overload` has been given for this one, which compiled code runs in its place.

    `register_jitable` does not count, since it compiles the function itself.
    """
    global _indexed
    for known, kind in builtin_registry.globals[_indexed:]:
        makers = (getattr(template, "_overload_func", None) for template in getattr(kind, "templates", ()))
        _OVERLOADS[id(known)] += [maker for maker in makers if maker and "register_jitable" not in maker.__qualname__]
    _indexed = len(builtin_registry.globals)
    return _OVERLOADS.get(id(function), [])


def source_of(value: Any) -> Any:
    """What a C callback, a ufunc or a compiled class is made from; None for any other object."""
    if isinstance(value, CFunc):
        return value._pyfunc, str(value._sig)
    if type(value).__name__ in ("DUFunc", "GUFunc"):
        builder = value._dispatcher if type(value).__name__ == "DUFunc" else value.gufunc_builder
        return builder.py_func, value.types if value._frozen else None
    if type(value).__name__ == "JitClassType":
        kind = value.class_type
        return str(kind.struct), kind.jit_methods, kind.jit_props, kind.jit_static_methods
    return None


def calls_python(reads: Reads) -> bool:
    """Whether a function has an `objmode` block."""
    return any("objmode" in chain for chain in reads.globals + reads.cells)
