"""PWMF+, this project's extension: impulses are told from texture by the image's redundancy.

docs/pwmf-plus.md has the equations that the modules here cite.
"""

from typing import Any

import numpy as np

from pwmf.filters import pwmf
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.pwmf_plus.constants import PARAMETERS, Constants, rule
from pwmf.filters.pwmf_plus.rounds import fill_impulses, remove_gaussian_noise, restore_detail

JOINT_CHANNELS = 3
DIM_FROM_SIGMA = 15.0
LEAST_START_P = 0.2
"""With a smaller p, PWMF's rule leaves much of strong Gaussian noise in place."""


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, **settings: Any) -> Filtered:
    """Start from PWMF's result, fill the impulses, then remove the Gaussian noise."""
    result, impulse_probability = np.empty_like(planes), np.zeros(planes.shape, np.float32)
    constants, start = Constants(**settings), pwmf.rule(sigma, max(p, LEAST_START_P))
    for first in range(0, len(planes), JOINT_CHANNELS):
        channels = slice(first, first + JOINT_CHANNELS)
        noisy = filled = planes[channels]
        estimate = pwmf.apply(noisy, sigma, p, threads, **start).planes
        if p:
            filled, estimate, clean = fill_impulses(noisy, estimate, sigma, p, constants, threads)
            impulse_probability[channels] = np.subtract(1, clean, out=clean).clip(0, 1, out=clean)
        elif sigma:
            estimate = restore_detail(noisy, estimate, constants, threads)
        if sigma:
            filled = remove_gaussian_noise(filled, estimate, sigma, p, constants, threads)
        result[channels] = filled
    return Filtered(result, impulse_probability)


def blind_rule(sigma: float, p: float, certain_sigma: float) -> Settings:
    """In a dim frame with few outliers, a wider search and one more pass are worth their time."""
    dim = sigma >= DIM_FROM_SIGMA and p < pwmf.RARE_BELOW_P
    return rule(sigma, p) | ({"search_size": 47, "group_size": 30, "passes": 4} if dim else {})


METHOD = Method(
    name="pwmf-plus",
    label="PWMF+",
    summary="This project's extension: similar patches predict each pixel, and so expose impulses.",
    parameters=PARAMETERS,
    rule=rule,
    apply=apply,
    seconds_per_megapixel=5.0,
    blind_rule=blind_rule,
    keeps_detail=True,
)
