"""Call the denoiser of a run, and time it."""

import sys
from contextlib import nullcontext, suppress
from functools import partial

import numpy as np

from pwmf.core.errors import InputError
from pwmf.core.sources import digest
from pwmf.study.execute.loading import LoadedFunction
from pwmf.study.execute.observer import sitecustomize as observer
from pwmf.study.execute.one_run import Denoised, run_built_in, run_users
from pwmf.study.execute.result_scale import check_not_black
from pwmf.study.spec.denoisers import FunctionDenoiser, ProgramDenoiser
from pwmf.study.spec.model import Case, Run

Functions = dict[str, LoadedFunction]

_WARM_UP_SIDE = 48


def denoise(run: Run, noisy: np.ndarray, threads: int, functions: Functions) -> Denoised:
    """Return the result of a run. `functions` has its method, if that is a user's function."""
    seed = global_seed("the method's own", run.case, run.seed)
    match run.variant.denoiser:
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
    denoiser = run.variant.denoiser
    corner = noisy[:_WARM_UP_SIDE, :_WARM_UP_SIDE]
    with suppress(InputError):  # a corner may mislead a blind method; the real run decides
        if not denoiser.is_users:
            run_built_in(run, corner, 1)
        elif denoiser.blind:
            run_users(lambda image, *_, **__: image, run, corner)


def timed(
    run: Run, noisy: np.ndarray, threads: int, functions: Functions | None = None
) -> Denoised:
    """Return the result of a run. A call that had to load a kernel is repeated, for its time."""
    for _ in range(2):
        events = sys.modules.get("numba.core.event")
        with events.install_recorder("numba:compiler_lock") if events else nullcontext() as loads:
            result = denoise(run, noisy, threads, functions or {})
        if not (loads.buffer if loads else "numba" in sys.modules):
            break
    return result
