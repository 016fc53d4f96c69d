"""The time and the peak memory of one call of a method."""

import resource
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial

import numpy as np
import psutil

from pwmf.study.execute import outside_program  # noqa: F401 (or its import would count as memory)
from pwmf.study.execute.calling import load_functions, timed, warm_up
from pwmf.study.execute.children import in_child
from pwmf.study.execute.noisy_images import noisy_image, stored_noisy
from pwmf.study.execute.one_run import RunResult, draw_noisy, run_users
from pwmf.study.execute.own_code import blamed_on
from pwmf.study.results.folder import ResultsFolder
from pwmf.study.results.image_files import read_clean
from pwmf.study.spec.denoisers import BuiltInDenoiser
from pwmf.study.spec.functions import UserFunction
from pwmf.study.spec.model import Case, MethodSetting, Run

_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
_SAMPLING_SECONDS = 0.001


def seconds_of(folder: ResultsFolder, run: Run, threads: int) -> float:
    """Return the time of a call that follows one to warm up."""
    noisy = _noisy(folder, run.case, run.seed)
    warm_up(run, noisy)
    if (
        not run.method_setting.denoiser.is_users
    ):  # which keeps no state, and so needs no new process
        return timed(run, noisy, threads).seconds

    def second_call() -> float:
        with blamed_on(str(run)):
            call = _loaded(run, threads)
            call(noisy[::-1].copy())  # other pixels, in case the method remembers its results
            return call(noisy).seconds

    return in_child(second_call)


def peak_megabytes_of(folder: ResultsFolder, run: Run, threads: int) -> float:
    """Return the most memory that loading a method and calling it adds, with any it starts.

    A built-in method's kernels count only if `seconds_of` has not been called in this process.
    """
    noisy = _noisy(folder, run.case, run.seed)

    def first_call() -> float:
        # A fork counts the code that it shares only once it has run that code itself.
        unchanged = run._replace(method_setting=MethodSetting(BuiltInDenoiser(""), {}))
        run_users(lambda image, *_: image, unchanged, noisy[:1])
        before, sampler = psutil.Process().memory_info().rss, _DescendantsMemory()
        sampler.start()
        with blamed_on(str(run)):
            _loaded(run, threads)(noisy)
        own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MAXRSS_BYTES
        return (max(own - before, 0) + sampler.peak_bytes) / 1e6

    return in_child(first_call)


class _DescendantsMemory(threading.Thread):
    """Samples the memory that the processes started by this one share with no other.

    The system's own peak for a child is no use, as it includes that of the parent.
    """

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.peak_bytes = 0

    def run(self) -> None:
        process, pause = psutil.Process(), threading.Event()
        while not pause.wait(_SAMPLING_SECONDS):
            total = 0
            for child in process.children(recursive=True):
                with suppress(psutil.Error):
                    total += child.memory_full_info().uss
            self.peak_bytes = max(self.peak_bytes, total)


def _loaded(run: Run, threads: int) -> Callable[[np.ndarray], RunResult]:
    named = run.method_setting.denoiser.functions
    return partial(timed, run, threads=threads, functions=load_functions(named) if named else {})


@lru_cache(1)
def _noisy(folder: ResultsFolder, case: Case, seed: int) -> np.ndarray:
    if not case.noise.is_users:
        return noisy_image(folder, case, seed)

    def drawn() -> np.ndarray:
        with blamed_on(f"the noise {case.noise.model}"):
            [model] = load_functions(
                [UserFunction(case.noise.model, str(folder.study.folder))]
            ).values()
            return draw_noisy(read_clean(folder, case.image), case, seed, model.call)

    stored = stored_noisy(folder, case, seed)
    return in_child(drawn) if stored is None else stored
