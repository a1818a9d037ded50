"""All hand-written LLVM: bit counts, raw pointers, vectors, struct fields and calls through addresses.

The vectors are LLVM's portable ones. It lowers them to AVX-512, AVX2, NEON or scalar code.
"""

import functools
import hashlib
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import (
    RefType,
    impl_ret_borrowed,
    iternext_impl,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, overload, register_model, unbox

_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


def _emits(signature: Any, emit: Callable[..., Any]) -> tuple[Any, Callable[..., Any]]:
    """What an intrinsic returns: its signature, and `emit(context, builder, *arguments)` as its code."""
    return signature, lambda context, builder, _, arguments: emit(context, builder, *arguments)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = arguments[0].type
    suffix = f"v{kind.count}{kind.element}" if isinstance(kind, ir.VectorType) else str(kind)
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, arguments)


@intrinsic
def popcount(_: Any, bits: Any) -> Any:
    """The number of set bits of an integer, or of each lane of a vector."""
    return _emits(bits(bits), lambda _, builder, value: _call(builder, "ctpop", value.type, value))


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The index of the lowest set bit."""
    return _emits(bits(bits), lambda _, builder, value: builder.cttz(value, cgutils.false_bit))


@intrinsic
def highest_bit(_: Any, bits: Any) -> Any:
    """The index of the highest set bit of a word that is not 0."""
    return _emits(
        types.int64(types.int64),
        lambda _, builder, value: builder.sub(_WORD(63), builder.ctlz(value, cgutils.true_bit)),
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
        iterator.left, iterator.first = cgutils.alloca_once_value(builder, value), builder.mul(index, _WORD(64))
        return iterator._getvalue()

    return _emits(_SetBits()(types.int64, types.int64), emit)


@lower_builtin("iternext", _SetBits)
@iternext_impl(RefType.UNTRACKED)
def _next_member(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    iterator = context.make_helper(builder, *signature.args, *arguments)
    left = builder.load(iterator.left)
    result.set_valid(builder.icmp_unsigned("!=", left, _WORD(0)))
    result.yield_(builder.add(iterator.first, builder.cttz(left, cgutils.false_bit)))
    builder.store(builder.and_(left, builder.sub(left, _WORD(1))), iterator.left)


@intrinsic
def pointer_to(_: Any, array: Any) -> Any:
    """The first element of a contiguous array. The caller keeps the array alive."""
    return _emits(
        types.CPointer(array.dtype)(array),
        lambda context, builder, value: context.make_array(array)(context, builder, value).data,
    )


@intrinsic
def advance(_: Any, pointer: Any, count: Any) -> Any:
    """The pointer `count` elements further on."""
    return _emits(pointer(pointer, types.int64), lambda _, builder, base, step: builder.gep(base, [step]))


@intrinsic
def read_shared(_: Any, pointer: Any) -> Any:
    """Read a word that another thread writes. The compiler cannot hoist this out of a loop."""
    return _emits(types.int64(pointer), lambda _, builder, base: builder.load_atomic(base, "monotonic", 8))


class Vector(types.Type):
    """The numba type of `lanes` signed integers that are operated on at once."""

    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"{lanes}x{element}")

    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.element.bitwidth), self.lanes)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm())


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes))


def _spread(builder: Any, value: Any, kind: Any) -> Any:
    """`value` as a vector of this kind: itself, or an integer in every lane."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(kind(None), builder.trunc(value, kind.element), _INDEX(0))
    return _shuffle(builder, first, first, [0] * kind.count)


