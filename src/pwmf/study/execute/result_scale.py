"""Catch a result on 0-1, which would otherwise get a very low score and no error."""

import numpy as np

from pwmf.core.errors import InputError


def check_not_black(result: np.ndarray, noisy: np.ndarray, advice: str) -> None:
    """Refuse a result that is nearly black, unless the noisy image is dark too."""
    if 0 < result.max() < 1.5 and np.median(noisy) > 8:
        raise InputError(
            f"its result is nearly black: at most {result.max():.3g}, where white is 255. {advice}"
        )
