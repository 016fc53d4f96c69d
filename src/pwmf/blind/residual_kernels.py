"""The kernels with which a residual is examined, one float32 tile at a time."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pwmf.blind.tiling import vectors
from pwmf.core.noise_model import Spectrum
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import (
    WIDTH,
    broadcast,
    lanes_below,
    load,
    maximum,
    minimum,
    multiply_add,
    square_root,
    store,
    where_above,
)

HIGH = 4.0
"""An outlier has lost more than so many standard deviations."""
COMPANIONS = 3
"""It is not lone if so many neighbours have lost as much of that as the optics would spread."""
MOST_INFLUENCE = 3.0
"""No value counts for more deviations than this, so that a few outliers cannot be significant."""
MOST_LOST = 0.07
"""The share of a clear thing that may be lost."""
RING = 4
"""A peak stands above the values at this distance."""

_REACH_IN_WIDTHS = 2.5


class Grain(NamedTuple):
    """The variance at brightness x is `floor` + `gain` max(x - `darkest`, 0), at least `least`."""

    gain: float
    floor: float
    darkest: float
    least: float
    tail: float
    """Few counts have a long upper tail, so a height is judged at this share of itself."""


def reach_of(width: float) -> int:
    """Return how far a smoothed value depends on others."""
    return math.ceil(_REACH_IN_WIDTHS * width)


def smoothed(tile: np.ndarray, width: float) -> np.ndarray:
    """Convolve a tile with a Gaussian. A margin of `reach_of` becomes meaningless."""
    weights = _gaussian(width)[reach_of(width) :].astype(np.float32)
    return _along(_along(tile, weights, tile.shape[2]), weights, 1)


@lru_cache
def smoothed_deviation(spectrum: Spectrum, width: float) -> float:
    """Return the standard deviation that noise of variance 1 has once it is `smoothed`."""
    weights = _gaussian(width)

    def variance(own_width: float) -> float:
        own = _gaussian(own_width) if own_width > 0.1 else np.ones(1)
        return float(np.sum(np.convolve(weights, own) ** 2) / np.sum(own**2))

    coloured, white = variance(spectrum.down) * variance(spectrum.across), variance(0) ** 2
    return math.sqrt(coloured + spectrum.white_share * (white - coloured))


@lru_cache
def _gaussian(width: float) -> np.ndarray:
    weights = np.exp(-0.5 * (np.arange(-reach_of(width), reach_of(width) + 1) / width) ** 2)
    return weights / weights.sum()


@kernel
def _along(tile: np.ndarray, weights: np.ndarray, step: int) -> np.ndarray:
    """`weights` is the kernel from its centre outwards, and `step` the distance of two taps."""
    reach = (len(weights) - 1) * step
    result = _blank_but_for(tile, reach)
    for i in range(reach, tile.size - reach - WIDTH + 1, WIDTH):
        total = load(tile, i) * weights[0]
        for k in range(1, len(weights)):
            pair = load(tile, i - k * step) + load(tile, i + k * step)
            total = multiply_add(pair, weights[k], total)
        store(result, i, total)
    return result


@kernel
def without_lone_outliers(
    residual: np.ndarray, result: np.ndarray, grain: Grain, softness: float
) -> np.ndarray:
    """Return the residual with 0 where it is high and lone. At a `softness` of inf, any is."""
    sound, stride = _blank_but_for(residual, residual.shape[2] + 1), residual.shape[2]
    for i in vectors(residual, 1):
        own = load(residual, i)
        limit = _deviation(grain, load(result, i) + maximum(own, 0.0) * grain.tail) * HIGH
        if lanes_below(limit - abs(own), 0.0):
            sign, least, count = (
                where_above(own, 0.0, 1.0, -1.0),
                abs(own) * softness,
                broadcast(0.0),
            )
            for k in (1, stride - 1, stride, stride + 1):
                count += where_above(load(residual, i - k) * sign, least, 1.0, 0.0)
                count += where_above(load(residual, i + k) * sign, least, 1.0, 0.0)
            own = where_above(abs(own), limit, where_above(count, COMPANIONS - 0.5, own, 0.0), own)
        store(sound, i, own)
    return sound


@kernel
def in_deviations(
    residual: np.ndarray, loss: np.ndarray, result: np.ndarray, grain: Grain
) -> np.ndarray:
    """Return the residual in deviations, within `MOST_INFLUENCE`. `loss` is it smoothed."""
    bounded = _blank_but_for(residual, 0)
    for i in vectors(residual, 0):
        deviation = _deviation(grain, load(result, i) + maximum(load(loss, i), 0.0))
        ratio = load(residual, i) / deviation
        store(bounded, i, minimum(maximum(ratio, -MOST_INFLUENCE), MOST_INFLUENCE))
    return bounded


@kernel
def worn_peaks(light: np.ndarray, loss: np.ndarray, grain: Grain, limit: float) -> np.ndarray:
    """Return 1 at each peak or trough of over `limit` deviations that has lost too much, else 0.

    Its height is the least by which it stands out of a ring, along the rows, columns and diagonals.
    """
    marks, stride = _blank_but_for(light, RING * (light.shape[2] + 1)), light.shape[2]
    for i in vectors(light, RING):
        own, highest, lowest = load(light, i), broadcast(-np.inf), broadcast(np.inf)
        for k in (RING, RING * stride, (RING - 1) * (stride + 1), (RING - 1) * (stride - 1)):
            ground = (load(light, i - k) + load(light, i + k)) * 0.5
            highest, lowest = maximum(highest, ground), minimum(lowest, ground)
        height = own - minimum(maximum(own, lowest), highest)
        is_clear = where_above(abs(height), _deviation(grain, own - height * 0.5) * limit, 1.0, 0.0)
        store(
            marks,
            i,
            where_above(load(loss, i) * height, height * height * MOST_LOST, is_clear, 0.0),
        )
    return marks


@kernel
def peers(values: np.ndarray, nearness: np.ndarray) -> np.ndarray:
    """Count the neighbours of each value that differ from it by less than its `nearness`."""
    counts, stride = np.zeros_like(values), values.shape[2]
    for i in vectors(values, 1):
        value, near, count = load(values, i), load(nearness, i), broadcast(0.0)
        for k in (1, stride - 1, stride, stride + 1):
            count += where_above(near, abs(load(values, i - k) - value), 1.0, 0.0)
            count += where_above(near, abs(load(values, i + k) - value), 1.0, 0.0)
        store(counts, i, count)
    return counts


@inlined
def _deviation(grain: Grain, brightness: Any) -> Any:
    variance = maximum(brightness - grain.darkest, 0.0) * grain.gain + grain.floor
    return square_root(maximum(variance, grain.least))


@inlined
def _blank_but_for(tile: np.ndarray, reach: int) -> np.ndarray:
    """Return memory like a tile's, with zeros at both ends, where a kernel's vectors do not get."""
    result = np.empty_like(tile)
    flat = result.reshape(-1)
    flat[:reach] = 0
    flat[max(tile.size - reach - WIDTH, 0) :] = 0
    return result
