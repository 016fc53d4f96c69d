"""Compile kernels once, and keep them in a cache that cannot go stale or be raced."""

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
from numba.core.compiler_lock import global_compiler_lock
from platformdirs import user_cache_path

from pwmf.core.sources import closure, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

TUNED_NUMBA_VERSIONS = ((0, 68),)
"""The versions on which `tuned_compiler` has passed the tests. Any other gets plain `njit`."""
IS_TUNED = numba.version_info.short in TUNED_NUMBA_VERSIONS

_KERNEL_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_HELPER_OPTIONS = dict(_KERNEL_OPTIONS)
if IS_TUNED:
    from pwmf.simd import tuned_compiler

    _KERNEL_OPTIONS |= tuned_compiler.KERNEL_OPTIONS
    _HELPER_OPTIONS |= tuned_compiler.HELPER_OPTIONS

_LOCK_PATIENCE_SECONDS = 300


def has_avx512() -> bool:
    """Tell whether kernels are compiled for AVX-512. numba's cache is keyed by the same list."""
    features = numba.config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot ask every processor
            features = llvm.get_host_cpu_features().flatten() if numba.config.ENABLE_AVX else ""
    return "+avx512f" in (features or "").split(",")


def helper(function: F) -> F:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(F, numba.njit(**_HELPER_OPTIONS)(function))


def inlined(function: F) -> F:
    """Like `helper`, for a small function in an inner loop."""
    return cast(F, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls. It is serial and releases the GIL."""
    dispatcher = numba.njit(**_KERNEL_OPTIONS)(function)
    compile_signature = dispatcher.compile
    name = _cache_name(function.__module__)

    def compile_through_cache(signature: Any) -> Any:
        with global_compiler_lock, _cache_for(dispatcher, name), _collector_paused():
            with contextlib.suppress(OSError):
                return compile_signature(signature)
            # The cache could not be written, as on a full disk. This finds what was compiled.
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
                    if IS_TUNED:
                        tuned_compiler.load_without_compiler(dispatcher)
            finally:
                numba.config.CACHE_DIR = configured
        yield


@cache
def _cache_name(module: str) -> str:
    """Taken at import, since the files may have been edited by the time that a kernel compiles."""
    return f"{module}-{fingerprint(closure([module]))}-numba{numba.__version__}"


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
