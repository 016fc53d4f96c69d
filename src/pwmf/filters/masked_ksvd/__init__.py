"""K-SVD denoising that leaves suspected impulses out of every fit. Two methods are built on it."""

import math
from collections.abc import Callable

import numpy as np

from pwmf.filters import parameters
from pwmf.filters.acwmf import acwmf
from pwmf.filters.masked_ksvd.averaging import patch_counts, patch_mean
from pwmf.filters.masked_ksvd.learning import improved_atoms, overcomplete_dct
from pwmf.filters.masked_ksvd.pursuit import SIDE
from pwmf.filters.method import Filtered, Settings

LEAST_SIGMA = 6.0
"""Without Gaussian noise the pursuit would never stop, so it takes at least this much for given."""
MOST_TRAINING_PATCHES = 300_000
_FIDELITY = 30.0

PARAMETERS = {
    "tolerance": parameters.number(
        "error in each pixel at which a patch counts as fitted", 0, in_grey_levels=True
    ),
    "training_rounds": parameters.count("number of rounds of K-SVD", 0, 100),
    "training_step": parameters.count(
        "distance between the patches of one round; 1 takes all", 1, 64
    ),
}


def rule(sigma: float) -> Settings:
    """The parameters that both methods have."""
    return {"tolerance": 1.15 * max(sigma, LEAST_SIGMA), "training_rounds": 10, "training_step": 3}


class MaskedKsvd:
    """The atoms of one plane, as they are learnt."""

    def __init__(self, tolerance: float, training_step: int, threads: int) -> None:
        self.atoms, self._round = overcomplete_dct(), 0
        self._variance = min(tolerance, 1e12) ** 2
        self._step, self._threads = training_step, threads

    def first_pass(self, noisy: np.ndarray, p: float, rounds: int) -> tuple[np.ndarray, np.ndarray]:
        """Return ACWMF's candidates for impulses, and M / W after learning without them."""
        plane, candidates = (
            acwmf(noisy, self._threads) if p else (noisy, np.zeros(noisy.shape, bool))
        )
        self.learn(plane, ~candidates, rounds)
        return candidates, self.estimate(plane, ~candidates)

    def learn(self, plane: np.ndarray, counts: np.ndarray, rounds: int) -> None:
        """Each round takes another lattice of patches, so that step^2 rounds see all of them."""
        step = max(self._step, math.ceil(math.sqrt(plane.size / MOST_TRAINING_PATCHES)))
        for _ in range(rounds):
            starts = divmod(self._round % step**2, step)
            places = (
                np.arange(at, n - SIDE + 1, step) for at, n in zip(starts, plane.shape, strict=True)
            )
            corners = np.stack(np.meshgrid(*places, indexing="ij"), axis=-1).reshape(-1, 2)
            if len(corners):
                self.atoms = improved_atoms(
                    plane, counts, corners, self.atoms, self._variance, self._threads
                )
            self._round += 1

    def estimate(self, plane: np.ndarray, counts: np.ndarray, noisy_share: float = 1) -> np.ndarray:
        """Return M / W. `noisy_share` is the share of the pixels that count which have noise."""
        return patch_mean(plane, counts, self.atoms, self._variance * noisy_share, self._threads)


def with_noisy_values(estimate: np.ndarray, noisy: np.ndarray, sigma: float) -> np.ndarray:
    """Return (M + lambda v) / (W + lambda), with lambda = 30 / sigma. At sigma = 0 that is v."""
    share = 1 / (1 + patch_counts(noisy.shape) * np.float32(min(sigma, 1e12) / _FIDELITY))
    return estimate + share * (noisy - estimate)


def plane_by_plane(planes: np.ndarray, restore: Callable[[np.ndarray], np.ndarray]) -> Filtered:
    """Restore each channel by itself. One that is smaller than a patch is mirrored first."""
    _, height, width = planes.shape
    margins = (0, max(0, SIDE - height)), (0, max(0, SIDE - width))
    results = [restore(np.pad(plane, margins, "symmetric"))[:height, :width] for plane in planes]
    return Filtered(np.stack(results))
