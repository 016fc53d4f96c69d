"""The scale of an image's values. The filters work on 0-255, as the paper does."""

import numpy as np

from pwmf.core.checks import check_positive, finite_extent
from pwmf.core.errors import InputError

PEAK = 255.0

_BIT_DEPTHS = (8, 10, 12, 14, 16)
_UNIT_SCALE_REACH = 3.0  # how far heavy noise carries a 0-1 image
_NOISE_REACH = 255.0  # how far heavy noise carries many pixels outside 0-255
_OUTLIER_SHARE = 0.05


def infer_data_range(array: np.ndarray, extent: tuple[float, float] | None = None) -> float:
    """Return the value of white that the array's type and values imply.

    That is 1 for bool, the smallest usual bit depth that holds the data for uint16, and
    otherwise 255, unless the values are plainly on another scale.
    """
    low, high = extent or finite_extent(array)
    if array.dtype.kind == "b":
        return 1.0
    if array.dtype.kind == "u" and array.dtype.itemsize <= 2:
        return next(2.0**bits - 1 for bits in _BIT_DEPTHS if high < 2**bits)
    if low < high and (max(-low, high) < _UNIT_SCALE_REACH or _overflows(array, low, high)):
        raise InputError(
            f"the image's values run from {low:.4g} to {high:.4g}, which is not a 0-255 scale; "
            "give data_range, the value of white (1 for a 0-1 image, 4095 for 12 bits)"
        )
    return PEAK


def resolve_data_range(
    array: np.ndarray, data_range: float | None, extent: tuple[float, float] | None = None
) -> float:
    """Return the checked `data_range`, or the inferred one if it is None."""
    if data_range is None:
        return infer_data_range(array, extent)
    return check_positive("data_range", data_range)


def _overflows(array: np.ndarray, low: float, high: float) -> bool:
    floor, ceiling = -_NOISE_REACH, PEAK + _NOISE_REACH
    if floor <= low and high <= ceiling:
        return False
    outside = np.count_nonzero(array < floor) + np.count_nonzero(array > ceiling)
    return bool(outside > max(1, _OUTLIER_SHARE * array.size))
