"""Bit counts and raw pointers in hand-written LLVM, and the helpers for writing more."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import (
    RefType,
    iternext_impl,
    lower_builtin,
)
from numba.extending import intrinsic, models, register_model

WORD = ir.IntType(64)


def emits(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Callable[..., Any]]:
    """What an intrinsic returns: its signature, and `emit(context, builder, *arguments)` as its code."""
    return signature, lambda context, builder, _, arguments: emit(context, builder, *arguments)


def call_intrinsic(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = arguments[0].type
    suffix = f"v{kind.count}{kind.element}" if isinstance(kind, ir.VectorType) else str(kind)
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


@intrinsic
def popcount(_: Any, bits: Any) -> Any:
    """The number of set bits of an integer, or of each lane of a vector."""
    return emits(bits(bits), lambda _, builder, value: call_intrinsic(builder, "ctpop", value.type, value))


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The index of the lowest set bit."""
    return emits(bits(bits), lambda _, builder, value: builder.cttz(value, cgutils.false_bit))


@intrinsic
def highest_bit(_: Any, bits: Any) -> Any:
    """The index of the highest set bit of a word that is not 0."""
    return emits(
        types.int64(types.int64),
        lambda _, builder, value: builder.sub(WORD(63), builder.ctlz(value, cgutils.true_bit)),
    )


class _SetBits(types.SimpleIteratorType):
    def __init__(self) -> None:
        super().__init__("set_bits", types.int64)


@register_model(_SetBits)
class _SetBitsModel(models.StructModel):
    def __init__(self, manager: Any, kind: _SetBits) -> None:
        super().__init__(manager, kind, [("left", types.EphemeralPointer(types.int64)), ("first", types.int64)])


@intrinsic
def members_in(_: Any, bits: Any, word: Any) -> Any:
    """For a loop over the members that one word of a bitset holds, in rising order."""

    def emit(context: Any, builder: Any, value: Any, index: Any) -> Any:
        iterator = context.make_helper(builder, _SetBits())
        iterator.left, iterator.first = cgutils.alloca_once_value(builder, value), builder.mul(index, WORD(64))
        return iterator._getvalue()

    return emits(_SetBits()(types.int64, types.int64), emit)


@lower_builtin("iternext", _SetBits)
@iternext_impl(RefType.UNTRACKED)
def _next_member(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = context.make_helper(builder, *signature.args, *arguments)
    left = builder.load(iterator.left)
    result.set_valid(builder.icmp_unsigned("!=", left, WORD(0)))
    result.yield_(builder.add(iterator.first, builder.cttz(left, cgutils.false_bit)))
    builder.store(builder.and_(left, builder.sub(left, WORD(1))), iterator.left)


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """The first element of a contiguous array. The caller keeps the array alive."""
    return emits(
        types.CPointer(array.dtype)(array),
        lambda context, builder, value: context.data_model_manager[array].get(builder, value, "data"),
    )


@intrinsic
def advance(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` elements further on."""
    return emits(pointer(pointer, types.int64), lambda _, builder, base, step: builder.gep(base, [step]))


@intrinsic
def read_shared(_: Any, pointer: Any) -> Any:
    """Read a word that another thread writes. The compiler cannot hoist this out of a loop."""
    return emits(types.int64(pointer), lambda _, builder, base: builder.load_atomic(base, "monotonic", 8))


@intrinsic
def as_index(_: Any, number: Any) -> Any:
    """A number that is known not to be negative. Indexing by it then takes no steps to count from the end."""

    def emit(context: Any, builder: Any, value: Any) -> Any:
        builder.assume(builder.icmp_signed(">=", value, WORD(0)))
        return value

    return emits(types.int64(types.int64), emit)


@intrinsic
def borrowed(_: Any, array: Any) -> Any:
    """An array that the caller keeps alive. A user's function that is inlined then counts no references to it."""

    def emit(context: Any, builder: Any, value: Any) -> Any:
        position = context.data_model_manager[array].get_field_position("meminfo")
        return builder.insert_value(value, value.type.elements[position](None), position)

    return emits(array(array), emit)
