"""Compiled functions as other compiled functions see them.

numba optimises each function with all that it calls and makes machine code of it, at every level of a chain of calls.
Here a callee is only translated to LLVM's code. That is optimised once, inside the function that Python calls.
"""

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from llvmlite import binding
from numba.core import compiler, types, typing
from numba.core.imputils import lower_constant
from numba.core.registry import cpu_target
from numba.extending import NativeValue, models, register_model, unbox

from metaseq.compiler.cache import ContentCache, read_entry, write_entry
from metaseq.compiler.libraries import LeanCompiler, Translation


class Callee(types.Callable, types.Dummy):
    """The numba type of one function. Constants among its arguments are left to LLVM, so it is translated once."""

    def __init__(
        self, function: Callable[..., Any], options: Mapping[str, Any], is_outlined: bool, cache: ContentCache | None
    ) -> None:
        super().__init__(f"{function.__module__}.{function.__qualname__}@{id(function):x}")
        self._function, self._options, self._is_outlined = function, options, is_outlined
        self._cache = cache
        self._signatures: dict[tuple[Any, ...], Any] = {}

    def get_call_type(self, context: Any, arguments: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        parameters = inspect.signature(self._function)
        kinds = tuple(map(types.unliteral, parameters.bind(*arguments, **keywords).args))
        if kinds not in self._signatures:
            result, description, library = self._translated(kinds)
            cpu_target.target_context.insert_user_function((self, kinds), description, [library])
            self._signatures[kinds] = typing.signature(result, *kinds).replace(pysig=parameters)
        return self._signatures[kinds]

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return list(self._signatures.values()), True

    def get_impl_key(self, signature: Any) -> Any:
        return self, signature.args

    def _translated(self, kinds: tuple[Any, ...]) -> tuple[Any, Any, Translation]:
        context, flags = cpu_target.target_context, compiler.Flags()
        library = Translation(context.codegen(), self.name)
        path = self._cache and self._cache.path(kinds, context.codegen(), form="callee")
        if path and (entry := read_entry(path)):
            result, description, code = entry
            library._final_module, library._finalized = binding.parse_bitcode(code), True
            return result, description, library
        cpu_target.options.parse_as_flags(flags, {**self._options, "nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        made = compiler.compile_extra(
            cpu_target.typing_context, context, self._function, kinds, None, flags, {}, library, LeanCompiler
        )
        library.finalize()
        if self._is_outlined:
            library.get_function(made.fndesc.llvm_func_name).add_function_attribute("noinline")
        description = copy.copy(made.fndesc)
        description.typemap = description.calltypes = None
        if path and not library.has_dynamic_globals:
            write_entry(path, (made.signature.return_type, description, library._final_module.as_bitcode()))
        return made.signature.return_type, description, library


register_model(Callee)(models.OpaqueModel)
lower_constant(Callee)(lambda context, *_: context.get_dummy_value())
unbox(Callee)(lambda _, __, unboxer: NativeValue(unboxer.context.get_dummy_value()))  # As an argument from Python.
