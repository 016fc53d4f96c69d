"""The l1-l0 method of Xiao, Zeng, Yu and Ng (2011). A reconstruction: its last phase is assumed."""

import numpy as np

from pwmf.filters import masked_ksvd, parameters
from pwmf.filters.masked_ksvd import MaskedKsvd, patch_counts, plane_by_plane, with_noisy_values
from pwmf.filters.method import Filtered, Method, Settings


def defaults(sigma: float, p: float) -> Settings:
    """beta and rounds were chosen on the tuning images."""
    return masked_ksvd.defaults(sigma) | {"beta": 150.0, "rounds": 3}


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    tolerance: float,
    training_rounds: int,
    training_step: int,
    beta: float,
    rounds: int,
) -> Filtered:
    """Detect candidates, restore without them, then let them back in under an l1 penalty."""

    def restore(noisy: np.ndarray) -> np.ndarray:
        ksvd = MaskedKsvd(tolerance, training_step, threads)
        candidates, estimate = ksvd.first_pass(noisy, p, training_rounds)
        filled = estimate
        reach = np.float32(min(beta, 1e30)) / (2 * patch_counts(noisy.shape))
        for _ in range(rounds if candidates.any() else 0):
            current = np.where(candidates, filled, noisy)
            estimate = ksvd.estimate(
                current, np.ones_like(candidates), 1 - float(candidates.mean())
            )
            # v + shrink(M / W - v, beta / (2 W)), written so that a huge v cannot cancel.
            filled = estimate + np.clip(noisy - estimate, -reach, reach)
        return np.where(candidates, filled, with_noisy_values(estimate, noisy, sigma))

    return plane_by_plane(planes, restore)


METHOD = Method(
    name="xiao",
    label="Xiao",
    summary="Sparse coding with a learnt dictionary, after a median detector (reconstructed).",
    parameters=masked_ksvd.PARAMETERS
    | {
        "beta": parameters.number(
            "how firmly a suspected impulse keeps its value", 0, in_grey_values=True
        ),
        "rounds": parameters.count("number of rounds of the last phase", 0, 100),
    },
    defaults=defaults,
    apply=apply,
    seconds_per_megapixel=20.0,
)
