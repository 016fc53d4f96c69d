"""The paper's noise model: Gaussian noise first, then impulses."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_integer, check_p, check_sigma, finite_extent
from pwmf.core.errors import InputError, unknown
from pwmf.core.planes import channels_first
from pwmf.core.scale import Span, array_span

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
        The standard deviation of the Gaussian noise, in the image's units.
    p
        The probability that a value is replaced by an impulse.
    seed
        The same seed gives the same noise.
    data_range
        The value of white, with black at 0. By default, the nominal range of the image's type and
        values, in which black is below 0 for negative integers.
    clip, round
        Clip the result to that range, and round it to whole numbers, as an integer file
        would. The paper does neither.
    impulses
        "uniform" draws each impulse from that range, and "salt-and-pepper" makes it black or white.
    channel_axis, whole_pixels
        With `whole_pixels`, an impulse hits all channels of a pixel, each with its own value.
        Otherwise channels are hit independently, and `channel_axis` is not needed.

    Returns
    -------
    numpy.ndarray
        A float64 array of the image's shape.

    Examples
    --------
    >>> clean = data.camera()
    >>> noisy = pwmf.add_noise(clean, sigma=0, p=0.2, seed=0)
    >>> round(float(np.mean(noisy != clean)), 2)
    0.2
    """
    array = check_array(image)
    channels_last = array
    if array.ndim != 3 or channel_axis is not None or whole_pixels:
        channels_last = np.moveaxis(channels_first(array, channel_axis), 0, -1)
    finite_extent(array)
    span = array_span(channels_last, data_range=data_range)
    sigma, p = check_sigma(sigma), check_p(p)
    random = np.random.Generator(np.random.PCG64(check_integer("seed", seed, 0, math.inf)))
    hit_together = channel_axis if whole_pixels else None
    noisy = with_mixed_noise(array, random, sigma, p, span, check_impulses(impulses), hit_together)
    if clip:
        np.clip(noisy, span.low, span.high, out=noisy)
    if round:
        np.rint(noisy, out=noisy)
    return noisy


def check_impulses(value: Any) -> str:
    if value not in IMPULSES:
        raise InputError(unknown("kind of impulses", value, IMPULSES))
    return str(value)


def with_mixed_noise(
    image: np.ndarray,
    random: np.random.Generator,
    sigma: float,
    p: float,
    span: Span,
    impulses: str,
    hit_together: int | None,
) -> np.ndarray:
    """Return a noisy copy. An impulse hits all the values along the axis `hit_together`."""
    noisy = image.astype(np.float64)
    if sigma > 0:
        noisy += sigma * random.standard_normal(noisy.shape)
    draws = list(noisy.shape)
    if hit_together is not None:
        draws[hit_together] = 1
    hit = np.broadcast_to(random.random(draws) < p, noisy.shape)
    values = random.random(np.count_nonzero(hit))
    noisy[hit] = span.low + span.width * (values if impulses == "uniform" else values >= 0.5)
    return noisy
