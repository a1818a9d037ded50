"""Vectors of integers in compiled code. They are LLVM's portable ones, which it lowers to AVX-512, AVX2 or NEON."""

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from metaseq.compiler.llvm import WORD, call_intrinsic, emits

_INDEX = ir.IntType(32)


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

    return emits(vector(pointer, types.int64, lanes), emit)


@intrinsic
def store(_: Any, pointer: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `pointer[index]` on."""

    def emit(_: Any, builder: Any, base: Any, offset: Any, value: Any) -> None:
        builder.store(value, builder.bitcast(builder.gep(base, [offset]), value.type.as_pointer()), align=1)

    return emits(types.void(pointer, types.int64, vector), emit)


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

    return emits(narrowed(vector), emit)


@intrinsic
def widen(_: Any, vector: Any) -> Any:
    """The inverse of `narrow`."""
    widened, count = Vector(types.int64, vector.lanes), vector.lanes // 4

    def emit(_: Any, builder: Any, value: Any) -> Any:
        words = builder.bitcast(value, ir.VectorType(WORD, count))
        repeated = _shuffle(builder, words, words, list(range(count)) * 4)
        shifted = builder.lshr(repeated, repeated.type([16 * (lane // count) for lane in range(vector.lanes)]))
        return builder.and_(shifted, shifted.type(0xFFFF))

    return emits(widened(vector), emit)


@intrinsic(prefer_literal=True)
def shift(_: Any, vector: Any, steps: Any, fill: Any) -> Any:
    """The vector moved up by a constant number of lanes, or down if negative. `fill` takes the gap."""

    def emit(_: Any, builder: Any, value: Any, __: Any, scalar: Any) -> Any:
        sources = [lane - steps.literal_value for lane in range(vector.lanes)]
        lanes = [source % (2 * vector.lanes) for source in sources]
        return _shuffle(builder, value, _spread(builder, scalar, value.type), lanes)

    return emits(vector(vector, steps, types.int64), emit)


@intrinsic
def permute(_: Any, vector: Any, sources: Any) -> Any:
    """Each lane takes the lane that `sources` names, modulo their number. LLVM makes one instruction of this."""

    def emit(_: Any, builder: Any, value: Any, lanes: Any) -> Any:
        permuted, lanes = value.type(None), builder.and_(lanes, lanes.type(vector.lanes - 1))
        for lane in map(_INDEX, range(vector.lanes)):
            taken = builder.extract_element(value, builder.extract_element(lanes, lane))
            permuted = builder.insert_element(permuted, taken, lane)
        return permuted

    return emits(vector(vector, sources), emit)


@intrinsic
def negative_lanes(_: Any, vector: Any) -> Any:
    """A bit for each lane that is below 0."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        signs = builder.icmp_signed("<", value, value.type(0))
        return builder.zext(builder.bitcast(signs, ir.IntType(vector.lanes)), WORD)

    return emits(types.int64(vector), emit)


@intrinsic
def with_last(_: Any, vector: Any, last: Any) -> Any:
    def emit(_: Any, builder: Any, value: Any, scalar: Any) -> Any:
        return builder.insert_element(value, builder.trunc(scalar, value.type.element), _INDEX(vector.lanes - 1))

    return emits(vector(vector, types.int64), emit)


@intrinsic
def popcount_of_bytes(_: Any, vector: Any) -> Any:
    """Each byte's count in that byte. AVX2 has no bit count, and adding up bytes is the dear part of emulating it."""

    def emit(_: Any, builder: Any, value: Any) -> Any:
        kind = ir.VectorType(ir.IntType(8), vector.lanes * vector.element.bitwidth // 8)
        return builder.bitcast(call_intrinsic(builder, "ctpop", kind, builder.bitcast(value, kind)), value.type)

    return emits(vector(vector), emit)


def _lanewise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic of a vector and a second operand, which is a vector or an integer for all lanes."""

    def lanewise(_: Any, left: Any, right: Any) -> Any:
        return emits(
            left(left, left if isinstance(right, Vector) else types.int64),
            lambda _, builder, first, second: emit(builder, first, _spread(builder, second, first.type)),
        )

    return intrinsic(lanewise)


def _reduction(name: str) -> Any:
    def reduction(_: Any, vector: Any) -> Any:
        def emit(_: Any, builder: Any, value: Any) -> Any:
            return builder.sext(call_intrinsic(builder, f"vector.reduce.{name}", value.type.element, value), WORD)

        return emits(types.int64(vector), emit)

    return intrinsic(reduction)


minimum = _lanewise(lambda builder, left, right: call_intrinsic(builder, "smin", left.type, left, right))
maximum = _lanewise(lambda builder, left, right: call_intrinsic(builder, "smax", left.type, left, right))
without = _lanewise(lambda builder, left, right: builder.and_(left, builder.xor(right, left.type(-1))))
smallest, largest, total, union = map(_reduction, ("smin", "smax", "add", "or"))


def _define_operator(symbol: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """An overload would be shorter, but would compile a function for each pair of types."""

    @type_callable(symbol)
    def typing(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, Vector) else None

    def lowering(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        (left, right), kind = operands, signature.args[1]
        right = right if isinstance(kind, Vector) else context.cast(builder, right, kind, types.int64)
        return emit(builder, left, _spread(builder, right, left.type))

    for right in Vector, types.Integer:
        lower_builtin(symbol, Vector, right)(lowering)


_define_operator(operator.add, ir.IRBuilder.add)
_define_operator(operator.sub, ir.IRBuilder.sub)
_define_operator(operator.and_, ir.IRBuilder.and_)
_define_operator(operator.or_, ir.IRBuilder.or_)
_define_operator(operator.xor, ir.IRBuilder.xor)
_define_operator(operator.mul, ir.IRBuilder.mul)
_define_operator(operator.rshift, ir.IRBuilder.ashr)
