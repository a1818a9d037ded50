"""A hash of all that decides the machine code of one of our functions, and of nothing else.

That is its bytecode, the functions and constants that it reaches, and this package, which teaches numba our types. So
an edit recompiles only the functions that it touches, and a comment or a docstring none. It is far quicker than the
`Fingerprint` of users' code, since it need neither stay the same between releases nor cope with any object.
"""

import dis
import functools
import hashlib
import types
from collections.abc import Callable, Iterator
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np
from numba.extending import is_jitted

from metaseq.basics.identity.fingerprint import cells_of
from metaseq.basics.identity.modules import package_of
from metaseq.basics.identity.released import is_ours

USERS_COPIES = f"{__package__}.user_code"
"""The module that copies of users' functions claim to be from, which must exist. Their fingerprint covers them."""


def digest_of_code(function: Callable[..., Any]) -> str:
    """The hash for a function of ours that is about to be compiled."""
    return _hash(_digest_of_compiler(), *_Walk().parts_of(function))


class _Walk:
    """Spells out what a function reaches. A function that is met again is spelt by its number."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}

    def parts_of(self, value: Any, names: frozenset[str] = frozenset()) -> Iterator[str]:
        """`names` are those that the code around the value uses, and so may take from it if it is a module."""
        if isinstance(value, tuple | list):
            yield f"{_name_of(type(value))} of {len(value)}"
            for part in value:
                yield from self.parts_of(part)
        elif isinstance(value, np.ndarray):
            yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
        elif isinstance(value, types.ModuleType):
            yield from self._module(value, names)
        elif is_jitted(value):
            yield from self._dispatcher(value)
        elif hasattr(value, "_defn"):  # An intrinsic.
            yield from self.parts_of(value._defn)
        elif isinstance(value, types.FunctionType) and is_ours(value):
            yield from self._function(value)
        elif isinstance(value, type | types.FunctionType):
            yield _name_of(value)
        else:
            yield f"{type(value).__name__} {value}"

    def _module(self, module: types.ModuleType, names: frozenset[str]) -> Iterator[str]:
        yield module.__name__
        if package_of(module.__name__) == "metaseq" and self._is_new((id(module), names)):
            for name in sorted(names & vars(module).keys()):
                yield from self.parts_of(vars(module)[name], names)

    def _dispatcher(self, dispatcher: Any) -> Iterator[str]:
        if known := getattr(dispatcher._cache, "digest", None):
            yield known
        elif dispatcher.py_func.__module__ == USERS_COPIES:
            yield dispatcher.py_func.__qualname__
        else:
            yield str(sorted(dispatcher.targetoptions.items()))
            yield from self.parts_of(dispatcher.py_func)

    def _function(self, function: types.FunctionType) -> Iterator[str]:
        if not self._is_new(id(function)):
            yield f"function {self._numbers[id(function)]}"
            return
        code, names = _spelt(function.__code__)
        yield from (_name_of(function), code)
        yield from self.parts_of(function.__defaults__)
        variables = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        for name, value in sorted((variables | cells_of(function)).items()):
            yield name
            yield from self.parts_of(value, names)

    def _is_new(self, key: Any) -> bool:
        if key in self._numbers:
            return False
        self._numbers[key] = len(self._numbers)
        return True


@functools.cache
def _spelt(code: types.CodeType) -> tuple[str, frozenset[str]]:
    """A hash of some code that leaves out its lines and its docstring, and the names that it uses."""
    parts, names = [code.co_code.hex(), code.co_exceptiontable.hex()], set(code.co_names)
    parts.append(repr((code.co_names, code.co_varnames, code.co_freevars, code.co_argcount)))
    for index, constant in enumerate(code.co_consts):
        if isinstance(constant, types.CodeType):
            inner, inner_names = _spelt(constant)
            parts.append(inner)
            names |= inner_names
        elif isinstance(constant, frozenset):  # Its order changes from process to process.
            parts.append(repr(sorted(map(repr, constant))))
        elif index > 0 or not isinstance(constant, str) or _loads_first_constant(code):
            parts.append(repr(constant))
    return _hash(*parts), frozenset(names)


def _loads_first_constant(code: types.CodeType) -> bool:
    """A function's first constant is its docstring, which it never loads, if it has one."""
    instructions = code.co_code
    return any(instructions[at] in dis.hasconst and not instructions[at + 1] for at in range(0, len(instructions), 2))


@functools.cache
def _digest_of_compiler() -> str:
    """numba finds what this package has registered for our types without any function naming it."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    codes = (SourceFileLoader(path.stem, str(path)).get_code(path.stem) for path in paths)
    return _hash(*(_spelt(code)[0] for code in codes))


def _name_of(definition: Any) -> str:
    """With the fields of a named tuple."""
    return f"{definition.__module__}.{definition.__qualname__}{getattr(definition, '_fields', '')}"


def _hash(*parts: str) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()
