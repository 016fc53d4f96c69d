"""An empirical Wiener filter in sliding DCT windows.

A filter's result, the pilot, says how much of each coefficient is signal, and the law of the noise
says how much is not. This is Yaroslavsky's local transform filter (1996), with the pilot and the
weights of the second stage of Dabov, Foi, Katkovnik and Egiazarian's BM3D (2007). It works on the
untransformed values and keeps each window's mean, so it keeps the light.
"""

import numpy as np

from pwmf.blind.gaussian_level import cosines
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.spectrum import noise_power
from pwmf.blind.tiling import by_tiles
from pwmf.blind.windows import window_sum
from pwmf.core.noise_model import WHITE
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import WIDTH, broadcast, load, minimum, multiply_add, store, sum_lanes

SIDE, STEP = WIDTH, 4
"""Windows of 16x16 pixels start at every fourth row and column."""

_COSINES = cosines(SIDE).astype(np.float32)
_TAPER = np.sin(np.pi * (np.arange(SIDE) + 0.5) / SIDE).astype(np.float32) ** 0.5
_BASES = np.stack([_COSINES, _COSINES.T, _COSINES * _TAPER, (_COSINES * _TAPER).T]).copy()
_LEAST_VARIANCE, _GREATEST_RATIO = 1e-12, 1e30
_MEDIAN_OF_A_SQUARE = 0.455
"""That of a standard normal variable."""
# These were chosen on real pairs and on simulated microscope frames. Near them, little changes.
_OWN_SHARE, _NEAR_SHARE = 0.3, 0.1
_ERROR_OF_THE_LAW, _LOST_PER_EXCESS = 0.07, 3.0


def wiener(
    noisy: np.ndarray,
    pilot: np.ndarray,
    brightness: np.ndarray,
    law: NoiseLaw,
    pilot_share: float,
    threads: int,
) -> np.ndarray:
    """Filter float32 planes, whose noise is that of the law at each window's mean of `brightness`.

    All but each window's mean is then averaged with the pilot's.
    """
    lost = lost_power(noisy, pilot, brightness, law)
    powers = np.array([1 / noise_power(law.spectrum, SIDE), lost], np.float32)

    def step(noisy: np.ndarray, pilot: np.ndarray, brightness: np.ndarray) -> list[np.ndarray]:
        total, mass = np.zeros((2, *noisy.shape), np.float32)
        variances = law.variance(_window_means(brightness)) + _LEAST_VARIANCE
        work = np.zeros((7, max(noisy.shape[1], 3 * SIDE), SIDE), np.float32)
        for planes in zip(noisy, pilot, variances, total, mass, strict=True):
            _add_windows(*planes, powers, pilot_share, _BASES, _TAPER, work)
        return [np.divide(total, mass, out=total, where=mass > 0)]

    # With the one pixel that `by_tiles` adds to a margin, each tile starts where a window does.
    result = np.empty_like(noisy)
    by_tiles(step, SIDE - STEP - 1, [noisy, pilot, brightness], [result], threads)
    return result


