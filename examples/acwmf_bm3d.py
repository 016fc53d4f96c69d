"""A method of one's own for a study: ACWMF replaces the impulses, and BM3D removes the rest."""

import bm3d
import numpy as np

from pwmf.filters.acwmf import acwmf


def denoise(noisy: np.ndarray, sigma: float, p: float) -> np.ndarray:
    filled, _ = acwmf(noisy)
    return bm3d.bm3d(filled, sigma) if sigma else filled
