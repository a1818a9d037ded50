"""The decorators of compiled code. It compiles at first use, is cached, and releases the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.registry import CPUDispatcher

from metaseq.compiler.cache import ContentCache
from metaseq.compiler.callees import Callee
from metaseq.compiler.libraries import EntryCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


class _Dispatcher(CPUDispatcher):
    """Python calls its machine code. Compiled code gets its `callee`."""

    callee: Callee | None = None

    @property
    def _numba_type_(self) -> Any:
        return self.callee or super()._numba_type_


def _jit(function: Function, is_outlined: bool = False, is_cached: bool = True, **chosen: bool) -> Function:
    options = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options |= {"forceinline": False} | chosen  # Left unsaid, it would be taken over from the first caller.
    dispatcher = _Dispatcher(function, targetoptions=options, pipeline_class=EntryCompiler)
    cache = None
    if is_cached:
        cache = dispatcher._cache = ContentCache(function, f"{sorted(options.items())} {is_outlined}")
    if options["nogil"]:  # A call into Python needs an environment, which only machine code has.
        dispatcher.callee = Callee(function, options, is_outlined, cache)
    return cast(Function, dispatcher)


def compiled(function: Function) -> Function:
    """Compile a function that may allocate arrays. Each kind of allocation takes a tenth of a second to compile."""
    return _jit(function, _nrt=True)


def kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays, and so counts no references."""
    return _jit(function, _nrt=False)


def inlined(function: Function) -> Function:
    """Compile a kernel into each of its callers, where constant arguments fold away. Not for Python."""
    return _jit(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def outlined(function: Function) -> Function:
    """Compile a kernel that stays a call, because it is large or seldom needed. Its callers then compile sooner."""
    return _jit(function, is_outlined=True, _nrt=False)


def uncached(function: Function, inline: bool) -> Function:
    """Compile a kernel that is kept on disk only as a part of its callers. Not for Python."""
    return _jit(function, not inline, is_cached=False, _nrt=False, forceinline=inline, no_cpython_wrapper=True)


def holding_gil(function: Function) -> Function:
    """Compile a function that calls back into Python."""
    return _jit(function, _nrt=True, nogil=False)
