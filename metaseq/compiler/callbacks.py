"""Calling Python from a compiled loop."""

import weakref
from collections.abc import Callable
from typing import Any

import numba

from metaseq.compiler.jit import holding_gil
from metaseq.compiler.struct import Struct

_HELD: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()


class Handle(Struct):
    """How compiled code refers to a Python object."""

    key: int


def handle_of(owner: object) -> Handle:
    _HELD[id(owner)] = owner
    handle = Handle(key=id(owner))
    vars(handle)["owner"] = owner  # It must live as long as its handle.
    return handle


def held_by(key: int) -> Any:
    return _HELD[key]


def callback_to(function: Callable[[], Any]) -> Handle:
    """The handle by which `call_back` calls a function."""
    return handle_of(lambda: int(bool(function())))


@holding_gil
def call_back(handle: Handle) -> int:
    """Call a function of `callback_to`, and return 1 if its result is true."""
    key = handle.key
    with numba.objmode(result="int64"):
        result = held_by(key)()
    return result
