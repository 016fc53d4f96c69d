"""PWMF+, this project's extension: impulses are told from texture by the image's redundancy.

docs/pwmf-plus.md has the equations that the modules here cite.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pwmf.filters import pwmf
from pwmf.filters.method import Filtered, Method
from pwmf.filters.pwmf_plus.rounds import fill_impulses, remove_gaussian_noise, restore_detail
from pwmf.filters.pwmf_plus.settings import PARAMETERS, Plan, rule

JOINT_CHANNELS = 3
LEAST_START_P = 0.2
"""With a smaller p, PWMF's rule leaves much of strong Gaussian noise in place."""


def apply(planes: np.ndarray, sigma: float, p: float, threads: int, **settings: Any) -> Filtered:
    """Start from PWMF's result, fill the impulses, then remove the Gaussian noise."""
    result, impulse_probability = np.empty_like(planes), np.zeros(planes.shape, np.float32)
    plan, start = Plan(**settings), pwmf.rule(sigma, max(p, LEAST_START_P))
    for source, target in _channel_sets(planes):
        noisy = filled = planes[source]
        estimate = pwmf.apply(noisy, sigma, p, threads, **start).planes
        if p:
            filled, estimate, clean = fill_impulses(noisy, estimate, sigma, p, plan, threads)
            impulse_probability[target] = np.subtract(1, clean, out=clean).clip(0, 1, out=clean)
        elif sigma:
            estimate = restore_detail(noisy, estimate, plan, threads)
        if sigma:
            filled = remove_gaussian_noise(filled, estimate, sigma, p, plan, threads)
        result[target] = filled
    return Filtered(result, impulse_probability)


def _channel_sets(planes: np.ndarray) -> Iterator[tuple[slice, slice]]:
    """Yield, for each joint model, the channels that it reads and those that it writes.

    A grey image stored as colour is read once: its copies would vouch for each other's noise.
    """
    for first in range(0, len(planes), JOINT_CHANNELS):
        channels = slice(first, first + JOINT_CHANNELS)
        grey = all(np.array_equal(plane, planes[first]) for plane in planes[channels][1:])
        yield slice(first, first + 1) if grey else channels, channels


METHOD = Method(
    name="pwmf-plus",
    label="PWMF+",
    summary="This project's extension: similar patches predict each pixel, and so expose impulses.",
    parameters=PARAMETERS,
    rule=rule,
    apply=apply,
)
