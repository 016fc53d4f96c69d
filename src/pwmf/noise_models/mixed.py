"""The paper's noise, which a study's `sigma`, `p` and `levels` stand for."""

import numpy as np

from pwmf.core.noise import check_impulses, with_mixed_noise
from pwmf.core.scale import PEAK, Span
from pwmf.filters.parameters import Parameter, flag, number
from pwmf.noise_models.generator import NoiseGenerator


def draw(
    clean: np.ndarray,
    rng: np.random.Generator,
    sigma: float,
    p: float,
    impulses: str,
    whole_pixels: bool,
) -> np.ndarray:
    hit_together = -1 if whole_pixels and clean.ndim == 3 else None
    return with_mixed_noise(clean, rng, sigma, p, Span(0, PEAK), impulses, hit_together)


NOISE = NoiseGenerator(
    name="mixed",
    summary="The paper's noise: Gaussian noise first, and then impulses.",
    parameters={
        "sigma": number("the standard deviation of the Gaussian noise, on 0-255", 0),
        "p": number("the share of the values that impulses replace", 0, 1),
        "impulses": Parameter(
            "`uniform` or `salt-and-pepper`", lambda _, value: check_impulses(value)
        ),
        "whole_pixels": flag("in colour, whether an impulse hits all channels of a pixel"),
    },
    defaults={"sigma": 0.0, "p": 0.0, "impulses": "uniform", "whole_pixels": False},
    draw=draw,
)
