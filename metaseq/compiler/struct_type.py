"""How compiled code reads and writes a `Struct`, and calls a function of one through its address."""

import functools
import hashlib
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import (
    impl_ret_borrowed,
    lower_getattr_generic,
    lower_setattr_generic,
)
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, intrinsic, models, register_model, unbox

from metaseq.compiler.llvm import WORD, emits

_WORD_BYTES = 8


def spelt(kind: Any) -> str:
    """Unlike numba's name for a named tuple, this has the names of its fields."""
    if isinstance(kind, tuple | types.BaseTuple):
        named = getattr(getattr(kind, "instance_class", None), "__name__", ""), getattr(kind, "fields", ())
        return f"{named}({', '.join(map(spelt, kind))})"
    return str(kind)


class StructType(types.Type):
    """The numba type of a `Struct`: a bare pointer to 64-bit words, laid out by `struct._words`."""

    def __init__(self, fields: tuple[tuple[str, Any, int], ...], words: int) -> None:
        self.words = words
        self.fields = {name: (kind, offset) for name, kind, offset in fields}
        super().__init__(f"Struct{hashlib.sha256(spelt(fields).encode()).hexdigest()[:16]}")


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, struct: StructType) -> None:
        super().__init__(manager, struct, WORD.as_pointer())


@unbox(StructType)
def _unbox_struct(_: Any, struct: Any, unboxer: Any) -> Any:
    address = unboxer.pyapi.object_getattr_string(struct, "address")
    pointer = unboxer.builder.bitcast(unboxer.pyapi.long_as_voidptr(address), WORD.as_pointer())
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
    model, element = context.data_model_manager[kind], context.get_data_type(kind.dtype)
    data = next_word(element.as_pointer())
    shape = [next_word(WORD) for _ in range(kind.ndim)]
    strides = [WORD(context.get_abi_sizeof(element))]
    for extent in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], extent))
    # No meminfo: the array is borrowed from the Python object, so using it counts no references.
    array, count = model.get_value_type()(None), functools.reduce(builder.mul, shape)
    for name, value in {"nitems": count, "itemsize": strides[-1], "data": data}.items():
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in {"shape": shape, "strides": strides}.items():
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, pointer: Any, name: str) -> Any:
    kind, offset = struct.fields[name]

    def next_word(word_type: Any) -> Any:
        nonlocal offset
        offset += 1
        word = builder.load(builder.bitcast(builder.gep(pointer, [WORD(offset - 1)]), word_type.as_pointer()))
        if not isinstance(kind, types.Number):  # Only numbers can be assigned, so loops need not read the rest again.
            word.set_metadata("invariant.load", builder.module.add_metadata([]))
        if isinstance(kind, StructType):  # Its fields can then be read before a loop, even if only a branch needs them.
            word.set_metadata("dereferenceable", builder.module.add_metadata([WORD(_WORD_BYTES * kind.words)]))
            word.set_metadata("align", builder.module.add_metadata([WORD(_WORD_BYTES)]))
        return word

    return impl_ret_borrowed(context, builder, kind, _read(context, builder, kind, next_word))


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    (struct, given), (pointer, value) = signature.args, arguments
    kind, offset = struct.fields[name]
    if not isinstance(kind, types.Number):
        raise TypeError(f"only numbers can be assigned to a struct, and {name} is {kind}")
    value = context.cast(builder, value, given, kind)
    builder.store(value, builder.bitcast(builder.gep(pointer, [WORD(offset)]), value.type.as_pointer()))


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
            [builder.inttoptr(struct, WORD.as_pointer()), *others],
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    def call(_: Any, address: Any, arguments: Any) -> Any:
        return emits(signature.return_type(types.int64, taken), emit)

    return intrinsic(call)
