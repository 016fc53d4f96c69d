"""Code every patch of an image, and add the patches' estimates up at each pixel."""

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters.masked_ksvd.pursuit import SIDE, SIZE, Code, add_multiple, new_code, pursue
from pwmf.simd.compiling import kernel

_BAND_ROWS = 32


def patch_counts(shape: tuple[int, ...]) -> np.ndarray:
    """Return W, the number of patches that cover each pixel."""
    rows, columns = (np.convolve(np.ones(side - SIDE + 1), np.ones(SIDE)) for side in shape)
    return np.outer(rows, columns).astype(np.float32)


def patch_mean(
    plane: np.ndarray, counts: np.ndarray, atoms: np.ndarray, variance: float, threads: int
) -> np.ndarray:
    """Return M / W, the mean of the estimates that all 8x8 patches give of each pixel."""
    by_pixel, total = np.ascontiguousarray(atoms.T), np.zeros(plane.shape, np.float32)

    def work(top: int, bottom: int) -> tuple[int, np.ndarray]:
        sums = np.zeros((bottom - top + SIDE - 1, plane.shape[1]), np.float32)
        _add_estimates(plane, counts, top, atoms, by_pixel, variance, new_code(), sums)
        return top, sums

    for top, sums in for_each_band(work, len(plane) - SIDE + 1, _BAND_ROWS, threads):
        total[top : top + len(sums)] += sums
    return total / patch_counts(plane.shape)


@kernel
def _add_estimates(
    plane: np.ndarray,
    counts: np.ndarray,
    top: int,
    atoms: np.ndarray,
    by_pixel: np.ndarray,
    variance: float,
    code: Code,
    sums: np.ndarray,
) -> None:
    estimate = code.residual  # free again once a patch is coded
    for row in range(len(sums) - SIDE + 1):
        for left in range(plane.shape[1] - SIDE + 1):
            mean, used = pursue(plane, counts, top + row, left, atoms, by_pixel, variance, code)
            for k in range(SIZE):
                estimate[k] = mean
            for k in range(used):
                add_multiple(estimate, 0, code.coefficients[k], atoms, code.chosen[k] * SIZE)
            for y in range(SIDE):
                for x in range(SIDE):
                    sums[row + y, left + x] += estimate[y * SIDE + x]