@intrinsic(prefer_literal=True)
def load(_: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    """The vector of a constant number of `lanes` that starts at `pointer[index]`."""
    vector = Vector(pointer.dtype, lanes.literal_value)

    def emit(_: Any, builder: Any, base: Any, offset: Any, __: Any) -> Any:
        return builder.load(builder.bitcast(builder.gep(base, [offset]), vector.llvm().as_pointer()), align=1)

    return _emits(vector(pointer, types.int64, lanes), emit)


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `pointer[index]` on."""

    def emit(_: Any, builder: Any, base: Any, offset: Any, value: Any) -> None:
        builder.store(value, builder.bitcast(builder.gep(base, [offset]), value.type.as_pointer()), align=1)

    return _emits(types.void(pointer, types.int64, vector), emit)


@intrinsic
def narrow(_: Any, vector: Any) -> Any:
    """Lanes of 64 bits that hold 0 to 32,767, as lanes of 16 bits, of which a register holds four times as many.

    The vector's quarters are interleaved, which takes only shifts. `widen` restores the order.
    """
    narrowed, count = Vector(types.int16, vector.lanes), vector.lanes // 4

    def emit(_: Any, builder: Any, value: Any) -> Any:
        quarters = [_shuffle(builder, value, value, list(range(count * at, count * (at + 1)))) for at in range(4)]
        shifted = [builder.shl(quarter, quarter.type(16 * at)) for at, quarter in enumerate(quarters)]
        return builder.bitcast(functools.reduce(builder.or_, shifted), narrowed.llvm())

    return _emits(narrowed(vector), emit)


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """The inverse of `narrow`."""
    widened, count = Vector(types.int64, vector.lanes), vector.lanes // 4

    def emit(_: Any, builder: Any, value: Any) -> Any:
        words = builder.bitcast(value, ir.VectorType(_WORD, count))
        repeated = _shuffle(builder, words, words, list(range(count)) * 4)
        shifted = builder.lshr(repeated, repeated.type([16 * (lane // count) for lane in range(vector.lanes)]))
        return builder.and_(shifted, shifted.type(0xFFFF))

    return _emits(widened(vector), emit)


@intrinsic(prefer_literal=True)
def shift(_: Any, vector: Any, steps: Any, fill: Any) -> Any:
    """The vector moved up by a constant number of lanes, or down if negative. `fill` takes the gap."""

    def emit(_: Any, builder: Any, value: Any, __: Any, scalar: Any) -> Any:
        sources = [lane - steps.literal_value for lane in range(vector.lanes)]
        lanes = [source % (2 * vector.lanes) for source in sources]
        return _shuffle(builder, value, _spread(builder, scalar, value.type), lanes)

    return _emits(vector(vector, steps, types.int64), emit)


@intrinsic
def compress(_: Any, vector: Any, test: Any, fill: Any) -> Any:
    """The lanes whose `test` is negative, moved together from lane 0 on, and then `fill`."""

    def emit(_: Any, builder: Any, value: Any, tested: Any, scalar: Any) -> Any:
        chosen, rest = builder.icmp_signed("<", tested, tested.type(0)), _spread(builder, scalar, value.type)
        return _call(builder, "experimental.vector.compress", value.type, value, chosen, rest)

    return _emits(vector(vector, test, types.int64), emit)


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic of a vector and a second operand, which is a vector or an integer for all lanes."""

    def lanewise(_: Any, left: Any, right: Any) -> Any:
        return _emits(
            left(left, left if isinstance(right, Vector) else types.int64),
            lambda _, builder, first, second: emit(builder, first, _spread(builder, second, first.type)),
        )

    return intrinsic(lanewise)


def _reduction(name: str) -> Any:
    def reduction(_: Any, vector: Any) -> Any:
        def emit(_: Any, builder: Any, value: Any) -> Any:
            return builder.sext(_call(builder, f"vector.reduce.{name}", value.type.element, value), _WORD)

        return _emits(types.int64(vector), emit)

    return intrinsic(reduction)


minimum = _lanewise(lambda builder, left, right: _call(builder, "smin", left.type, left, right))
maximum = _lanewise(lambda builder, left, right: _call(builder, "smax", left.type, left, right))
without = _lanewise(lambda builder, left, right: builder.and_(left, builder.xor(right, left.type(-1))))
smallest, total, union = _reduction("smin"), _reduction("add"), _reduction("or")


def _define_operator(symbol: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    lanewise = _lanewise(emit)

    @overload(symbol, jit_options={"forceinline": True, "no_cpython_wrapper": True})
    def on_vectors(left, right):  # type: ignore[no-untyped-def]  # numba compares the two signatures
        return (lambda left, right: lanewise(left, right)) if isinstance(left, Vector) else None


_define_operator(operator.add, ir.IRBuilder.add)
_define_operator(operator.sub, ir.IRBuilder.sub)
_define_operator(operator.and_, ir.IRBuilder.and_)
_define_operator(operator.or_, ir.IRBuilder.or_)
_define_operator(operator.xor, ir.IRBuilder.xor)
_define_operator(operator.lshift, ir.IRBuilder.shl)


def _spelt(kind: Any) -> str:
    """Unlike numba's name for a named tuple, this has the names of its fields."""
    if isinstance(kind, tuple | types.BaseTuple):
        named = getattr(getattr(kind, "instance_class", None), "__name__", ""), getattr(kind, "fields", ())
        return f"{named}({', '.join(map(_spelt, kind))})"
    return str(kind)


class StructType(types.Type):
    """The numba type of a `Struct`: a bare pointer to 64-bit words, laid out by `struct._words`."""

    def __init__(self, fields: tuple[tuple[str, Any, int], ...]) -> None:
        self.fields = {name: (kind, offset) for name, kind, offset in fields}
        super().__init__(f"Struct{hashlib.sha256(_spelt(fields).encode()).hexdigest()[:16]}")


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, _WORD.as_pointer())


@unbox(StructType)
def _unbox_struct(_: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "address")
    pointer = unboxer.builder.bitcast(unboxer.pyapi.long_as_voidptr(address), _WORD.as_pointer())
    unboxer.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _StructFields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.fields[name][0] if name in struct.fields else None


def _read(context: Any, builder: Any, kind: Any, next_word: Callable[[Any], Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, part, next_word) for part in kind])
    if not isinstance(kind, types.Array):
        return context.data_model_manager[kind].from_data(builder, next_word(context.get_data_type(kind)))
    array = context.make_array(kind)(context, builder)
    data = next_word(array.data.type)
    shape = [next_word(_WORD) for _ in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    # No meminfo: the array is borrowed from the Python object, so using it counts no references.
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    kind, offset = struct.fields[name]

    def next_word(word_type: Any) -> Any:
        nonlocal offset
        offset += 1
        return builder.load(builder.bitcast(builder.gep(pointer, [_WORD(offset - 1)]), word_type.as_pointer()))

    return impl_ret_borrowed(context, builder, kind, _read(context, builder, kind, next_word))


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, given), (pointer, value) = signature.args, arguments
    kind, offset = struct.fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"only numbers can be assigned to a struct, and {name} is {kind}")
    value = context.cast(builder, value, given, kind)
    builder.store(value, builder.bitcast(builder.gep(pointer, [_WORD(offset)]), value.type.as_pointer()))


def caller(signature: Any) -> Any:
    """An intrinsic `call(address, arguments)` for compiled functions of this signature.

    The first argument is the address of a struct, whose type the caller does not know: so one compiled
    loop serves every problem. The call uses numba's own convention, which passes exceptions on.
    """
    taken = types.Tuple([types.int64, *signature.args])
    passed = (types.CPointer(types.int64), *signature.args)

    def emit(context: Any, builder: Any, address: Any, arguments: Any) -> Any:
        struct, *others = cgutils.unpack_tuple(builder, arguments)
        function = context.call_conv.get_function_type(signature.return_type, passed)
        status, result = context.call_conv.call_function(
            builder,
            builder.inttoptr(address, function.as_pointer()),
            signature.return_type,
            passed,
            [builder.inttoptr(struct, _WORD.as_pointer()), *others],
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    def call(_: Any, address: Any, arguments: Any) -> Any:
        return _emits(signature.return_type(types.int64, taken), emit)

    return intrinsic(call)
