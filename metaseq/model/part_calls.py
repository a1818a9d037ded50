"""The address at which a loop calls the compiled function of a part."""

import functools
from typing import Any

from numba.core.errors import NumbaError, UnsupportedBytecodeError

from metaseq.basics.errors import ContractError
from metaseq.basics.identity.released import is_ours
from metaseq.compiler.code import Code, OwnCode
from metaseq.compiler.complaints import gist
from metaseq.compiler.struct import Struct
from metaseq.compiler.user_code import UserCode, built_from
from metaseq.model.draft import Draft
from metaseq.model.measures import Function
from metaseq.model.steps import PART


class Holder(Struct):
    """What a part's function is called with."""

    draft: Draft
    settings: Any


def address_of(function: Function, holder: Holder, decides: bool) -> int:
    """`function(draft, settings)` returns a verdict if it `decides`. A user's has each index checked."""
    if is_ours(function):
        return PART.address(_own_entry(function, decides), holder)

    def build(code: UserCode) -> Function:
        return _entry(code, code.jitted(function), decides)

    try:
        return PART.address(built_from((function,), build, f"part {decides}", {}, checks_indices=True), holder)
    except (NumbaError, UnsupportedBytecodeError, TypeError) as error:
        raise ContractError(f"numba cannot compile its function: {gist(error)}") from None


@functools.cache
def _own_entry(function: Function, decides: bool) -> Function:
    return _entry(OwnCode(f"{function.__module__}.{function.__name__}"), function, decides)


def _entry(code: Code, function: Function, decides: bool) -> Function:
    @code.entry
    def call(holder: Holder) -> int:
        if decides:
            verdict = function(holder.draft, holder.settings)
            if verdict is None:
                raise ContractError("its function returns no verdict")
            return 1 if verdict else 0
        function(holder.draft, holder.settings)
        return int(holder.draft.waiting_count)

    return call
