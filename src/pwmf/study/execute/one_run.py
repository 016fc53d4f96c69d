"""The numbers of one run: its noise, its restored image and its scores.

An edit here can change any stored number, so this file is part of every run's key.
"""

import math
import time
from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.checks import check_array, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.noise import add_noise
from pwmf.core.planes import channels_first
from pwmf.core.scale import PEAK
from pwmf.core.scores import psnr
from pwmf.study.spec.model import Case, Run

SAME_PSNR_DB = 0.005
"""Rounding, as on another processor, moves a PSNR by less than this."""

_DS_WINDOW = 9


class Denoised(NamedTuple):
    """A restored image, and the noise levels and parameters that the method really used."""

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    seconds: float
    """The time of the method alone, with that of estimating the noise in a blind run."""


def draw_noisy(clean: np.ndarray, case: Case, seed: int) -> np.ndarray:
    """Return the noisy image that every method gets for this case and seed, as its file has it."""
    options: dict[str, Any] = case.noise._asdict() | {"channel_axis": _channel_axis(clean)}
    options["whole_pixels"] &= clean.ndim == 3
    return add_noise(clean, seed=case.noise_seed(seed), data_range=PEAK, **options).astype("f4")


def run_built_in(run: Run, noisy: np.ndarray, threads: int) -> Denoised:
    """Call one of the library's methods."""
    from pwmf.api.denoising import restore  # imports numba, which other jobs do without

    denoiser, settings = run.variant.denoiser, run.variant.settings
    sigma, p = (None, None) if denoiser.blind else run.case.noise[:2]
    start = time.perf_counter()
    got = restore(
        noisy,
        sigma,
        p,
        method=denoiser.name,
        data_range=PEAK,
        threads=threads,
        channel_axis=_channel_axis(noisy),
        **settings,
    )
    return Denoised(got.image, got.sigma, got.p, got.parameters, time.perf_counter() - start)


def run_users(function: Callable[..., Any], run: Run, noisy: np.ndarray) -> Denoised:
    """Call a user's function, on copies of the image and the settings that it is free to spoil."""
    sigma, p = run.case.noise[:2]
    given, settings = noisy.astype(np.float64), deepcopy(run.variant.settings)
    start = time.perf_counter()
    if run.variant.denoiser.blind:
        from pwmf.api.estimation import estimate_noise

        sigma, p = estimate_noise(noisy, data_range=PEAK, channel_axis=_channel_axis(noisy))
    result = function(given, sigma, p, **settings)
    seconds = time.perf_counter() - start
    image = check_array(result, "its result").astype(np.float32)
    if image.shape != noisy.shape:
        raise InputError(f"its result has shape {image.shape}, not {noisy.shape}")
    finite_extent(image, "its result")
    return Denoised(image, sigma, p, run.variant.settings, seconds)


def score(clean: np.ndarray, restored: np.ndarray, case: Case, names: tuple[str, ...]) -> dict:
    """Return those of the named scores that judge a restored image."""
    options: dict[str, Any] = {"data_range": PEAK, "border": case.image.border}
    found = {"psnr": psnr(clean, restored, **options)}
    if "ssim" in names:
        from pwmf.api.ssim import ssim

        found["ssim"] = ssim(clean, restored, **options)
    return found


def differing_psnr(clean: np.ndarray, image: np.ndarray, case: Case, row: float) -> float | None:
    """Return an image's PSNR if it is not that of the row that it is said to belong to."""
    found = score(clean, image, case, ())["psnr"]
    return None if math.isclose(found, row, abs_tol=SAME_PSNR_DB) else found


def score_noisy(noisy: np.ndarray, case: Case, names: tuple[str, ...]) -> dict[str, float]:
    """Return those of the named scores that depend on the noisy image alone."""
    if "ds" not in names:
        return {}
    from pwmf.api.statistics import degree_of_similarity

    windows = {"patch_size": _DS_WINDOW, "search_size": _DS_WINDOW}
    planes = channels_first(noisy, _channel_axis(noisy))
    each = [degree_of_similarity(it, case.noise.sigma, **windows, threads=1) for it in planes]
    return {"ds": sum(each) / len(each)}


def _channel_axis(image: np.ndarray) -> int | None:
    return -1 if image.ndim == 3 else None
