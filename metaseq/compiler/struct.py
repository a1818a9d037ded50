"""Named fields that Python and compiled code share, passed as one pointer."""

import functools
from typing import Any, dataclass_transform

import numba
import numpy as np
from numba.core import types

from metaseq.compiler.struct_type import StructType, caller

_SCALARS = {bool: np.bool_, int: np.int64, float: np.float64}
_WORD_LIMIT = 2**63
_STRUCT_TYPES: dict[tuple[Any, ...], StructType] = {}


@functools.cache
def _array_type(dtype: np.dtype[Any], dimensions: int) -> Any:
    return types.Array(numba.from_dtype(dtype), dimensions, "C")


def _words(value: Any, words: list[int]) -> Any:
    """Append a value's words, and return its numba type. An array is its address and its shape."""
    if type(value) is int and -_WORD_LIMIT <= value < _WORD_LIMIT:
        words.append(value)
        return types.int64
    if isinstance(value, Struct):
        words.append(value.address)
        return value._numba_type_
    if isinstance(value, np.ndarray) and value.ndim and not value.dtype.hasobject:
        if not value.flags.c_contiguous:
            raise TypeError("its arrays must be contiguous; use numpy.ascontiguousarray")
        words += [value.ctypes.data, *value.shape]
        return _array_type(value.dtype, value.ndim)
    if isinstance(value, tuple):
        return types.BaseTuple.from_types([_words(part, words) for part in value], type(value))
    if value is None:
        words.append(0)
        return types.none
    scalar = _SCALARS[type(value)](value) if type(value) in _SCALARS else value
    if not isinstance(scalar, np.bool_ | np.integer | np.floating):
        raise TypeError(f"it holds a {type(value).__name__}, not only numbers, numeric arrays and tuples")
    words.append(int.from_bytes(scalar.tobytes().ljust(8, b"\0"), "little", signed=True))
    return numba.from_dtype(scalar.dtype)


def _type_of(layout: list[tuple[str, Any, int]], words: int) -> StructType:
    """numba's types are slow to hash. It makes each only once, and a struct's type keeps its fields' alive."""
    key = tuple((name, id(kind)) for name, kind, _ in layout)
    if key not in _STRUCT_TYPES:
        _STRUCT_TYPES[key] = StructType(tuple(layout), words)
    return _STRUCT_TYPES[key]


@dataclass_transform(kw_only_default=True)
class Struct:
    """A record of numbers, contiguous arrays, tuples and other structs, declared like a dataclass.

    Compiled code reads its fields by name and may assign its numbers; Python sees those assignments. The
    numba type depends on the fields alone, so no class of a user's gets into the disk cache.
    """

    def __init__(self, **fields: Any) -> None:
        declared = type(self).__annotations__
        if fields.keys() != declared.keys():
            raise TypeError(f"{type(self).__name__} takes exactly these fields: {', '.join(declared)}")
        words: list[int] = []
        layout, numbers = [], {}
        for name, annotation in declared.items():
            value = annotation(fields[name]) if annotation in (int, float, bool) else fields[name]
            offset = len(words)
            layout.append((name, _words(value, words), offset))
            if annotation in (int, float):
                numbers[name] = offset
            else:
                self.__dict__[name] = value
        memory = np.array(words, np.int64)
        views = {int: memory, float: memory.view(np.float64)}
        self.__dict__.update(
            _numba_type_=_type_of(layout, len(words)),
            _numbers={name: (views[declared[name]], offset) for name, offset in numbers.items()},
            _memory=memory,
            address=memory.ctypes.data,
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._numbers:
            raise AttributeError(name)
        view, offset = self._numbers[name]
        return view.item(offset)

    def __setattr__(self, name: str, value: float) -> None:
        view, offset = self._numbers[name]
        view[offset] = value


class Slot:
    """A function that generic compiled loops call by address. Its first argument is a problem's struct."""

    def __init__(self, result: Any, *arguments: Any) -> None:
        self._signature = result(*arguments)
        self.call = caller(self._signature)

    def address(self, function: Any, data: Struct) -> int:
        """Compile `function` for this slot and this kind of data. A missing function has the address 0."""
        return 0 if function is None else _address(function, data._numba_type_, self._signature)


@functools.lru_cache(maxsize=256)
def _address(function: Any, struct: StructType, signature: Any) -> int:
    arguments = (struct, *signature.args)
    function.compile(arguments)
    result = function.overloads[arguments]
    if result.signature.return_type != signature.return_type:
        found = result.signature.return_type
        raise TypeError(f"{function.__name__} must return {signature.return_type}, not {found}")
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.int64) -> Any:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
