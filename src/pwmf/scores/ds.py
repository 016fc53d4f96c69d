"""The paper's degree of similarity (DS) of the noisy image, which is the same for all methods."""

from statistics import fmean

import numpy as np

from pwmf.scores.score import Score

_WINDOW = 9


def measure_noisy(noisy: np.ndarray, sigma: float) -> float:
    from pwmf.api.statistics import degree_of_similarity  # imports numba

    return fmean(
        degree_of_similarity(plane, sigma, patch_size=_WINDOW, search_size=_WINDOW, threads=1)
        for plane in np.moveaxis(np.atleast_3d(noisy), -1, 0)
    )


SCORE = Score(
    "ds", "DS", None, measure_noisy=measure_noisy, number_format=".4f", seconds_per_megapixel=0.04
)
