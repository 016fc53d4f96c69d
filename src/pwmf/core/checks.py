"""Checks of the plain arguments that the public functions share."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.errors import InputError


def check_number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high]."""
    if not _is_real(value) or not math.isfinite(value) or not low <= value <= high:
        span = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of at least {low:g}"
        span = f" {span}" if math.isfinite(low) else ""
        raise InputError(f"{name} must be a finite number{span}, not {_shown(value)}")
    return float(value)


def check_positive(name: str, value: Any, *, infinite: bool = False) -> float:
    """Return `value` as a float above 0."""
    if not _is_real(value) or not value > 0 or (math.isinf(value) and not infinite):
        kind = "a number above 0, or inf" if infinite else "a finite number above 0"
        raise InputError(f"{name} must be {kind}, not {_shown(value)}")
    return float(value)


def check_integer(name: str, value: Any, low: int, high: float, *, odd: bool = False) -> int:
    """Return `value` as an int in [low, high]; 9.0 counts as 9."""
    if not _is_real(value) or not low <= value <= high or value % 1 or (odd and value % 2 == 0):
        kind = "an odd whole number" if odd else "a whole number"
        span = f"from {low} to {high}" if math.isfinite(high) else f"of at least {low}"
        raise InputError(f"{name} must be {kind} {span}, not {_shown(value)}")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    """Return `value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {_shown(value)}")
    return bool(value)


def check_sigma(sigma: Any) -> float:
    """Return the standard deviation of Gaussian noise."""
    return check_number("sigma", sigma, 0)


def check_p(p: Any) -> float:
    """Return the probability of an impulse."""
    return check_number("p", p, 0, 1)


def check_sensitivity(sensitivity: Any) -> float:
    """Return how readily a value is taken for an outlier."""
    return check_number("sensitivity", sensitivity, 0.01, 100)


def check_given(
    sigma: Any, p: Any, data_range: Any, sensitivity: Any
) -> tuple[float | None, float | None, float | None, float]:
    """Return what a user has said about the noise and the scale. The first three may be None."""
    return (
        None if sigma is None else check_sigma(sigma),
        None if p is None else check_p(p),
        None if data_range is None else check_positive("data_range", data_range),
        check_sensitivity(sensitivity),
    )


def check_array(image: ArrayLike, name: str = "the image") -> np.ndarray:
    """Return `image` as a non-empty array of real numbers, without copying it."""
    if np.ma.is_masked(image):
        raise InputError(f"{name} has masked pixels; fill them first")
    array = np.asarray(image)
    if array.dtype.kind not in "buif":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise InputError(f"{name} is empty: its shape is {array.shape}")
    return array


def finite_extent(array: np.ndarray, name: str = "the image") -> tuple[float, float]:
    """Return the least and greatest value, refusing NaN and infinity."""
    low, high = float(array.min()), float(array.max())
    if not (math.isfinite(low) and math.isfinite(high)):
        cause = "NaN" if math.isnan(low) else "infinite"
        raise InputError(f"{name} has {cause} values; every pixel must be finite")
    return low, high


def _is_real(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    return str(value) if _is_real(value) else repr(value)
