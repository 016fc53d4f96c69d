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


def cosines(side: int) -> np.ndarray:
    """Return the orthonormal DCT, with one frequency in each row."""
    waves = np.cos(np.outer(np.arange(side), np.arange(side) + 0.5) * np.pi / side)
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)


FREQUENCY = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
_FREQUENCIES = np.array(
    [(FREQUENCY > 0) & (FREQUENCY < 6), (FREQUENCY >= 6) & (FREQUENCY < 9), FREQUENCY >= 10]
)
_DCT = np.kron(cosines(_SIDE), cosines(_SIDE)).T.astype(np.float32)
_FREQUENCY_MEANS = (_FREQUENCIES.T / _FREQUENCIES.sum(axis=1)).astype(np.float32)


class GaussianLevel(NamedTuple):
    """The likely sigma, and how much of it no texture could explain."""

    likely: float
    certain: float


class Patches(NamedTuple):
    """For each patch of a sample: its mean, and its mean energy in three ranges of frequency."""

    brightness: np.ndarray
    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray
    clipped: np.ndarray
    """The share of its values that lie at either end of the range."""
    energy: np.ndarray
    """The square of each of its DCT coefficients."""
    skewness: np.ndarray

    @classmethod
    def of(cls, blocks: np.ndarray, clipped: np.ndarray) -> "Patches":
        """Measure blocks that have no impulses."""
        values = _patches(blocks)
        brightness = values.mean(axis=1)
        values = values - brightness[:, np.newaxis]
        # einsum, unlike BLAS, keeps to the threads that the caller allows.
        energy = np.square(np.einsum("pv,vf->pf", values, _DCT))
        low, middle, high = np.einsum("pf,fb->bp", energy, _FREQUENCY_MEANS).astype(np.float64)
        scaled = values / (np.sqrt(energy.mean(axis=1, keepdims=True)) + 1e-30)
        skewness, shares = (scaled * scaled * scaled).mean(axis=1), _patches(clipped).mean(axis=1)
        return cls(brightness.astype(np.float64), low, middle, high, shares, energy, skewness)

    def chosen(self, which: np.ndarray) -> "Patches":
        return Patches(*(field[which] for field in self))

    def flattest(self, least: int = _LEAST_PATCHES) -> "Patches":
        """Return the patches with the least texture; `least` of them, if they are much alike."""
        order = np.argsort(self.low, kind="stable")[: max(least, int(_FLAT_SHARE * len(self.low)))]
        return self.chosen(
            order[self.low[order] <= _FLAT_SPREAD * self.low[order[len(order) // 3]]]
        )


def gaussian_level(flat: Patches) -> GaussianLevel:
    """Measure patches that were chosen as flat."""
    left = _variance_left(flat.clipped.mean())
    high = flat.high.mean() / left
    excess = max(flat.middle.mean() / left - high, 0)
    # A slight fall is mostly chance; a spectrum that halves is taken for texture alone.
    likely = high - excess**2 / high if excess < high else 0
    certain = max(high - _MOST_TEXTURE * excess, 0)
    return GaussianLevel(math.sqrt(likely), math.sqrt(certain))


def _patches(blocks: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(blocks, (_SIDE, _SIDE), axis=(1, 2))
    return windows[:, ::_STEP, ::_STEP].reshape(-1, _SIDE * _SIDE)


def _variance_left(clipped_share: float) -> float:
    """The variance of a standard normal variable with this share of it clipped at one end."""
    share = min(max(clipped_share, 1e-9), 0.5)
    limit = NormalDist().inv_cdf(share)
    density = NormalDist().pdf(limit)
    return 1 - share + share * limit**2 + limit * density - (share * limit + density) ** 2
