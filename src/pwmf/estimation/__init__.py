"""Noise levels from the noisy image alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pwmf.checks import check_p, check_sigma
from pwmf.estimation.gaussian import gaussian_level
from pwmf.estimation.impulses import remove_impulses
from pwmf.estimation.sampling import sample_blocks, snapped
from pwmf.planes import Planes


class NoiseLevels(NamedTuple):
    """Gaussian noise's standard deviation, in the image's units, and the share of impulses."""

    sigma: float
    p: float


def estimate_noise(
    noisy: ArrayLike,
    *,
    sigma: float | None = None,
    p: float | None = None,
    data_range: float | None = None,
    channel_axis: int | None = None,
) -> NoiseLevels:
    """Estimate the Gaussian and impulse noise in an image."""
    planes = Planes.of(noisy, data_range, channel_axis, 1)
    blocks = np.clip(snapped(sample_blocks(planes.values)), -1000, 1000)
    p = None if p is None else check_p(p)
    level, share = 0.0, p or 0.0
    if len(blocks):
        state, share = remove_impulses(blocks, np.zeros(blocks.shape, bool), p)
        level = gaussian_level(state)
    return NoiseLevels(level * planes.unit if sigma is None else check_sigma(sigma), share)
