"""The numbers of one run: its noise, its restored image and its scores.

An edit here can change any stored number, so this file is part of every run's hash.
"""

import math
import reprlib
import time
from collections.abc import Callable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.checks import check_array, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.planes import as_grey
from pwmf.core.scale import PEAK
from pwmf.noise_models.registry import get_noise
from pwmf.scores.registry import get_score
from pwmf.study.spec.model import Case, Run
from pwmf.study.spec.noise_level import Noise

SAME_PSNR_DB = 0.005
"""Rounding, as on another processor, moves a PSNR by less than this."""


class RunResult(NamedTuple):
    """A restored image, and the noise levels and parameters that the method really used."""

    image: np.ndarray
    sigma: float
    p: float
    parameters: dict[str, Any]
    seconds: float
    """The time of the method alone, with that of estimating the noise in a blind run."""


def draw_noisy(
    clean: np.ndarray, case: Case, seed: int, draw: Callable[..., Any] | None = None
) -> np.ndarray:
    """Return the noisy image that every method gets. `draw` is a user's noise model, if any."""
    random = np.random.Generator(np.random.PCG64(case.noise_seed(seed)))
    result = (draw or get_noise(case.noise.model).draw)(clean.copy(), random, **case.noise.settings)
    return as_stored(_checked_image(result, clean.shape, np.float64), case.noise)


def as_stored(noisy: np.ndarray, noise: Noise) -> np.ndarray:
    """Return a noisy image as its file has it."""
    noisy = np.clip(noisy, 0, PEAK) if noise.clip else noisy
    return (np.rint(noisy) if noise.round else noisy).astype(np.float32)


def run_built_in(run: Run, noisy: np.ndarray, threads: int) -> RunResult:
    """Call one of the library's methods."""
    # These import numba, which other jobs do without.
    from pwmf.api.frame import Frame
    from pwmf.api.options import Options
    from pwmf.api.running import run_frame

    denoiser, settings = run.method_setting.denoiser, run.method_setting.settings
    sigma, p = (None, None) if denoiser.blind else run.case.noise[:2]
    start = time.perf_counter()
    options = Options.of(sigma, p, settings, method=denoiser.name, data_range=PEAK, threads=threads)
    frame = Frame.of(noisy, _channel_axis(noisy), None, None, options.threads)
    got = run_frame(frame, options).restoration
    return RunResult(got.image, got.sigma, got.p, got.parameters, time.perf_counter() - start)


def run_users(function: Callable[..., Any], run: Run, noisy: np.ndarray) -> RunResult:
    """Call a user's function, on copies of the image and the settings that it is free to spoil."""
    sigma, p = run.case.noise[:2]
    given, settings = noisy.astype(np.float64), deepcopy(run.method_setting.settings)
    start = time.perf_counter()
    if run.method_setting.denoiser.blind:
        from pwmf.api.estimation import estimate_noise

        sigma, p = estimate_noise(noisy, data_range=PEAK, channel_axis=_channel_axis(noisy))
    result = function(given, sigma, p, **settings)
    seconds = time.perf_counter() - start
    image = _checked_image(result, noisy.shape, np.float32)
    return RunResult(image, sigma, p, run.method_setting.settings, seconds)


def score(clean: np.ndarray, restored: np.ndarray, case: Case, names: tuple[str, ...]) -> dict:
    """Return those of the named built-in scores that judge a restored image."""
    pair = as_scored(clean, restored, case)
    return {
        measured.name: measured.measure(*pair)
        for measured in map(get_score, names)
        if measured.measure
    }


def score_users(
    function: Callable[..., Any], clean: np.ndarray, restored: np.ndarray, case: Case
) -> float:
    """Call a user's score, on copies that it is free to spoil."""
    result = function(*(image.copy() for image in as_scored(clean, restored, case)))
    value = np.asarray(result)
    if value.size != 1 or value.dtype.kind not in "buif" or not np.isfinite(value).all():
        raise InputError(f"it must return one finite number, not {reprlib.repr(result)}")
    return float(value.item())


def as_scored(clean: np.ndarray, restored: np.ndarray, case: Case) -> list[np.ndarray]:
    """Return both images without the border, and under the study's `scoring`."""
    border, steps = case.image.border, case.image.scoring.split()
    inside = np.s_[border : clean.shape[0] - border, border : clean.shape[1] - border]
    clean, restored = (np.asarray(image[inside], np.float64) for image in (clean, restored))
    restored = np.clip(restored, 0, PEAK) if "clip" in steps else restored
    restored = np.rint(restored) if "round" in steps else restored
    return [as_grey(pixels) if "luma" in steps else pixels for pixels in (clean, restored)]


def differing_psnr(clean: np.ndarray, image: np.ndarray, case: Case, row: float) -> float | None:
    """Return an image's PSNR if it is not that of the row that it is said to belong to."""
    found = score(clean, image, case, ("psnr",))["psnr"]
    return None if math.isclose(found, row, abs_tol=SAME_PSNR_DB) else found


def score_noisy(noisy: np.ndarray, case: Case, names: tuple[str, ...]) -> dict[str, float]:
    """Return those of the named scores that depend on the noisy image alone."""
    scores = map(get_score, names)
    return {
        score.name: score.measure_noisy(noisy, case.noise.sigma)
        for score in scores
        if score.measure_noisy
    }


def _checked_image(result: Any, shape: tuple[int, ...], kind: type) -> np.ndarray:
    image: np.ndarray = check_array(result, "its result").astype(kind)
    if image.shape != shape:
        raise InputError(f"its result has shape {image.shape}, not {shape}")
    finite_extent(image, "its result")
    return image


def _channel_axis(image: np.ndarray) -> int | None:
    return -1 if image.ndim == 3 else None
