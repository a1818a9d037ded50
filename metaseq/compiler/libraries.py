"""What LLVM does with a function's code, without the work that numba would do twice."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NopythonRewrites
from numba.core.untyped_passes import InlineClosureLikes, WithLifting

_IDLE_PASSES = InlineClosureLikes, WithLifting, NopythonRewrites


@contextmanager
def _without_branching() -> Iterator[None]:
    """On x86, LLVM turns a loop's `max`, `min` and choices into branches, betting that they can be predicted.

    On shuffled orders they cannot, and that makes a schedule's cost twice as slow. The switch is the whole process's,
    so it is thrown only while our functions compile.
    """
    if is_x86 := platform.machine() in ("x86_64", "AMD64"):
        binding.set_option("metaseq", "-x86-cmov-converter=false")
    try:
        yield
    finally:
        if is_x86:
            binding.set_option("metaseq", "-x86-cmov-converter=true")


class _Library(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """As numba's, which also sets up the passes for each function that is merely declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class Translation(_Library):
    """Code that can be linked into other libraries, but not run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Executable(_Library):
    def _optimize_final_module(self) -> None:
        """One round of numba's two. Unless told not to, it would copy the function into its wrapper for Python."""
        for function in self._final_module.functions:
            is_own = not function.is_declaration and function.linkage == binding.Linkage.external
            if is_own and b"alwaysinline" not in b" ".join(function.attributes):
                function.add_function_attribute("noinline")
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)

    def _finalize_final_module(self) -> None:
        with _without_branching():
            super()._finalize_final_module()


class LeanCompiler(Compiler):
    """Without the passes for closures, `with` blocks and array expressions, of which a kernel has none."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if not self.state.flags.nrt:
            pipeline.passes = [step for step in pipeline.passes if step[0] not in _IDLE_PASSES]
            pipeline.finalize()
        return [pipeline]


class EntryCompiler(LeanCompiler):
    """For a function that is called from Python, or by its address."""

    def define_pipelines(self) -> Any:
        self.state.library = _Executable(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        return super().define_pipelines()
