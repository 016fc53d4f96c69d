"""A plain Gaussian blur, as a method for a study."""

import numpy as np
from scipy.ndimage import gaussian_filter


def gaussian(noisy: np.ndarray, sigma: float, p: float, width: float) -> np.ndarray:
    return gaussian_filter(noisy, width)
