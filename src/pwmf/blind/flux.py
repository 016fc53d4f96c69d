"""Keeping the light, which a filter and a curved transform both shift a little.

The local mean of what was removed is put back. That makes the inverse transform unbiased whatever
the noise's distribution is, and gives a star its flux.
"""

import numpy as np

from pwmf.blind.tiling import box_sums, vectors
from pwmf.simd.compiling import kernel
from pwmf.simd.lanes import load, maximum, minimum, store

_NARROW, _WIDE = 1, 4
_ZONE_RADIUS = 3
MARGIN = _WIDE + _ZONE_RADIUS + 2 * _WIDE
"""How far a result can depend on other values."""

_NARROW_AREA, _WIDE_AREA = (2 * _NARROW + 1) ** 2, (2 * _WIDE + 1) ** 2
_LEAST_PEAK = 0.35


@kernel
def lost_light(removed: np.ndarray, stable: np.ndarray, sigma: float) -> np.ndarray:
    """Smooth a tile of removed values: a little around the peaks of `stable`, and widely elsewhere.

    `stable` is the result before the inverse transform, and `sigma` its noise before filtering.
    """
    peaks, ground = box_sums(stable, _NARROW), box_sums(stable, _WIDE)
    for i in vectors(stable, 0):
        height = load(peaks, i) * (1 / _NARROW_AREA) - load(ground, i) * (1 / _WIDE_AREA)
        store(peaks, i, minimum(maximum(height * (1 / (_LEAST_PEAK * sigma)) - 1.0, 0.0), 1.0))
    near, far = box_sums(peaks, _ZONE_RADIUS), ground
    for i in vectors(stable, 0):
        store(near, i, minimum(load(near, i), 1.0) * load(removed, i))
        store(far, i, load(removed, i) - load(near, i))
    near, far = box_sums(box_sums(near, _NARROW), _NARROW), box_sums(box_sums(far, _WIDE), _WIDE)
    for i in vectors(stable, 0):
        store(near, i, load(near, i) * _NARROW_AREA**-2.0 + load(far, i) * _WIDE_AREA**-2.0)
    return near
