"""How sharp the real things in a frame are.

A lens spreads each point. Take a pixel's height above the ground, and those of its two neighbours
in a row or a column. If the spread is a Gaussian of width s, the geometric mean of the neighbours
is at least exp(-1 / 2 s^2) of the pixel's height, in any scene. That share is called its softness.
A hot pixel has none. Van Dokkum's L.A.Cosmic (2001) tells cosmic rays from stars by such sharpness.
"""

import numpy as np

from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.windows import neighbours

USUAL_SOFTNESS = 0.2
"""That of a star of width 0.56. Few instruments draw anything as sharp."""

_CLEAR_DEVIATIONS = 15.0
_NO_SOFTNESS = 0.1
_LEAST_OBJECTS, _LEAST_OBJECT_SHARE = 5, 0.1
_RADIUS = 3


def least_softness(blocks: np.ndarray, law: NoiseLaw) -> float:
    """Return the softness below which a peak did not come through the lens.

    If many of the sample's clear peaks are soft, that is at most half of their median.
    """
    if min(blocks.shape[1:]) <= 2 * _RADIUS:
        return USUAL_SOFTNESS
    highest, lowest = (
        extreme.reduce([*neighbours(blocks, 1)]) for extreme in (np.maximum, np.minimum)
    )
    is_peak = (blocks > highest) & (blocks - lowest > _CLEAR_DEVIATIONS / 2 * law.deviation(lowest))
    side, inner = 2 * _RADIUS + 1, is_peak[:, _RADIUS:-_RADIUS, _RADIUS:-_RADIUS]
    windows = np.lib.stride_tricks.sliding_window_view(blocks, (side, side), (1, 2))[inner]
    ground = np.median(windows.reshape(-1, side * side), axis=1).reshape(-1, 1, 1)
    texture = np.median(abs(windows - ground).reshape(-1, side * side), axis=1)
    heights = np.maximum(windows - ground, 0).astype(np.float64)
    scatter = np.maximum(law.deviation(ground).ravel(), texture)
    heights = heights[heights[:, _RADIUS, _RADIUS] > _CLEAR_DEVIATIONS * scatter]
    row, column = heights[:, _RADIUS], heights[:, :, _RADIUS]
    products = (line[:, _RADIUS - 1] * line[:, _RADIUS + 1] for line in (row, column))
    softness = np.sqrt(np.minimum(*products)) / row[:, _RADIUS]
    objects = softness[softness > _NO_SOFTNESS]
    are_many = len(objects) >= max(_LEAST_OBJECTS, _LEAST_OBJECT_SHARE * len(softness))
    return min(float(np.median(objects)) / 2, USUAL_SOFTNESS) if are_many else USUAL_SOFTNESS
