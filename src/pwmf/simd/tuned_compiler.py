"""Changes to numba's compiler, which make kernels compile and load sooner and run a little faster.

It relies on numba's internals, so `compiling` imports it only with the versions that it was tested
on. It neither unrolls nor vectorises loops, so kernels use `lanes`.
"""

import contextlib
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_WIDEST_REGISTER_BYTES = 64


class _KernelLibrary(JITCodeLibrary):
    """A kernel's LLVM code with that of its helpers, which is optimised once and as a whole."""

    def add_ir_module(self, module: Any) -> None:
        # Otherwise a vector that is spilled to the stack can straddle two pages. Whether it does
        # is chance for each process, and PWMF then takes more than twice as long.
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.alignstack = _WIDEST_REGISTER_BYTES
                function.attributes.add("uwtable")  # llvmlite drops alignstack if it is alone
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        # The loops are written to fill the registers, so unrolling them spills.
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.loop_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """numba would optimise and assemble a helper by itself, and again within each caller."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _HelperCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        context = self.state.targetctx
        self.state.library = _HelperLibrary(context.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # Nothing calls this. numba looks the code up by it, and takes only a built-in function.
        entry_point = object().__sizeof__
        context.insert_user_function(entry_point, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=entry_point)


KERNEL_OPTIONS = {"pipeline_class": _KernelCompiler, "no_cfunc_wrapper": True}
HELPER_OPTIONS = KERNEL_OPTIONS | {"pipeline_class": _HelperCompiler, "no_cpython_wrapper": True}


def load_without_compiler(dispatcher: Any) -> None:
    """Make the cache load without importing all of the compiler, which outlasts a job's work."""
    kernel_cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with contextlib.suppress(OSError):
            return kernel_cache._load_overload(signature, context)

    kernel_cache.load_overload = load
