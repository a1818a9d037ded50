"""Compiling users' functions: once for all who share them, and anew when something that they read changes.

numba takes the values of globals and closures as constants. So what it gets is a copy of the functions and of
those values, which stands for one fingerprint for ever.
"""

import threading
import types
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry
from numba.extending import is_jitted

from metaseq.compiler.cache import ContentCache
from metaseq.identity.bytecode import Chain, reads_of
from metaseq.identity.fingerprint import ArrayMemo, Fingerprint, cells_of
from metaseq.identity.modules import owner_of

Function = TypeVar("Function", bound=Callable[..., Any])
Built = TypeVar("Built")

_MOST_KEPT = 128
_KEPT: "OrderedDict[tuple[Any, str], Any]" = OrderedDict()
_LOCK = threading.RLock()


class UserCode:
    """One version of some functions of a user's."""

    def __init__(self, fingerprint: Fingerprint) -> None:
        self._digest, self._is_known = fingerprint.digest, not fingerprint.unknown
        self._copies: dict[int, Any] = {}

    def jitted(self, function: Any) -> Any:
        """A compiled copy of a function. The user's other functions that it calls are compiled with it."""
        if id(function) in self._copies:
            return self._copies[id(function)]
        plain = function.py_func if is_jitted(function) else function
        if not isinstance(plain, types.FunctionType):
            raise TypeError(f"it is a {type(function).__name__}, and only functions can be compiled")
        namespace: dict[str, Any] = {"__name__": __name__}
        cells = {name: types.CellType() for name in plain.__code__.co_freevars}
        copied = types.FunctionType(
            plain.__code__, namespace, plain.__name__, plain.__defaults__, tuple(cells.values())
        )
        copied.__kwdefaults__ = plain.__kwdefaults__
        copied.__qualname__ = f"{plain.__name__}_{self._digest}_{len(self._copies)}"  # It names the machine code.
        options = function.targetoptions | {"locals": function.locals} if is_jitted(function) else {}
        dispatcher = self._copies[id(function)] = numba.jit(**options | {"nopython": True})(copied)
        reads = reads_of(plain.__code__)
        namespace |= self._values(plain.__globals__, reads.globals)
        for name, value in self._values(cells_of(plain), reads.cells).items():
            cells[name].cell_contents = value
        if is_jitted(function) and not function._can_compile:
            for signature in function.nopython_signatures:
                dispatcher.compile(signature)
            dispatcher.disable_compile()
        return dispatcher

    def entry(self, function: Function) -> Function:
        """Compile a function of ours that calls the user's, and keep it on disk if they can be identified."""
        function.__qualname__ = f"{function.__name__}_{self._digest}"
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
        if self._is_known:
            dispatcher._cache = ContentCache(function, self._digest)
        return cast(Function, dispatcher)

    def _values(self, variables: Mapping[str, Any], chains: Iterable[Chain]) -> dict[str, Any]:
        taken: dict[str, list[Chain]] = defaultdict(list)
        for chain in chains:
            if chain and chain[0] in variables:
                taken[chain[0]].append(chain[1:])
        return {name: self._value(variables[name], rest) for name, rest in taken.items()}

    def _value(self, value: Any, chains: Iterable[Chain] = ()) -> Any:
        if isinstance(value, np.ndarray):
            return value.copy("K")
        if isinstance(value, tuple):
            parts = [self._value(part) for part in value]
            return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
        if isinstance(value, types.ModuleType) and owner_of(value.__name__) != "platform" and all(chains):
            module = types.ModuleType(value.__name__)
            attributes = {chain[0]: getattr(value, chain[0]) for chain in chains if hasattr(value, chain[0])}
            vars(module).update(self._values(attributes, chains))
            return module
        is_function = is_jitted(value) or isinstance(value, types.FunctionType)
        if is_function and owner_of(value.__module__ or "__main__") != "platform" and not _is_overloaded(value):
            return self.jitted(value)
        return value


def _is_overloaded(function: object) -> bool:
    return any(function is known for known, _ in builtin_registry.globals)


def built_from(functions: Any, build: Callable[[UserCode, Any], Built], arrays: ArrayMemo) -> Built:
    """What `build` makes of some functions as they are now. It is called once for each version of them."""
    fingerprint = Fingerprint(functions, arrays=arrays)
    # What cannot be looked into is taken to stay as it is, for as long as the functions are the same objects.
    key = build, f"{fingerprint.known_digest} {[id(one) for one in functions] * bool(fingerprint.unknown)}"
    with _LOCK:
        if key not in _KEPT:
            _KEPT[key] = build(UserCode(fingerprint), functions), functions if fingerprint.unknown else None
            if len(_KEPT) > _MOST_KEPT:
                _KEPT.popitem(last=False)
        _KEPT.move_to_end(key)
        return _KEPT[key][0]
