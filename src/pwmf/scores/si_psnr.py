"""The scale-invariant PSNR, for pairs whose images differ in exposure or in black."""

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.scores import psnr
from pwmf.scores.score import Score


def measure(clean: np.ndarray, restored: np.ndarray) -> float:
    """Return the PSNR after the one gain and offset that fit the result best to the clean image."""
    centred = restored - restored.mean()
    power = np.mean(centred**2)
    gain = np.mean(centred * (clean - clean.mean())) / power if power else 0.0
    return psnr(clean, gain * centred + clean.mean(), data_range=PEAK)


SCORE = Score(
    "si_psnr", "SI-PSNR", "higher", measure, unit="dB", number_format=".2f", smallest_side=2
)
