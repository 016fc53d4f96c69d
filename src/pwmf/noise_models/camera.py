"""A camera's noise: shot noise, read noise and hot pixels."""

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.filters.parameters import number
from pwmf.noise_models.generator import NoiseGenerator

_HOT_EXCESS = (PEAK / 4, PEAK)


def draw(
    clean: np.ndarray, rng: np.random.Generator, photons: float, read_noise: float, hot: float
) -> np.ndarray:
    electrons = rng.poisson(clean * (photons / PEAK)) + rng.normal(0, read_noise, clean.shape)
    noisy = electrons * (PEAK / photons)
    is_hot = rng.random(clean.shape) < hot
    noisy[is_hot] += rng.uniform(*_HOT_EXCESS, np.count_nonzero(is_hot))
    return noisy


NOISE = NoiseGenerator(
    name="camera",
    summary="Poisson counts of photons, plus Gaussian read noise, scaled back to 0-255. A hot "
    "pixel then reads too high, by between a quarter and the whole of that range.",
    parameters={
        "photons": number("the mean number of photons that a white pixel counts", 0.001, 1e12),
        "read_noise": number("the standard deviation of the read noise, in photons", 0, 1e12),
        "hot": number("the share of the values that are hot", 0, 1),
    },
    defaults={"photons": 100.0, "read_noise": 0.0, "hot": 0.0},
    draw=draw,
)
