"""Compile kernels once, and keep them in a cache that cannot go stale or be raced.

This is the one module that patches numba: it wraps each dispatcher's `compile` and its cache, and
chooses how LLVM optimises. It neither unrolls nor vectorises loops, so kernels use `lanes`.
"""

import contextlib
import gc
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
from filelock import FileLock, Timeout
from numba.core.codegen import JITCodeLibrary, get_host_cpu_features
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from pwmf.core.sources import closure, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LOCK_PATIENCE_SECONDS = 300
_WIDEST_REGISTER_BYTES = 64


def has_avx512() -> bool:
    """Tell whether kernels are compiled for AVX-512. numba's cache is keyed by the same list."""
    features = numba.config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features() if features is None else features).split(",")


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


_HELPER_OPTIONS = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


def helper(function: F) -> F:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(F, numba.njit(**_HELPER_OPTIONS)(function))


def inlined(function: F) -> F:
    """Like `helper`, for a small function in an inner loop."""
    return cast(F, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is serial and releases the GIL."""
    dispatcher = numba.njit(pipeline_class=_KernelCompiler, **_OPTIONS)(function)
    compile_signature = dispatcher.compile
    name = _cache_name(function.__module__)

    def compile_through_cache(signature: Any) -> Any:
        with global_compiler_lock, _cache_for(dispatcher, name), _collector_paused():
            return compile_signature(signature)

    dispatcher.compile = compile_through_cache
    return cast(F, dispatcher)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and Python would search them for cycles in vain."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextlib.contextmanager
def _cache_for(dispatcher: Any, name: str) -> Iterator[None]:
    """Attach the cache and hold its lock.

    numba notices edits to a kernel's own file only, so the folder is named after all its sources.
    Unlocked, two processes that add signatures can be given the same file name.
    """
    folder = _cache_folder(name)
    with contextlib.ExitStack() as stack:
        if folder is not None:
            with contextlib.suppress(Timeout, OSError, NotImplementedError):
                lock = FileLock(folder / f"{dispatcher.__name__}.lock", _LOCK_PATIENCE_SECONDS)
                stack.enter_context(lock)
            configured, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                with contextlib.suppress(RuntimeError):  # numba finds the folder unwritable
                    dispatcher.enable_caching()
                    _streamline(dispatcher._cache)
            finally:
                numba.config.CACHE_DIR = configured
        yield


def _streamline(kernel_cache: Any) -> None:
    """Load without importing all of numba's compiler, which takes longer than a job's filtering.

    Also do without the cache when it cannot be read or written, as on a full disk.
    """
    save = kernel_cache.save_overload

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with contextlib.suppress(OSError):
            return kernel_cache._load_overload(signature, context)

    def save_if_possible(signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            save(signature, compiled)

    kernel_cache.load_overload, kernel_cache.save_overload = load, save_if_possible


@cache
def _cache_name(module: str) -> str:
    """Taken at import, since the files may have been edited by the time that a kernel compiles."""
    return f"{module}-{fingerprint(closure([module]))}"


@cache
def _cache_folder(name: str) -> Path | None:
    """Return the first writable place; with none, each process compiles for itself."""
    for root in _cache_roots():
        folder = root / name
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    with contextlib.suppress(RuntimeError):  # no home folder
        yield user_cache_path("pwmf") / "kernels"
    if hasattr(os, "getuid"):
        with contextlib.suppress(OSError):
            private = Path(tempfile.gettempdir(), f"pwmf-kernels-{os.getuid()}")
            private.mkdir(mode=0o700, exist_ok=True)
            # The cache holds machine code, so nobody else may be able to write to it.
            status = private.lstat()
            if status.st_uid == os.getuid() and not status.st_mode & 0o022:
                yield private
