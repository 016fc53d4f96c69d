"""Noise levels from the noisy image alone."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from pwmf.blind.noise_analysis import analyse_noise, check_given
from pwmf.core.channels import Channels
from pwmf.core.planes import Planes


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
    """Estimate the Gaussian and impulse noise in an image.

    Parameters
    ----------
    noisy
        A grey image, or a colour one if `channel_axis` is given. Channels share one estimate.
    sigma, p
        One that is known is returned as it is, and informs the estimate of the other.
    data_range, channel_axis
        As in `denoise`.

    Returns
    -------
    The named tuple (sigma, p). p counts salt, pepper and hot pixels too. Sigma is 0 if it is too
    faint to tell from a picture's own grain, and both are 0 for fewer than about 64 pixels.
    """
    planes = Channels(Planes.of(noisy, data_range, channel_axis, 1)).distinct
    analysis = analyse_noise(planes, *check_given(sigma, p))
    return NoiseLevels(analysis.sigma, analysis.p)
