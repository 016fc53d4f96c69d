"""Import users' functions, and call and time the denoiser of a run."""

import inspect
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.errors import InputError, unknown
from pwmf.core.sources import digest
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.execute.one_run import RunResult, run_built_in, run_users
from pwmf.study.execute.result_scale import check_not_black
from pwmf.study.spec.denoisers import FunctionDenoiser, ProgramDenoiser
from pwmf.study.spec.functions import METHOD_ARGUMENTS, UserFunction
from pwmf.study.spec.model import Case, Run


class LoadedFunction(NamedTuple):
    call: Callable[..., Any]
    defaults: dict[str, Any]
    """If it is a method, the plain default values of its own parameters."""


def load_functions(functions: list[UserFunction]) -> dict[str, LoadedFunction]:
    """Return all the functions that a process's runs have in their hashes, by name."""
    sys.path.insert(0, functions[0].folder)
    invalidate_caches()
    return {function.name: _load(function) for function in functions}


def _load(named: UserFunction) -> LoadedFunction:
    observer.seed_generators(0)  # a network may draw its first weights when it is imported
    module, own = import_module(named.module), named.path
    if own and Path(getattr(module, "__file__", None) or "") != own:
        raise InputError(f"{own} has the name of a module that is in use already; rename it")
    function = getattr(module, named.function, None)
    if not callable(function):
        names = (member for member, _ in inspect.getmembers(module, inspect.isfunction))
        raise InputError(unknown(f"function of {named.module}", named.function, names))
    try:
        parameters = list(inspect.signature(function).parameters.values())[len(METHOD_ARGUMENTS) :]
    except ValueError:  # compiled, and silent about its arguments
        parameters = []
    plain = (
        parameter
        for parameter in parameters
        if isinstance(parameter.default, bool | int | float | str)
    )
    return LoadedFunction(function, {parameter.name: parameter.default for parameter in plain})


Functions = dict[str, LoadedFunction]

_WARM_UP_SIDE = 48


def denoise(run: Run, noisy: np.ndarray, threads: int, functions: Functions) -> RunResult:
    """Return the result of a run. `functions` has its method, if that is a user's function."""
    seed = global_seed("the method's own", run.case, run.seed)
    match run.method_setting.denoiser:
        case ProgramDenoiser() as program:
            from pwmf.study.execute.outside_program import call_program  # slow to import

            observer.seed_programs(seed)
            overheads: list[float] = []
            result = run_users(partial(call_program, program, threads, overheads), run, noisy)
            return result._replace(seconds=result.seconds - sum(overheads))
        case FunctionDenoiser(name=name):
            observer.seed_generators(seed)
            observer.seed_programs(seed)
            result = run_users(functions[name].call, run, noisy)
            check_not_black(result.image, noisy, "Return it on the noisy image's scale, 0-255")
            return result._replace(parameters=functions[name].defaults | result.parameters)
        case _:
            return run_built_in(run, noisy, threads)


def global_seed(purpose: str, case: Case, seed: int) -> int:
    """All settings get the same random numbers, which are not those of the noise."""
    return int(digest(purpose, case.noise_seed(seed)), 16) % 2**31


def warm_up(run: Run, noisy: np.ndarray) -> None:
    """Load the kernels of a built-in method, or of a blind run's estimate, by a run on a corner."""
    denoiser = run.method_setting.denoiser
    corner = noisy[:_WARM_UP_SIDE, :_WARM_UP_SIDE]
    with suppress(InputError):  # a corner may mislead a blind method; the real run decides
        if not denoiser.is_users:
            run_built_in(run, corner, 1)
        elif denoiser.blind:
            run_users(lambda image, *_, **__: image, run, corner)


def timed(
    run: Run, noisy: np.ndarray, threads: int, functions: Functions | None = None
) -> RunResult:
    """Return the result of a run. A call that had to load a kernel is repeated, for its time."""
    for _ in range(2):
        events = sys.modules.get("numba.core.event")
        with events.install_recorder("numba:compiler_lock") if events else nullcontext() as loads:
            result = denoise(run, noisy, threads, functions or {})
        if not (loads.buffer if loads else "numba" in sys.modules):
            break
    return result
