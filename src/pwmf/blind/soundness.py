"""Which of the values that a filter has changed were impulses. A value is "sound" if it was none.

A filter that weighs every pixel down by its ROAD also wears away stars and sharp detail. Where
impulses are rare, the sound values are taken as they came, and only the others from the filter.
"""

import math
from typing import Any

import numpy as np

from pwmf.blind.tiling import box_sums, vectors
from pwmf.core.scale import PEAK
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import (
    broadcast,
    exp2,
    load,
    maximum,
    minimum,
    square_root,
    store,
    where_above,
)

_PASSES = 2
_RADIUS = 2
MARGIN = (_PASSES + 1) * _RADIUS + 1
"""How far a result can depend on other values."""

# Removed detail follows Student's t with 9 degrees of freedom, so its exponent is 5.
_FREEDOM = 9
_PEAK_DENSITY = math.gamma(5) / (math.gamma(4.5) * math.sqrt(_FREEDOM * math.pi))
_CONTRAST_SHARE = 0.07
_LEAST_VARIANCE = 2.0
# The fewer the impulses, the more readily outliers that lie together are taken for detail.
_DOUBT = 3.0
_FLATNESS = 6.0
_STROKES_BELOW_P = 0.005
_CLEAR_DEVIATIONS = 4.0


@kernel
def without_impulses(
    noisy: np.ndarray,
    filtered: np.ndarray,
    trust: np.ndarray,
    sigma: float,
    p: float,
    softness: float,
    white: float,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a tile with its impulses replaced, and the filter's result with the optics restored.

    `trust` is the filter's own probability that a value is sound. Whatever a lens could have drawn
    is sound too, unless `softness`, the limit of the optics, is 0.
    """
    contrast = _contrast(filtered)
    sound = _soundness(noisy, filtered, contrast, sigma, p)
    relief, stride = box_sums(contrast, _RADIUS), noisy.shape[2]
    result, pilot = noisy.copy(), filtered.copy()
    # Where an image without grain is flat, there is no detail to give back, only faint impulses.
    flat = 0.0 if sigma else _FLATNESS * p * _LEAST_VARIANCE * (2 * _RADIUS + 1) ** 2
    for i in vectors(noisy, 2):
        own, removed = load(sound, i), load(noisy, i) - load(filtered, i)
        if p < _STROKES_BELOW_P:
            own += (1.0 - own) * _has_twin(noisy, i, stride, sigma) * (1 - p / _STROKES_BELOW_P)
        texture = load(relief, i) + 25e-6
        own *= load(trust, i) * (texture / (texture + flat))
        drawn = broadcast(0.0)
        if softness:
            drawn = _is_optical(noisy, filtered, i, stride, sigma, softness, white)
        store(pilot, i, load(filtered, i) + drawn * removed)
        store(result, i, load(filtered, i) + maximum(own, drawn) * removed)
    return result, pilot


@helper
def _contrast(tile: np.ndarray) -> np.ndarray:
    """The variance of each 3x3 window, taken about its centre to keep its precision."""
    variance, stride = np.zeros_like(tile), tile.shape[2]
    for i in vectors(tile, 1):
        total = squares = broadcast(0.0)
        for k in (1, stride - 1, stride, stride + 1):
            before, after = load(tile, i - k) - load(tile, i), load(tile, i + k) - load(tile, i)
            total, squares = total + before + after, squares + before * before + after * after
        store(variance, i, maximum(squares / 9.0 - total * total / 81.0, 0.0))
    return variance


@helper
def _soundness(
    noisy: np.ndarray, filtered: np.ndarray, contrast: np.ndarray, sigma: float, p: float
) -> np.ndarray:
    """The probability that a removed value was detail or Gaussian noise, and not an impulse.

    Detail has a variance that grows with the contrast, and with what sound neighbours lost.
    """
    sound, energy = np.ones_like(noisy), np.zeros_like(noisy)
    weights = energies = energy
    for turn in range(_PASSES + 1 if p else 0):
        if turn:
            weights, energies = box_sums(sound, _RADIUS), box_sums(energy, _RADIUS)
        doubt = 1.0 if turn else min(1.0, _DOUBT * math.sqrt(p))
        for i in vectors(noisy, 0):
            removed = load(noisy, i) - load(filtered, i)
            others = maximum(load(weights, i) - load(sound, i), 0.0) + 0.01
            spread = maximum((load(energies, i) - load(energy, i)) / others, sigma**2)
            precision = 1.0 / (load(contrast, i) * _CONTRAST_SHARE + _LEAST_VARIANCE + spread)
            fall = maximum(1.0 / (removed * removed * precision * (1 / _FREEDOM) + 1.0), 1e-5)
            tail = fall * fall * fall * fall * fall
            detail = tail * square_root(precision) * ((1 - p) * _PEAK_DENSITY)
            own = (detail + (1 - doubt) * p / PEAK) / (detail + p / PEAK)
            store(sound, i, own)
            store(energy, i, own * removed * removed)
    return sound


@inlined
def _has_twin(noisy: np.ndarray, i: int, stride: int, sigma: float) -> Any:
    """The tip of a thin stroke repeats a neighbour's value, as a rare impulse hardly ever does."""
    value, nearest = load(noisy, i), broadcast(np.inf)
    for k in (1, stride - 1, stride, stride + 1):
        nearest = minimum(nearest, abs(load(noisy, i - k) - value))
        nearest = minimum(nearest, abs(load(noisy, i + k) - value))
    rate = math.log2(math.e) / (4 * (2 * sigma**2 + _LEAST_VARIANCE))
    return exp2(maximum(nearest * nearest * -rate, -60.0))


@inlined
def _is_optical(
    noisy: np.ndarray,
    filtered: np.ndarray,
    i: int,
    stride: int,
    sigma: float,
    limit: float,
    white: float,
) -> Any:
    """1 where the filter took off something clear that is soft, or is part of an object.

    The spots that are left are single or in pairs. So a value is in an object if, on both axes, a
    neighbour is half as high or is beyond white. The tip of a bleed trail has only one neighbour,
    but that one is far brighter, and the filter kept it.
    """
    ground = load(filtered, i)
    removed = load(noisy, i) - ground
    sign = where_above(removed, 0.0, 1.0, -1.0)
    least = company = shared = broadcast(np.inf)
    most = brightest = broadcast(0.0)
    for k in (1, stride):
        before, after = load(noisy, i - k), load(noisy, i + k)
        company = minimum(maximum(before, after), company)
        shared = minimum(maximum((before - ground) * sign, (after - ground) * sign), shared)
        brightest = maximum(maximum(load(filtered, i - k), load(filtered, i + k)), brightest)
        before, after = before - load(filtered, i - k), after - load(filtered, i + k)
        product = maximum(before * sign - sigma / 2, 0.0) * maximum(after * sign - sigma / 2, 0.0)
        least, most = minimum(product, least), maximum(product, most)
    # A star that the border cuts is soft along one axis only, and must be twice as soft there.
    is_real = where_above(maximum(least, most / 4.0) - removed * removed * limit**2, 0.0, 1.0, 0.0)
    is_real = where_above(shared, abs(removed) / 2.0, 1.0, is_real)
    is_real = where_above(maximum(company, brightest / 2.0), white + 2 * sigma, 1.0, is_real)
    return where_above(abs(removed), _CLEAR_DEVIATIONS * sigma, is_real, 0.0)
