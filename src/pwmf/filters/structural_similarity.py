"""The sum behind SSIM: equation (13) of Wang, Bovik, Sheikh and Simoncelli (2004)."""

import numpy as np

from pwmf.core.scores import SSIM_WINDOW
from pwmf.simd.compiling import inlined, kernel

_DEVIATION = 1.5
_K1, _K2 = 0.01, 0.03
_BELL = np.exp(-0.5 * ((np.arange(SSIM_WINDOW) - SSIM_WINDOW // 2) / _DEVIATION) ** 2)
_WEIGHTS = tuple(_BELL / _BELL.sum())


def mean_similarity(first: np.ndarray, second: np.ndarray, peak: float) -> float:
    """Return the mean SSIM of two planes, over the windows that lie wholly inside them."""
    first, second = (np.ascontiguousarray(plane, np.float64) for plane in (first, second))
    height, width = (side - SSIM_WINDOW + 1 for side in first.shape)
    # Row y of x, y, x^2 + y^2 and xy is kept at y % SSIM_WINDOW, once it is smoothed along itself.
    rows, terms = np.empty((4, SSIM_WINDOW, width)), np.empty((4, first.shape[1]))
    sums = np.zeros(width)
    _add_rows(first, second, (_K1 * peak) ** 2, (_K2 * peak) ** 2, rows, terms, sums)
    return float(sums.sum()) / (height * width)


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
    for y in range(len(first)):
        for x in range(first.shape[1]):
            a, b = first[y, x], second[y, x]
            terms[0, x], terms[1, x] = a, b
            terms[2, x], terms[3, x] = a * a + b * b, a * b
        for k in range(4):
            _smooth_along(terms[k], rows[k, y % SSIM_WINDOW])
        if y >= SSIM_WINDOW - 1:
            for k in range(4):
                _smooth_down(rows[k], y + 1, terms[k])
            for x in range(len(sums)):
                product, squares = terms[0, x] * terms[1, x], terms[0, x] ** 2 + terms[1, x] ** 2
                above = (2 * product + c1) * (2 * (terms[3, x] - product) + c2)
                sums[x] += above / ((squares + c1) * (terms[2, x] - squares + c2))


@inlined
def _smooth_along(source: np.ndarray, target: np.ndarray) -> None:
    for x in range(len(target)):
        total = 0.0
        for tap in range(SSIM_WINDOW):
            total += _WEIGHTS[tap] * source[x + tap]
        target[x] = total


@inlined
def _smooth_down(rows: np.ndarray, oldest: int, target: np.ndarray) -> None:
    for x in range(rows.shape[1]):
        total = 0.0
        for tap in range(SSIM_WINDOW):
            total += _WEIGHTS[tap] * rows[np.uint64((oldest + tap) % SSIM_WINDOW), x]
        target[x] = total
