"""Compiling functions that are put together at run time, from our code alone or with a user's."""

import itertools
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from metaseq.compiler.jit import inlined, kernel, outlined

Function = TypeVar("Function", bound=Callable[..., Any])


class Code(Protocol):
    """Decorators for such functions. Python calls an `entry`, which takes in its `inner` functions."""

    def entry(self, function: Function) -> Function: ...

    def inner(self, function: Function) -> Function: ...

    def outlined(self, function: Function) -> Function: ...


class OwnCode:
    """The decorators where all code is ours. `name` must tell this set of functions from all others."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._numbers = itertools.count()

    def entry(self, function: Function) -> Function:
        return kernel(self._named(function))

    def inner(self, function: Function) -> Function:
        return inlined(self._named(function))

    def outlined(self, function: Function) -> Function:
        return outlined(self._named(function))

    def _named(self, function: Function) -> Function:
        """Machine code is known by its function's name, which all closures of one definition would share."""
        function.__qualname__ = f"{function.__name__}_{self._name}_{next(self._numbers)}"
        return function
