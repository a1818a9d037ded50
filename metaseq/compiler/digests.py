"""A hash of all that decides the machine code of one of our functions, and of nothing else.

That is its bytecode, the functions and constants that it reaches, and this package, which teaches numba our types. So
an edit recompiles only the functions that it touches, and a comment or a docstring none. It is far quicker than the
`Fingerprint` of users' code, since it need neither stay the same between releases nor cope with any object.
"""

import dis
import functools
import hashlib
import types
import weakref
from collections.abc import Callable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted

from metaseq.basics.identity.members import cells_of
from metaseq.basics.identity.modules import package_of
from metaseq.basics.identity.released import is_ours

USERS_COPIES = f"{__package__}.user_code"
"""The module that copies of users' functions claim to be from, which must exist. Their fingerprint covers them."""


_DIGESTS: "weakref.WeakKeyDictionary[types.FunctionType, str]" = weakref.WeakKeyDictionary()
_LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]
_MOST_IN_A_BYTE = 128
_LAST_REAL_OPCODE = 255
_LOADS_OF_THE_FIRST = [bytes([code, 0]) for code in dis.hasconst if code <= _LAST_REAL_OPCODE]


def digest_of_code(function: Callable[..., Any]) -> str:
    """The hash for a function of ours that is about to be compiled."""
    return _hash(_digest_of_compiler(), *_parts_of(function))


def _parts_of(value: Any, names: frozenset[str] = frozenset()) -> Iterator[str]:
    """`names` are those that the code around the value uses, and so may take from it if it is a module."""
    if isinstance(value, tuple | list):
        yield f"{_name_of(type(value))} of {len(value)}"
        for part in value:
            yield from _parts_of(part)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, types.ModuleType):
        yield from _parts_of_module(value, names)
    elif is_jitted(value):
        yield from _parts_of_dispatcher(value)
    elif hasattr(value, "_defn"):  # An intrinsic.
        yield from _parts_of(value._defn)
    elif isinstance(value, types.FunctionType) and is_ours(value):
        yield _digest_of_function(value)
    elif isinstance(value, type | types.FunctionType):
        yield _name_of(value)
    else:
        yield f"{type(value).__name__} {value}"


def _parts_of_module(module: types.ModuleType, names: frozenset[str]) -> Iterator[str]:
    yield module.__name__
    if package_of(module.__name__) == "metaseq":
        for name in sorted(names & vars(module).keys()):
            yield from _parts_of(vars(module)[name], names - {name})


def _parts_of_dispatcher(dispatcher: Any) -> Iterator[str]:
    if known := getattr(dispatcher._cache, "digest", None):
        yield known
    elif dispatcher.py_func.__module__ == USERS_COPIES:
        yield dispatcher.py_func.__qualname__
    else:
        yield str(sorted(dispatcher.targetoptions.items()))
        yield _digest_of_function(dispatcher.py_func)


def _digest_of_function(function: types.FunctionType) -> str:
    """A function may call itself, but no two call each other."""
    if function in _DIGESTS:
        return _DIGESTS[function]
    code = _spelt(function.__code__)
    parts = [_name_of(function), code.digest, *_parts_of(function.__defaults__)]
    variables = {name: function.__globals__[name] for name in code.globals if name in function.__globals__}
    for name, value in sorted((variables | cells_of(function)).items()):
        if value is not function:
            parts += [name, *_parts_of(value, code.names)]
    digest = _DIGESTS[function] = _hash(*parts)
    return digest


class _Code(NamedTuple):
    """`digest` leaves out the lines and the docstring. `names` are those of the `globals` and of all attributes."""

    digest: str
    globals: frozenset[str]
    names: frozenset[str]


@functools.cache
def _spelt(code: types.CodeType) -> _Code:
    parts = [code.co_code.hex(), code.co_exceptiontable.hex()]
    parts.append(repr((code.co_names, code.co_varnames, code.co_freevars, code.co_argcount)))
    loaded, names = _globals_of(code), set(code.co_names)
    for index, constant in enumerate(code.co_consts):
        if isinstance(constant, types.CodeType):
            inner = _spelt(constant)
            parts.append(inner.digest)
            loaded |= inner.globals
            names |= inner.names
        elif isinstance(constant, frozenset):  # Its order changes from process to process.
            parts.append(repr(sorted(map(repr, constant))))
        elif index > 0 or not isinstance(constant, str) or _loads_first_constant(code):
            parts.append(repr(constant))
    return _Code(_hash(*parts), frozenset(loaded), frozenset(names))


def _globals_of(code: types.CodeType) -> set[str]:
    """`dis` would slow every start. The lowest bit of the instruction's argument is a flag, and the rest the index."""
    if len(code.co_names) > _MOST_IN_A_BYTE:
        return set(code.co_names)
    instructions = zip(code.co_code[::2], code.co_code[1::2])
    return {code.co_names[argument >> 1] for operation, argument in instructions if operation == _LOAD_GLOBAL}


def _loads_first_constant(code: types.CodeType) -> bool:
    """A docstring is the first constant, and is never loaded. A false match only makes one count."""
    return any(load in code.co_code for load in _LOADS_OF_THE_FIRST)


@functools.cache
def _digest_of_compiler() -> str:
    """numba finds what this package has registered for our types without any function naming it."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    codes = (SourceFileLoader(path.stem, str(path)).get_code(path.stem) for path in paths)
    return _hash(*(_spelt(code).digest for code in codes))


def _name_of(definition: Any) -> str:
    """With the fields of a named tuple."""
    return f"{definition.__module__}.{definition.__qualname__}{getattr(definition, '_fields', '')}"


def _hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
