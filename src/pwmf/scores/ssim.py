"""The structural similarity of Wang, Bovik, Sheikh and Simoncelli."""

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.scores import SSIM_WINDOW
from pwmf.scores.score import Score


def measure(clean: np.ndarray, restored: np.ndarray) -> float:
    from pwmf.api.ssim import ssim  # imports numba, which planning and reports do without

    return ssim(clean, restored, data_range=PEAK)


SCORE = Score(
    "ssim",
    "SSIM",
    "higher",
    measure,
    number_format=".4f",
    smallest_side=SSIM_WINDOW,
    seconds_per_megapixel=0.02,
)
