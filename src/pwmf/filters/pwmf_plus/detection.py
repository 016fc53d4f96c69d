"""The semi-local detector: how probable it is that a value is clean, given its prediction."""

import math
from typing import Any, NamedTuple

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_row_block
from pwmf.filters.parameters import decay_rate
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import (
    WIDTH,
    broadcast,
    exp2,
    load,
    log2,
    maximum,
    multiply_add,
    store,
    where_above,
)

DEGREES_OF_FREEDOM = 15
"""Of Student's t. With 15, its exponent is 8: three squarings."""
PREDICTION_ERRORS = np.geomspace(1.5, 45, 6)
"""The scales, in grey values, that a prediction's own error may have."""
NOISE_SHARE = 0.8
"""Of the noise's variance, in the squared scale of the t law, whose tails supply the rest."""
OUT_OF_RANGE = 0.02
"""Impulses beyond [0, 255] are this much rarer. The noise model has none, but sensors do."""
WINDOW_RADIUS = 4

_STUDENT_PEAK = math.gamma(8) / math.gamma(7.5) / math.sqrt(math.pi)
_SMALLEST_EXPONENT = -100.0
_BLOCK_PIXELS = 1 << 15
_LEAST_BLOCK_ROWS = 32


class Detector(NamedTuple):
    """What the detector assumes."""

    sigma: float
    odds: float
    """Of an impulse against a clean value, before looking."""
    window_width: float
    window_weight: float


def clean_probability(
    noisy: np.ndarray, prediction: np.ndarray, detector: Detector, threads: int
) -> np.ndarray:
    """Return w for each value of float32 (channel, row, column) planes."""
    _, height, width = noisy.shape
    squared_scales = NOISE_SHARE * detector.sigma**2 + PREDICTION_ERRORS**2
    breadths = (DEGREES_OF_FREEDOM * squared_scales).astype(np.float32)
    offsets = np.arange(-WINDOW_RADIUS, WINDOW_RADIUS + 1)
    taps = np.exp2(-decay_rate(detector.window_width) * offsets**2)
    taps = (taps * math.sqrt(detector.window_weight) / taps.sum()).astype(np.float32)
    result, density = np.empty_like(noisy), np.float32(detector.odds / PEAK)

    def detect_rows(top: int, bottom: int) -> None:
        first, last = max(top - WINDOW_RADIUS, 0), min(bottom + WINDOW_RADIUS, height)
        # An infinite residual is as unlikely at any scale, so the margins give no evidence.
        # Rows lie end to end, and one margin serves both sides.
        margin = WINDOW_RADIUS + 1
        values, residuals = np.full(
            (2, last - first + 2 * margin, width + WIDTH), math.inf, np.float32
        )
        inside = np.s_[margin:-margin, :width]
        for v, m, w in zip(noisy, prediction, result, strict=True):
            values[inside] = v[first:last]
            np.subtract(v[first:last], m[first:last], out=residuals[inside])
            mixed = _mix_scales(values, residuals, density, breadths, taps)
            w[top:bottom] = mixed[inside][top - first : bottom - first]

    for_each_row_block(detect_rows, height, max(_BLOCK_PIXELS // width, _LEAST_BLOCK_ROWS), threads)
    return result


@kernel
def _mix_scales(
    values: np.ndarray,
    residuals: np.ndarray,
    density: np.float32,
    breadths: np.ndarray,
    taps: np.ndarray,
) -> np.ndarray:
    """Equations (4) and (5): each scale's verdict, weighted by how well it fits the neighbours."""
    rows, length = values.shape
    work = np.zeros((6, rows, length), np.float32)
    verdict, log_likelihood, along_rows = work[0], work[1], work[2]
    peak, mass, total = work[3], work[4], work[5]
    peak.fill(-np.inf)
    inside = range((WINDOW_RADIUS + 1) * length, (rows - WINDOW_RADIUS - 1) * length - WIDTH, WIDTH)
    for breadth in breadths:
        height = _STUDENT_PEAK / math.sqrt(breadth)
        for i in inside:
            residual, off_centre = load(residuals, i), abs(load(values, i) - PEAK / 2)
            fall = breadth / multiply_add(residual, residual, breadth)
            fall *= fall
            fall *= fall
            clean = fall * fall * height
            likelihood = clean + where_above(off_centre, PEAK / 2, OUT_OF_RANGE * density, density)
            store(verdict, i, clean / likelihood)
            store(log_likelihood, i, log2(likelihood))
        for i in inside:
            store(along_rows, i, _window_sum(log_likelihood, i, 1, taps))
        for i in inside:
            evidence = _window_sum(along_rows, i, length, taps)
            highest = maximum(load(peak, i), evidence)
            earlier = exp2(maximum(load(peak, i) - highest, _SMALLEST_EXPONENT))
            weight = exp2(maximum(evidence - highest, _SMALLEST_EXPONENT))
            store(peak, i, highest)
            store(mass, i, multiply_add(load(mass, i), earlier, weight))
            store(total, i, multiply_add(load(total, i), earlier, weight * load(verdict, i)))
    for i in inside:
        store(total, i, load(total, i) / load(mass, i))
    return total


@inlined
def _window_sum(plane: np.ndarray, centre: int, step: int, taps: np.ndarray) -> Any:
    total = broadcast(0.0)
    for k in range(2 * WINDOW_RADIUS + 1):
        total = multiply_add(load(plane, centre + (k - WINDOW_RADIUS) * step), taps[k], total)
    return total
