"""Keeping the light, which a filter and a curved transform both shift a little.

The local mean of what was removed is put back: within a few pixels around each peak, which gives a
star its flux, and over some 25 pixels elsewhere. That makes the inverse transform unbiased,
whatever the distribution of the noise is.
"""

import numpy as np

from pwmf.blind.tiling import box_sums, vectors
from pwmf.blind.windows import window_sum
from pwmf.core.planes import band_rows
from pwmf.core.threads import for_each_band
from pwmf.simd.compiling import kernel
from pwmf.simd.lanes import load, maximum, minimum, store

_GROUND_RADIUS = 4
_ZONE_RADIUS = 3
MARGIN = _GROUND_RADIUS + _ZONE_RADIUS + 2
"""How far the light put back near a peak can depend on other values."""

_HIGH_PEAK = 12.0
_CELL = 8


@kernel
def return_near_peaks(
    restored: np.ndarray, removed: np.ndarray, stable: np.ndarray, least_peak: float
) -> None:
    """Move the light that was removed around peaks into a tile of `restored`.

    A peak of `stable`, the result before the inverse transform, rises by `least_peak` or more. Its
    light is smoothed a little, except at the top of a much higher one, which would be blurred.
    """
    peaks, tops = box_sums(stable, 1), box_sums(stable, _GROUND_RADIUS)
    for i in vectors(stable, 0):
        height = load(peaks, i) * (1 / 9) - load(tops, i) * (2 * _GROUND_RADIUS + 1) ** -2.0
        store(peaks, i, minimum(maximum(height * (1 / least_peak) - 1.0, 0.0), 1.0))
        store(tops, i, minimum(maximum(height * (1 / least_peak) - _HIGH_PEAK, 0.0), 1.0))
    near, tops = box_sums(peaks, _ZONE_RADIUS), box_sums(tops, 1)
    for i in vectors(stable, 0):
        light = load(removed, i)
        sharp = minimum(load(tops, i), 1.0) * light
        store(restored, i, load(restored, i) + sharp)
        store(near, i, minimum(load(near, i), 1.0) * (light - sharp))
        store(removed, i, light - sharp - load(near, i))
    near = box_sums(box_sums(near, 1), 1)
    for i in vectors(stable, 0):
        store(restored, i, load(restored, i) + load(near, i) * (1 / 81))


def return_widely(restored: np.ndarray, removed: np.ndarray, threads: int) -> None:
    """Add the wide local mean of `removed` to `restored`, by way of a coarse grid of cells."""
    _, height, width = removed.shape
    tops, lefts = np.arange(0, height, _CELL), np.arange(0, width, _CELL)
    strips = np.stack([removed[:, top : top + _CELL].sum(axis=1) for top in tops], axis=1)
    areas = np.outer(np.diff(tops, append=height), np.diff(lefts, append=width))
    totals, counts = (
        window_sum(window_sum(cells, 1), 1) for cells in (np.add.reduceat(strips, lefts, 2), areas)
    )
    means = (totals / counts).astype(np.float32)
    rows = _enlarged(means.swapaxes(1, 2), np.arange(width)).swapaxes(1, 2).copy()

    def add(top: int, bottom: int) -> None:
        restored[:, top:bottom] += _enlarged(rows, np.arange(top, bottom))

    for_each_band(add, height, band_rows(restored), threads)


def _enlarged(cells: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Interpolate along the middle axis, between the centres of the cells."""
    place = np.clip((pixels + 0.5) / _CELL - 0.5, 0, cells.shape[1] - 1)
    before, after = cells[:, np.floor(place).astype(int)], cells[:, np.ceil(place).astype(int)]
    return before + (after - before) * (place % 1).astype(np.float32)[:, np.newaxis]
