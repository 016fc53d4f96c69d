"""How close a restored image is to the clean one."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_integer, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.planes import channels_first
from pwmf.core.scale import array_span

SSIM_WINDOW = 11


def psnr(
    clean: ArrayLike,
    restored: ArrayLike,
    *,
    data_range: float | None = None,
    border: int = 0,
    channel_axis: int | None = -1,
) -> float:
    """Return the peak signal-to-noise ratio (PSNR) of a restored image, in decibels.

    Higher is better, and equal images give inf. The order of the two images does not matter.

    Parameters
    ----------
    clean, restored
        Two images of the same shape.
    data_range
        The distance from black to white, which is the peak. By default it follows from the images'
        types and values. Give it if you compare scores across images.
    border
        The number of pixels on each side that are left out.
    channel_axis
        The axis that holds the colour channels, if the arrays have three dimensions.

    Examples
    --------
    >>> clean = data.camera()
    >>> round(pwmf.psnr(clean, clean + 2.55), 1)  # an error of 1% of white
    40.0
    """
    first, second, peak = comparable(clean, restored, data_range, border, channel_axis)
    error = np.subtract(first, second, dtype=np.float64)
    mean_square = float(np.square(error, out=error).mean())
    return 20 * math.log10(peak) - 10 * math.log10(mean_square) if mean_square else math.inf


def comparable(
    clean: ArrayLike,
    restored: ArrayLike,
    data_range: float | None,
    border: int,
    channel_axis: int | None,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return two checked images as (channel, row, column) without their border, and the peak."""
    first = check_array(clean, "the clean image")
    second = check_array(restored, "the restored image")
    if first.shape != second.shape:
        raise InputError(f"the images differ in shape: {first.shape} and {second.shape}")
    finite_extent(first, "the clean image")
    finite_extent(second, "the restored image")
    axis = channel_axis if first.ndim == 3 else None
    first, second = channels_first(first, axis), channels_first(second, axis)
    images = (np.moveaxis(image, 0, -1) for image in (first, second))
    peak = array_span(*images, data_range=data_range).width
    _, height, width = first.shape
    border = check_integer("border", border, 0, (min(height, width) - 1) // 2)
    inside = np.s_[:, border : height - border, border : width - border]
    return first[inside], second[inside], peak
