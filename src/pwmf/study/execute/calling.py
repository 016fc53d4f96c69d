"""Load the denoiser of a run, call it and time it."""

import inspect
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache, partial
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.errors import InputError, unknown
from pwmf.study.execute.one_run import Denoised, run_built_in, run_users
from pwmf.study.execute.result_scale import check_not_black
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Run

_WARM_UP_SIDE = 48


def denoise(run: Run, noisy: np.ndarray, threads: int) -> Denoised:
    """Return the result of a run."""
    denoiser = run.variant.denoiser
    if denoiser.folder is None:
        return run_built_in(run, noisy, threads)
    if denoiser.command:
        from pwmf.study.execute.outside_program import (
            call_program,  # its readers are slow to import
        )

        return run_users(partial(call_program, denoiser, threads), run, noisy)
    function, defaults = _load(denoiser.name, denoiser.folder)
    result = run_users(function, run, noisy)
    check_not_black(result.image, noisy, "Return it on the noisy image's scale, 0-255")
    return result._replace(parameters=defaults | result.parameters)


def warm_up(run: Run, noisy: np.ndarray) -> None:
    """Import a user's function, or load a built-in method's kernels by running it on a corner."""
    denoiser = run.variant.denoiser
    corner = noisy[:_WARM_UP_SIDE, :_WARM_UP_SIDE]
    if denoiser.command:
        import_module("pwmf.study.execute.outside_program")
    elif denoiser.folder is not None:
        _load(denoiser.name, denoiser.folder)
    with suppress(InputError):  # a corner may mislead a blind method; the real run decides
        if not denoiser.is_users:
            run_built_in(run, corner, 1)
        elif denoiser.blind:
            run_users(lambda image, *_, **__: image, run, corner)


def timed(run: Run, noisy: np.ndarray, threads: int) -> tuple[Denoised, float]:
    """Return the result and its seconds. A call that had to load a kernel is timed again."""
    for _ in range(2):
        events = sys.modules.get("numba.core.event")
        with events.install_recorder("numba:compiler_lock") if events else nullcontext() as loads:
            start = time.perf_counter()
            result = denoise(run, noisy, threads)
            seconds = time.perf_counter() - start
        if not (loads.buffer if loads else "numba" in sys.modules):
            break
    return result, seconds


class _OwnFinder:
    """Loads a user's files from their source. Python trusts bytecode by the file's size and second,
    so a quick edit could run as its old self."""

    class _Loader(SourceFileLoader):
        def get_code(self, fullname: str) -> Any:
            return self.source_to_code(self.get_data(self.path), self.path)

    def __init__(self, files: set[Path]) -> None:
        self._names = {file.parent.name if file.stem == "__init__" else file.stem for file in files}
        self._files = {str(file) for file in files if file.suffix == ".py"}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.rpartition(".")[2] in self._names else None
        if spec is None or spec.origin not in self._files:
            return None
        spec.loader = self._Loader(name, spec.origin)
        return spec


@cache
def _load(name: str, folder: str) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return a user's function, and the plain default values of its own parameters."""
    named = UserFunction(name, folder)
    sys.path.insert(0, folder)
    invalidate_caches()
    sys.meta_path.insert(0, _OwnFinder(set(named.files())))
    module, own = import_module(named.module), named.locate(named.module)
    if own and Path(getattr(module, "__file__", None) or "") != own:
        raise InputError(f"{own} has the name of a module that is in use already; rename it")
    function = getattr(module, named.function, None)
    if not callable(function):
        names = (each for each, _ in inspect.getmembers(module, inspect.isfunction))
        raise InputError(unknown(f"function of {named.module}", named.function, names))
    try:
        parameters = list(inspect.signature(function).parameters.values())[3:]
    except ValueError:  # compiled, and silent about its arguments
        parameters = []
    plain = (each for each in parameters if isinstance(each.default, bool | int | float | str))
    return function, {each.name: each.default for each in plain}
