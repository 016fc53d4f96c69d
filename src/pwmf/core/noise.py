"""The paper's noise model: Gaussian noise first, then impulses."""

import math
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_integer, check_p, check_sigma, finite_extent
from pwmf.core.errors import InputError, unknown
from pwmf.core.planes import channels_first
from pwmf.core.scale import resolve_data_range

IMPULSES = ("uniform", "salt-and-pepper")


def add_noise(
    image: ArrayLike,
    sigma: float,
    p: float,
    *,
    seed: int,
    data_range: float | None = None,
    clip: bool = False,
    round: bool = False,
    impulses: Literal["uniform", "salt-and-pepper"] = "uniform",
    channel_axis: int | None = None,
    whole_pixels: bool = False,
) -> np.ndarray:
    """Add Gaussian noise to an image, then replace a share of its values with impulses.

    Parameters
    ----------
    image
        The clean image, grey or colour.
    sigma
        Standard deviation of the Gaussian noise, in the image's units.
    p
        Probability that a value is replaced.
    seed
        The same seed gives the same noise.
    data_range
        The value of white; inferred as in `denoise`.
    clip, round
        Clip the result to [0, data_range], and round it to whole numbers, as an integer file
        would. The paper does neither.
    impulses
        "uniform" draws them from [0, data_range]; "salt-and-pepper" from its two ends.
    channel_axis, whole_pixels
        With `whole_pixels`, an impulse hits all channels of a pixel, each with its own value.
        Otherwise channels are hit independently, and `channel_axis` is not needed.

    Returns
    -------
    A float64 array of the image's shape.
    """
    array = check_array(image)
    if array.ndim != 3 or channel_axis is not None or whole_pixels:
        channels_first(array, channel_axis)
    peak = resolve_data_range(array, data_range, finite_extent(array))
    sigma, p = check_sigma(sigma), check_p(p)
    if impulses not in IMPULSES:
        raise InputError(unknown("kind of impulses", impulses, IMPULSES))
    random = np.random.Generator(np.random.PCG64(check_integer("seed", seed, 0, math.inf)))

    noisy = array.astype(np.float64)
    if sigma > 0:
        noisy += sigma * random.standard_normal(noisy.shape)
    draws = list(noisy.shape)
    if whole_pixels and channel_axis is not None:
        draws[channel_axis] = 1
    hit = np.broadcast_to(random.random(draws) < p, noisy.shape)
    levels = random.random(np.count_nonzero(hit))
    noisy[hit] = peak * (levels if impulses == "uniform" else levels >= 0.5)
    if clip:
        np.clip(noisy, 0, peak, out=noisy)
    if round:
        np.rint(noisy, out=noisy)
    return noisy
