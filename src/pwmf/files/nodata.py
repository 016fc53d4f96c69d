"""Values that stand for no data: NaN, infinity, and any that a file or a user names."""

import math
from collections.abc import Sequence

import numpy as np

# The ends of a float type are a usual choice, and are often written with too few digits.
_NEARLY_ALL = 0.999
# GDAL takes floats that differ by a few roundings for equal.
_CLEAR_ROUNDINGS = 16


def can_hold(dtype: np.dtype, value: float) -> bool:
    """Whether a value of this type can be `value`."""
    if dtype.kind == "f":
        return not math.isfinite(value) or abs(value) * _NEARLY_ALL <= float(np.finfo(dtype).max)
    limits = np.iinfo(dtype)
    return math.isfinite(value) and value == int(value) and limits.min <= value <= limits.max


def no_data_in(pixels: np.ndarray, values: Sequence[float]) -> np.ndarray:
    """Mark the pixels that are not finite, or have one of `values`."""
    found = ~np.isfinite(pixels)
    for value in values:
        found |= _equal(pixels, value)
    return found


def moved_off(pixels: np.ndarray, values: Sequence[float], before: np.ndarray) -> np.ndarray:
    """Move any of `pixels` that has one of `values` a least step towards what it was `before`."""
    values = [value for value in values if math.isfinite(value) and can_hold(pixels.dtype, value)]
    if not values:
        return pixels
    for value in values:
        if pixels.dtype.kind == "f":
            limits = np.finfo(pixels.dtype)
            value = min(max(value, float(limits.min)), float(limits.max))
            step = max(_CLEAR_ROUNDINGS * float(limits.eps) * abs(value), float(limits.tiny))
            landed = np.abs(pixels - np.float64(value)) < step
        else:
            step, landed = 1, _equal(pixels, value)
        landed &= ~_equal(before, value)
        for side, offset in ((before > value, step), (before < value, -step)):
            if (moving := landed & side).any():
                pixels[moving] = value + offset
    stuck = no_data_in(pixels, values)
    pixels[stuck] = before[stuck]
    return pixels


def _equal(pixels: np.ndarray, value: float) -> np.ndarray:
    if not can_hold(pixels.dtype, value):
        return np.zeros(pixels.shape, bool)
    if pixels.dtype.kind != "f":
        return pixels == int(value)
    edge = _NEARLY_ALL * float(np.finfo(pixels.dtype).max)
    if abs(value) >= edge:
        return pixels >= edge if value > 0 else pixels <= -edge
    return pixels == pixels.dtype.type(value)