def lost_power(
    noisy: np.ndarray, pilot: np.ndarray, brightness: np.ndarray, law: NoiseLaw
) -> np.ndarray:
    """Return the power of the signal that the pilot lacks in a typical window, over the noise's.

    A filter erases faint texture, and the pilot then says that there is none. But what the filter
    removed is then stronger than the noise at that texture's frequencies. That excess is only part
    of the loss, since the filter also left some noise there. A fitted spectrum is too rough to
    show it.
    """
    if law.spectrum != WHITE or min(noisy.shape[1:]) < 4 * SIDE:
        return np.zeros((SIDE, SIDE))
    rows, columns = (max(SIDE // 2, size // 32) for size in noisy.shape[1:])
    before, after, around = (
        np.lib.stride_tricks.sliding_window_view(planes, (SIDE, SIDE), (1, 2))[:, ::rows, ::columns]
        for planes in (noisy, pilot, brightness)
    )
    variance = law.variance(around.mean((3, 4), keepdims=True)) + _LEAST_VARIANCE
    if np.median(variance) < law.gain**2 / 4:  # so few counts do not give normal coefficients
        return np.zeros((SIDE, SIDE))
    removed = np.square(_COSINES @ (before - after) @ _COSINES.T / np.sqrt(variance), dtype=float)
    typical = np.median(removed.reshape(-1, SIDE, SIDE), axis=0) / _MEDIAN_OF_A_SQUARE
    typical[0, 0] = 1  # the mean is kept anyway, and the pilot's is biased
    return np.clip(_LOST_PER_EXCESS * (window_sum(typical, 1) / 9 - 1 - _ERROR_OF_THE_LAW), 0, 1)


def _window_means(planes: np.ndarray) -> np.ndarray:
    for _ in range(2):
        count = planes.shape[1] // STEP
        cells = planes[:, : count * STEP].reshape(len(planes), count, STEP, -1).sum(axis=2)
        rows = sum(cells[:, k : k + count - SIDE // STEP + 1] for k in range(SIDE // STEP))
        planes = np.ascontiguousarray(np.swapaxes(rows, 1, 2))
    return planes / SIDE**2


@kernel
def _add_windows(
    noisy: np.ndarray,
    pilot: np.ndarray,
    variances: np.ndarray,
    total: np.ndarray,
    mass: np.ndarray,
    powers: np.ndarray,
    pilot_share: float,
    bases: np.ndarray,
    taper: np.ndarray,
    work: np.ndarray,
) -> None:
    """Add each window's weighted result to `total`, and its weights to `mass`.

    The windows of a strip share the transform along their rows, both ways.
    """
    height, width = noisy.shape
    down, across, back_across, back_down = bases[0], bases[1], bases[2], bases[3]
    noisy_rows, pilot_rows, result_rows, weights = work[0], work[1], work[2], work[3]
    coefficients, signal, scratch = work[4], work[5], work[6]
    for left in range(0, width - SIDE + 1, STEP):
        work[:4].fill(0)
        _add_product(noisy_rows, 0, SIDE, noisy, left, width, across, 0, height)
        _add_product(pilot_rows, 0, SIDE, pilot, left, width, across, 0, height)
        for top in range(0, height - SIDE + 1, STEP):
            for row in range(SIDE):
                store(coefficients, row * SIDE, broadcast(0.0))
                store(signal, row * SIDE, broadcast(0.0))
            _add_product(coefficients, 0, SIDE, down, 0, SIDE, noisy_rows, top * SIDE, SIDE)
            _add_product(signal, 0, SIDE, down, 0, SIDE, pilot_rows, top * SIDE, SIDE)
            variance = variances[top // STEP, left // STEP]
            weight = _shrink(coefficients, signal, variance, powers, pilot_share, scratch)
            for row in range(SIDE):
                at, below = row * SIDE, (top + row) * SIDE
                store(coefficients, at, load(coefficients, at) * weight)
                store(weights, below, load(weights, below) + weight * taper[row])
            _add_product(result_rows, top * SIDE, SIDE, back_down, 0, SIDE, coefficients, 0, SIDE)
        _add_product(total, left, width, result_rows, 0, SIDE, back_across, 0, height)
        for row in range(height):
            at = row * width + left
            store(mass, at, multiply_add(load(weights, row * SIDE), load(taper, 0), load(mass, at)))


@inlined
def _shrink(
    coefficients: np.ndarray,
    signal: np.ndarray,
    variance: float,
    powers: np.ndarray,
    pilot_share: float,
    ratios: np.ndarray,
) -> float:
    """Apply Wiener's gain to a window, and return one over the noise that is left in it.

    One coefficient of the pilot is a rough measure of power, so most of the measure comes from
    3x3 frequencies. For that, `ratios` holds rows of 2 SIDE values, with zeros around the window.
    `powers` holds one over the noise's spectrum, and then the lost power.
    """
    mean, signal[0, 0], stride = coefficients[0, 0], 0.0, 2 * SIDE
    for row in range(SIDE):
        clean, precision = load(signal, row * SIDE), load(powers, row * SIDE) * (1 / variance)
        store(ratios, (row + 1) * stride + 1, minimum(clean * clean * precision, _GREATEST_RATIO))
    squared_gains = above = broadcast(0.0)
    beside = load(ratios, stride) + load(ratios, stride + 1) + load(ratios, stride + 2)
    for row in range(SIDE):
        at, next_row = row * SIDE, (row + 2) * stride
        below = load(ratios, next_row) + load(ratios, next_row + 1) + load(ratios, next_row + 2)
        ratio = (
            load(ratios, next_row - stride + 1) * _OWN_SHARE
            + (above + beside + below) * _NEAR_SHARE
        )
        gain = 1.0 - 1.0 / (ratio + load(powers, SIDE * SIDE + at) + 1.0)
        shrunk = gain * load(coefficients, at)
        store(coefficients, at, shrunk + (load(signal, at) - shrunk) * pilot_share)
        squared_gains, above, beside = multiply_add(gain, gain, squared_gains), beside, below
    coefficients[0, 0] = mean
    return 1 / (sum_lanes(squared_gains) + 1)


@inlined
def _add_product(
    target: np.ndarray,
    target_start: int,
    target_stride: int,
    left: np.ndarray,
    left_start: int,
    left_stride: int,
    right: np.ndarray,
    right_start: int,
    rows: int,
) -> None:
    """Add (rows x 16) @ (16 x 16) to `target`, four rows at a time. Starts are flat indices."""
    flat = left.reshape(-1)
    for row in range(0, rows - STEP + 1, STEP):
        at, first = target_start + row * target_stride, left_start + row * left_stride
        a, b = load(target, at), load(target, at + target_stride)
        c, d = load(target, at + 2 * target_stride), load(target, at + 3 * target_stride)
        for k in range(SIDE):
            factor = load(right, right_start + k * SIDE)
            a = multiply_add(factor, flat[np.uintp(first + k)], a)
            b = multiply_add(factor, flat[np.uintp(first + left_stride + k)], b)
            c = multiply_add(factor, flat[np.uintp(first + 2 * left_stride + k)], c)
            d = multiply_add(factor, flat[np.uintp(first + 3 * left_stride + k)], d)
        for k, sums in enumerate((a, b, c, d)):
            store(target, at + k * target_stride, sums)
