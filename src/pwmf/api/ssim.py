"""The structural similarity of a restored image to the clean one."""

from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.errors import InputError
from pwmf.core.scores import SSIM_WINDOW, comparable
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import WIDTH, load, multiply_add, store


def ssim(
    clean: ArrayLike,
    restored: ArrayLike,
    *,
    data_range: float | None = None,
    border: int = 0,
    channel_axis: int | None = -1,
) -> float:
    """Return the structural similarity (SSIM) of two images, which is 1 if they are equal.

    SSIM compares local means, contrasts and patterns, here in an 11x11 Gaussian window whose
    standard deviation is 1.5 pixels. Channels are averaged. The arguments are those of `psnr`.

    Examples
    --------
    >>> clean = data.camera()
    >>> round(pwmf.ssim(clean, pwmf.add_noise(clean, sigma=10, p=0, seed=0)), 1)
    0.6
    """
    first, second, peak = comparable(clean, restored, data_range, border, channel_axis)
    if min(first.shape[1:]) < SSIM_WINDOW:
        raise InputError(f"SSIM needs at least {SSIM_WINDOW}x{SSIM_WINDOW} pixels")
    return fmean(mean_similarity(*pair, peak) for pair in zip(first, second, strict=True))


_DEVIATION = 1.5
_K1, _K2 = 0.01, 0.03
_BELL = np.exp(-0.5 * ((np.arange(SSIM_WINDOW) - SSIM_WINDOW // 2) / _DEVIATION) ** 2)
_WEIGHTS = _BELL / _BELL.sum()


def mean_similarity(first: np.ndarray, second: np.ndarray, peak: float) -> float:
    """Return the mean SSIM of two planes, over the windows that lie wholly inside them."""
    first, second = (np.ascontiguousarray(plane, np.float64) for plane in (first, second))
    height, width = (side - SSIM_WINDOW + 1 for side in first.shape)
    length = first.shape[1] + 2 * WIDTH - first.shape[1] % WIDTH  # whole vectors, and one to spare
    # The four moments of row y are kept twice, SSIM_WINDOW apart, so no window wraps around.
    rows = np.zeros((4, 2 * SSIM_WINDOW, length))
    terms, sums = np.zeros((4, length)), np.zeros(length)
    _add_rows(first, second, (_K1 * peak) ** 2, (_K2 * peak) ** 2, rows, terms, sums)
    return float(sums[:width].sum()) / (height * width)


@kernel
def _add_rows(
    first: np.ndarray,
    second: np.ndarray,
    c1: float,
    c2: float,
    rows: np.ndarray,
    terms: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add each row's SSIM to `sums`, from the local means of a, b, a^2 + b^2 and ab."""
    height, width = first.shape
    length, windows = len(sums), range(0, width - SSIM_WINDOW + 1, WIDTH)
    plane = rows.size // 4
    for y in range(height):
        for x in range(width):
            terms[0, x], terms[1, x] = first[y, x], second[y, x]
        for x in range(0, width, WIDTH):
            a, b = load(terms, x), load(terms, length + x)
            store(terms, 2 * length + x, a * a + b * b)
            store(terms, 3 * length + x, a * b)
        newest = y % SSIM_WINDOW * length
        for k in range(4):
            for x in windows:
                along = _smooth(terms, k * length + x, 1)
                store(rows, k * plane + newest + x, along)
                store(rows, k * plane + newest + SSIM_WINDOW * length + x, along)
        if y < SSIM_WINDOW - 1:
            continue
        for x in windows:
            oldest = newest + length + x
            a, b = _smooth(rows, oldest, length), _smooth(rows, plane + oldest, length)
            product, squares = a * b, a * a + b * b
            variances = _smooth(rows, 2 * plane + oldest, length) - squares
            covariance = _smooth(rows, 3 * plane + oldest, length) - product
            above = (2 * product + c1) * (2 * covariance + c2)
            store(sums, x, load(sums, x) + above / ((squares + c1) * (variances + c2)))


@inlined
def _smooth(values: np.ndarray, start: int, step: int) -> Any:
    middle = SSIM_WINDOW // 2
    total = load(values, start + middle * step) * _WEIGHTS[middle]
    for tap in range(middle):
        pair = load(values, start + tap * step) + load(values, start + (2 * middle - tap) * step)
        total = multiply_add(pair, _WEIGHTS[tap], total)
    return total
