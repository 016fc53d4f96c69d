"""The level of Gaussian noise, from the finest detail of the flattest patches.

As in Ponomarenko et al. (2007), patches are ranked by their low DCT frequencies and measured by
their high ones. White noise is independent between the two, so the choice does not bias it.
"""

import numpy as np

from pwmf.estimation.sampling import SMALLEST_SIDE

_SIDE = SMALLEST_SIDE
_STEP = 4
_HIGH_FROM = 9
_FLAT_SHARE = 0.1
_LEAST_PATCHES = 64

_ORDER = np.add.outer(np.arange(_SIDE), np.arange(_SIDE)).ravel()
_COSINES = np.cos(np.outer(np.arange(_SIDE), np.arange(_SIDE) + 0.5) * np.pi / _SIDE)
_COSINES /= np.linalg.norm(_COSINES, axis=1, keepdims=True)
_DCT = np.kron(_COSINES, _COSINES).astype(np.float32)


def gaussian_level(blocks: np.ndarray) -> float:
    """Return sigma for blocks that have no impulses."""
    energy = (_patches(blocks) @ _DCT.T) ** 2
    low = energy[:, (_ORDER > 0) & (_ORDER < _HIGH_FROM)].sum(1)
    high = energy[:, _ORDER >= _HIGH_FROM].mean(1)
    flattest = np.argsort(low, kind="stable")[: max(_LEAST_PATCHES, int(_FLAT_SHARE * len(low)))]
    return float(np.sqrt(high[flattest].mean()))


def _patches(blocks: np.ndarray) -> np.ndarray:
    windows = np.lib.stride_tricks.sliding_window_view(blocks, (_SIDE, _SIDE), axis=(1, 2))
    return windows[:, ::_STEP, ::_STEP].reshape(-1, _SIDE * _SIDE)
