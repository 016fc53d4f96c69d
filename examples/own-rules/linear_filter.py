"""A learned method at its smallest: one convolution, whose weights the rule `train` makes."""

from pathlib import Path

import numpy as np
from scipy.ndimage import correlate

WEIGHTS = np.load(Path(__file__).with_name("weights.npy"))


def denoise(noisy: np.ndarray, sigma: float, p: float) -> np.ndarray:
    return correlate(noisy, WEIGHTS, mode="mirror")
