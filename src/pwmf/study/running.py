"""Run one variant on one noisy image, and time it."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_recorder

from pwmf.checks import check_array, finite_extent
from pwmf.denoising import restore
from pwmf.errors import InputError
from pwmf.estimation import estimate_noise
from pwmf.scale import PEAK
from pwmf.study.functions import defaults, load_function
from pwmf.study.model import Run
from pwmf.study.settings import overrides

_WARM_UP_SIDE = 48


class Outcome(NamedTuple):
    """A restored image, and the noise levels and parameters that the method really used."""

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]


def warm_up(run: Run, noisy: np.ndarray) -> None:
    """Load a built-in method's kernels by running it on a corner."""
    if not run.variant.is_users:
        with suppress(InputError):  # a corner may mislead a blind method; the real run decides
            _built_in(run, noisy[:_WARM_UP_SIDE, :_WARM_UP_SIDE], 1)


def timed(run: Run, noisy: np.ndarray, threads: int) -> tuple[Outcome, float]:
    """Return the outcome and its seconds. A call that had to load a kernel is timed again."""
    call: Callable[..., Outcome] = _built_in
    if run.variant.is_users:
        call = _users
        load_function(run.variant.method, run.variant.folder)
    for _ in range(2):
        with install_recorder("numba:compiler_lock") as compilations:
            start = time.perf_counter()
            outcome = call(run, noisy, threads)
            seconds = time.perf_counter() - start
        if not compilations.buffer:
            break
    return outcome, seconds


def _levels(run: Run, noisy: np.ndarray) -> tuple[float, float]:
    if run.variant.blind:
        return estimate_noise(noisy, data_range=PEAK)
    return run.case.sigma, run.case.p


def _built_in(run: Run, noisy: np.ndarray, threads: int) -> Outcome:
    variant = run.variant
    settings = overrides(variant, *_levels(run, noisy)) if variant.multiples else variant.settings
    sigma, p = (None, None) if variant.blind else (run.case.sigma, run.case.p)
    result = restore(
        noisy, sigma, p, method=variant.method, data_range=PEAK, threads=threads, **settings
    )
    return Outcome(result.image, result.sigma, result.p, result.parameters)


def _users(run: Run, noisy: np.ndarray, threads: int) -> Outcome:
    function = load_function(run.variant.method, run.variant.folder)
    sigma, p = _levels(run, noisy)
    # The next method gets the same noisy image, whatever this one does to its copy.
    image = check_array(function(noisy.copy(), sigma, p, **run.variant.settings), "its result")
    if image.shape != noisy.shape:
        raise InputError(f"its result has shape {image.shape}, not {noisy.shape}")
    finite_extent(image, "its result")
    return Outcome(image, sigma, p, defaults(function) | run.variant.settings)
