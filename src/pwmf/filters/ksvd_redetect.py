"""Masked K-SVD that finds the impulses anew from its own result.

It is of the same family as the method of Zhou that the paper quotes, and is not that method.
"""

import math

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.filters import masked_ksvd, parameters
from pwmf.filters.masked_ksvd import LEAST_SIGMA, MaskedKsvd, plane_by_plane, with_noisy_values
from pwmf.filters.method import Filtered, Method, Settings

RETRAINING_ROUNDS = 2
_GREATEST_P = 0.95


def defaults(sigma: float, p: float) -> Settings:
    """spread and rounds were chosen on the tuning images."""
    return masked_ksvd.defaults(sigma) | {"spread": max(1.2 * sigma, LEAST_SIGMA), "rounds": 2}


def impulse_distance(spread: float, p: float) -> float:
    """Return the residual beyond which p / 255 exceeds (1 - p) times the Gaussian's density."""
    p = min(p, _GREATEST_P)
    odds = (1 - p) * PEAK / (p * spread * math.sqrt(2 * math.pi))
    return spread * math.sqrt(2 * max(math.log(odds), 0.5))


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    tolerance: float,
    training_rounds: int,
    training_step: int,
    spread: float,
    rounds: int,
) -> Filtered:
    """Alternate between restoring without the candidates and choosing them by their residuals."""

    def restore(noisy: np.ndarray) -> np.ndarray:
        ksvd = MaskedKsvd(tolerance, training_step, threads)
        candidates, estimate = ksvd.first_pass(noisy, p, training_rounds)
        for _ in range(rounds if p else 0):
            candidates = np.abs(noisy - estimate) > impulse_distance(min(spread, 1e12), p)
            filled = np.where(candidates, estimate, noisy)
            ksvd.learn(filled, ~candidates, min(training_rounds, RETRAINING_ROUNDS))
            estimate = ksvd.estimate(filled, ~candidates)
        return np.where(candidates, estimate, with_noisy_values(estimate, noisy, sigma))

    return plane_by_plane(planes, restore)


METHOD = Method(
    name="ksvd-redetect",
    label="K-SVD redetect",
    summary="Sparse coding that alternates with finding the impulses from its residuals.",
    parameters=masked_ksvd.PARAMETERS
    | {
        "spread": parameters.number(
            "deviation of a clean pixel's residual", 1e-6, in_grey_values=True
        ),
        "rounds": parameters.count("number of times that the impulses are found anew", 0, 100),
    },
    defaults=defaults,
    apply=apply,
    seconds_per_megapixel=20.0,
)
