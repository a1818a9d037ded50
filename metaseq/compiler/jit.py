"""The decorators of compiled code. It compiles at first use, is cached, and releases the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from metaseq.compiler.cache import ContentCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _jit(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**{"nogil": True, **options}, error_model="numpy", no_cfunc_wrapper=True)(function)
    dispatcher._cache = ContentCache(function)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _jit(function, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays, and so counts no references."""
    return _jit(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a kernel into each of its callers, where constant arguments fold away. Not for Python."""
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def holding_gil(function: Function) -> Function:
    """Compile a function that calls back into Python."""
    return _jit(function, _nrt=True, nogil=False)
