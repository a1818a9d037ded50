"""Checking each index that a user's compiled function takes, with an error that names the function.

numba's own check names nothing, and comes on top of its test for negative indices. Here one comparison serves both,
so the check costs little, except in a loop that LLVM could otherwise have vectorised.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.core import cgutils, config, types
from numba.core.callconv import CPUCallConv
from numba.core.compiler import Compiler

from metaseq.basics.errors import ContractError

_OUR_PACKAGES = Path(numba.__file__).parent, Path(__file__).parents[1]


class OutOfRangeError(ContractError, IndexError):
    """A function of a user's problem has used an index that is out of range."""

    culprit = "the problem"


def out_of_range(function: str) -> str:
    return f"the function {function} uses an index that is out of range; calling it in Python shows where"


@contextmanager
def naming_index_errors(function: str) -> Iterator[None]:
    """Blame a user's function for an `IndexError` from the compiled code that it calls, which cannot name it."""
    try:
        yield
    except OutOfRangeError:
        raise
    except IndexError as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        # An error from a line of the user's has its place in the traceback already.
        if not _is_ours_or_numbas(Path(frame.f_code.co_filename)):
            raise
        raise OutOfRangeError(f"{out_of_range(function)} ({error})") from error


def _is_ours_or_numbas(file: Path) -> bool:
    """Cached code names the files of the installation that compiled it, which may lie elsewhere or be gone."""
    for folder in file.parents:
        for package in _OUR_PACKAGES:
            if folder.name == package.name and (package / file.relative_to(folder)).is_file():
                return True
    return False


class CheckingCompiler(Compiler):
    """numba's compiler, with our check in place of its own. The function also needs the option `boundscheck`."""

    def compile_extra(self, function: Any) -> Any:
        with _checking(function):
            return super().compile_extra(function)


@contextmanager
def _checking(function: Any) -> Iterator[None]:
    """Replace three of numba's helpers. It compiles in one thread at a time, so no other thread meets them."""
    from numba.np import arrayobj

    numbas_check, numbas_wrap, numbas_raise = (
        cgutils.do_boundscheck,
        arrayobj.fix_integer_index,
        CPUCallConv.return_user_exc,
    )
    numbas_setting = config.BOUNDSCHECK
    own_mark = function.__qualname__.removeprefix(function.__name__)

    def check(context: Any, builder: Any, index: Any, size: Any, axis: Any = None) -> None:
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))

    def wrap_and_check(context: Any, builder: Any, kind: Any, index: Any, size: Any) -> Any:
        if not (context.enable_boundscheck and kind.signed):
            return numbas_wrap(context, builder, kind, index, size)
        index = context.cast(builder, index, kind, types.intp)
        place = cgutils.alloca_once_value(builder, index)
        with cgutils.if_unlikely(builder, builder.icmp_unsigned(">=", index, size)):
            from_the_end = builder.add(index, size)
            check(context, builder, from_the_end, size)
            builder.store(from_the_end, place)
        return builder.load(place)

    def raise_by_name(convention: Any, builder: Any, error: type, *arguments: Any, **options: Any) -> None:
        # What numba compiles on the way is shared with other functions, and so must not name this one.
        is_own = own_mark in builder.function.name
        if error is IndexError and is_own and "out of" in str(arguments[:1] or options.get("exc_args")):
            numbas_raise(convention, builder, OutOfRangeError, (out_of_range(function.__name__),))
        else:
            numbas_raise(convention, builder, error, *arguments, **options)

    config.BOUNDSCHECK = True  # For the overloads and the compiled classes that the function uses.
    cgutils.do_boundscheck = check
    arrayobj.fix_integer_index = wrap_and_check
    CPUCallConv.return_user_exc = raise_by_name
    try:
        yield
    finally:
        config.BOUNDSCHECK = numbas_setting
        cgutils.do_boundscheck = numbas_check
        arrayobj.fix_integer_index = numbas_wrap
        CPUCallConv.return_user_exc = numbas_raise
