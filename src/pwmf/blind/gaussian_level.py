"""The level of Gaussian noise, from the finest detail of the flattest patches.

As in Ponomarenko et al. (2007), patches are ranked by their low DCT frequencies and measured by
their high ones. White noise is independent between the two, so the choice does not bias it.
Texture weakens with frequency and noise does not, so the middle frequencies tell how much of the
high ones is texture.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from pwmf.blind.sampling import SMALLEST_SIDE

_SIDE = SMALLEST_SIDE
_STEP = 4
_FLAT_SHARE = 0.3
_LEAST_PATCHES = 256
_FLAT_SPREAD = 3.0
# The most texture at high frequencies, as a multiple of what the middle ones have beyond them.
_MOST_TEXTURE = 2.0

_COSINES = np.cos(np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _SIDE)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
_DCT = np.kron(_COSINES, _COSINES)
_FREQUENCY = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
_LOW = (_FREQUENCY > 0) & (_FREQUENCY < 6)
_MIDDLE = (_FREQUENCY >= 6) & (_FREQUENCY < 9)
_HIGH = _FREQUENCY >= 10


class GaussianLevel(NamedTuple):
    """The likely sigma, and how much of it no texture could explain."""

    likely: float
    certain: float


def gaussian_level(blocks: np.ndarray, clipped: np.ndarray) -> GaussianLevel:
    """Measure blocks that have no impulses. `clipped` marks the values at either end."""
    energy = (_patches(blocks) @ _DCT.T) ** 2
    count = max(_LEAST_PATCHES, int(_FLAT_SHARE * len(energy)))
    low = energy[:, _LOW].sum(1)
    flattest = np.argsort(low, kind="stable")[:count]
    flattest = flattest[low[flattest] <= _FLAT_SPREAD * low[flattest[len(flattest) // 3]]]
    spectrum = energy[flattest].mean(0) / _variance_left(_patches(clipped)[flattest].mean())
    high = spectrum[_HIGH].mean()
    excess = max(spectrum[_MIDDLE].mean() - high, 0)
    # A slight fall is mostly chance; a spectrum that halves is taken for texture alone.
    likely = high - excess**2 / high if excess < high else 0
    return GaussianLevel(math.sqrt(likely), math.sqrt(max(high - _MOST_TEXTURE * excess, 0)))


def _patches(blocks: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(blocks, (_SIDE, _SIDE), axis=(1, 2))
    return windows[:, ::_STEP, ::_STEP].reshape(-1, _SIDE * _SIDE)


def _variance_left(clipped_share: float) -> float:
    """The variance of a standard normal variable with this share of it clipped at one end."""
    share = min(max(clipped_share, 1e-9), 0.5)
    limit = NormalDist().inv_cdf(share)
    density = NormalDist().pdf(limit)
    return 1 - share + share * limit**2 + limit * density - (share * limit + density) ** 2
