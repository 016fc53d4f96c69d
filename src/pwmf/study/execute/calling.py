"""Load the denoiser of a run, call it and time it."""

import inspect
import os
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import cache, partial
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any

import numpy as np

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import digest
from pwmf.study.execute.observer import sitecustomize as observer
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
    # All settings get the same random numbers, which are not those of the noise.
    seed = int(digest("the method's own", run.case.noise_seed(run.seed)), 16) % 2**31
    if denoiser.command:
        from pwmf.study.execute.outside_program import call_program  # its readers import slowly

        os.environ[observer.SEED_VARIABLE] = str(seed)
        overheads: list[float] = []
        result = run_users(partial(call_program, denoiser, threads, overheads), run, noisy)
        return result._replace(seconds=result.seconds - sum(overheads))
    function, defaults = load_function(denoiser.name, denoiser.folder)
    observer.seed_generators(seed)
    result = run_users(function, run, noisy)
    check_not_black(result.image, noisy, "Return it on the noisy image's scale, 0-255")
    return result._replace(parameters=defaults | result.parameters)


def warm_up(run: Run, noisy: np.ndarray) -> None:
    """Load the kernels of a built-in method, or of a blind run's estimate, by a run on a corner."""
    denoiser = run.variant.denoiser
    corner = noisy[:_WARM_UP_SIDE, :_WARM_UP_SIDE]
    with suppress(InputError):  # a corner may mislead a blind method; the real run decides
        if not denoiser.is_users:
            run_built_in(run, corner, 1)
        elif denoiser.blind:
            run_users(lambda image, *_, **__: image, run, corner)


def timed(run: Run, noisy: np.ndarray, threads: int) -> Denoised:
    """Return the result of a run. A call that had to load a kernel is repeated, for its time."""
    for _ in range(2):
        events = sys.modules.get("numba.core.event")
        with events.install_recorder("numba:compiler_lock") if events else nullcontext() as loads:
            result = denoise(run, noisy, threads)
        if not (loads.buffer if loads else "numba" in sys.modules):
            break
    return result


class _EntryFinder:
    """Notices if other code uses a function of the user's module that the run's key leaves out."""

    def __init__(self, function: UserFunction) -> None:
        self._function = function

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == self._function.module else None
        if spec is None or spec.origin != str(self._function.path):
            return None
        origin, left_out = spec.origin, self._function.other_functions

        class Watched(ModuleType):
            def __getattribute__(self, name: str) -> Any:
                # `import *` reads __dict__. So does the standard library, for other ends.
                is_for_all = name == "__dict__" and not _is_standard(sys._getframe(1))
                if name in left_out or (is_for_all and left_out):
                    sys.audit("pwmf.whole_module", origin)
                return super().__getattribute__(name)

        class Loader(SourceFileLoader):
            def create_module(self, spec: ModuleSpec) -> ModuleType:
                return Watched(spec.name)

        spec.loader = Loader(name, origin)
        return spec


def _is_standard(frame: FrameType) -> bool:
    module = frame.f_globals.get("__name__", "")
    return module.partition(".")[0] in sys.stdlib_module_names


@cache
def load_function(name: str, folder: str) -> tuple[Callable[..., Any], dict[str, Any]]:
    """Return a user's function, and the plain default values of its own parameters."""
    named = UserFunction(name, folder)
    sys.path.insert(0, folder)
    invalidate_caches()
    sys.meta_path.insert(0, _EntryFinder(named))
    observer.seed_generators(0)  # a network may draw its first weights when it is imported
    module, own = import_module(named.module), named.path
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
