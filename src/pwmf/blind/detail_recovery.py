"""Give back what a filter took from an image beyond its noise.

A filter that weighs every pixel down by its ROAD also wears away stars and sharp detail. Where
impulses are rare, that loss exceeds what they cost. A value is "sound" if it is no impulse.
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
# Chance lifts a window's variance above sigma^2, by about this share for one channel.
_SLACK = 0.4
_FLATNESS = 6.0
# Any spot this far from mid-grey has been taken out, so what remains there is an object.
_FAR_OUTSIDE = 1.5 * PEAK
_STROKES_BELOW_P = 0.005
_FADE_OVER_P = (0.08, 0.16)
# Optics can bend a profile at a pixel by these multiples of the bend one pixel further out, of the
# slope, and of sigma.
_OUTER_BEND, _SLOPE, _NOISE = 2.0, 0.35, 1.5


def recovered_share(p: float) -> float:
    """The share of the detail to give back. Among many impulses the filter is the better judge."""
    return float(np.interp(p, _FADE_OVER_P, (1, 0)))


@kernel
def recover_detail(
    noisy: np.ndarray,
    filtered: np.ndarray,
    trust: np.ndarray,
    sigma: float,
    p: float,
    share: float,
    optical: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Move a tile of `filtered` back towards `noisy`, where neither noise explains the difference.

    `trust` is the filter's own probability that a value is sound. With `optical`, so is any value
    that a lens could have drawn. Return the result, and each value's probability of being sound.
    """
    contrast = _contrast(filtered)
    sound = _soundness(noisy, filtered, contrast, sigma, p)
    relief, returned = box_sums(contrast, _RADIUS), np.zeros_like(noisy)
    energy, stride = np.zeros_like(noisy), noisy.shape[2]
    # Where the picture is flat there is no detail to give back, only faint impulses.
    flat = _FLATNESS * p * (sigma**2 + _LEAST_VARIANCE) * (2 * _RADIUS + 1) ** 2
    for i in vectors(noisy, 2):
        own, removed = load(sound, i), load(noisy, i) - load(filtered, i)
        if p < _STROKES_BELOW_P:
            own += (1.0 - own) * _has_twin(noisy, i, stride, sigma) * (1 - p / _STROKES_BELOW_P)
        own *= load(trust, i)
        drawn = _is_optical(noisy, i, stride, sigma) if optical else broadcast(0.0)
        drawn = where_above(_farthest_neighbour(noisy, i, stride), _FAR_OUTSIDE, 1.0, drawn)
        texture = load(relief, i) + 25e-6
        store(returned, i, maximum(own * texture / (texture + flat), drawn) * removed * share)
        store(sound, i, maximum(own, drawn))
        store(energy, i, maximum(own, drawn) * removed * removed)
    if sigma:
        _apply_wiener_gain(returned, energy, sound, sigma)
    for i in vectors(noisy, 0):
        store(returned, i, load(returned, i) + load(filtered, i))
    return returned, sound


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
def _farthest_neighbour(noisy: np.ndarray, i: int, stride: int) -> Any:
    """The greatest distance from mid-grey among a value's four neighbours."""
    farthest = broadcast(0.0)
    for k in (-stride, -1, 1, stride):
        farthest = maximum(abs(load(noisy, i + k) - PEAK / 2), farthest)
    return farthest


@inlined
def _is_optical(noisy: np.ndarray, i: int, stride: int, sigma: float) -> Any:
    """1 where a value continues the curve of its neighbours in its row and column, 0 at a spike."""
    sharpness = broadcast(0.0)
    for k in (1, stride):
        before, after = load(noisy, i - k), load(noisy, i + k)
        bend = load(noisy, i) - (before + after) * 0.5
        outer = (before + after - load(noisy, i - 2 * k) - load(noisy, i + 2 * k)) * 0.5
        same_way = maximum(where_above(bend, 0.0, outer, outer * -1.0), 0.0)
        allowed = same_way * _OUTER_BEND + abs(after - before) * _SLOPE + _NOISE * sigma
        sharpness = maximum(abs(bend) / allowed, sharpness)
    return maximum(minimum(3.0 - sharpness * 2.0, 1.0), 0.0)


@helper
def _apply_wiener_gain(
    returned: np.ndarray, energy: np.ndarray, sound: np.ndarray, sigma: float
) -> None:
    """Scale by the share of the removed energy that is not noise. Channels have it in common."""
    channels, size = len(sound), sound[0].size
    energies, weights = box_sums(energy, _RADIUS), box_sums(sound, _RADIUS)
    noise = (1 + _SLACK / math.sqrt(channels)) * sigma**2 + 1e-12
    for i in vectors(sound[:1], _RADIUS):
        total, weight = broadcast(0.0), broadcast(0.01)
        for at in range(i, channels * size, size):
            total, weight = total + load(energies, at), weight + load(weights, at)
        gain = 1.0 - noise / maximum(total / weight, noise)
        for at in range(i, channels * size, size):
            store(returned, at, load(returned, at) * gain)
