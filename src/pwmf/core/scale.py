"""The scale of an image's values. The filters work on 0-255, as the paper does."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pwmf.core.checks import check_positive, finite_extent
from pwmf.core.errors import InputError

PEAK = 255.0
USUAL_FLOAT_TOPS = (1.0, PEAK)
CONTAINER_MAXIMUM = 2**15 - 1
"""Types that hold this much often carry data of fewer bits, so their depth says little."""

_STRAY_FRACTION = 0.01
_OVERSHOOT = 0.6  # how far unclipped noise carries the bulk of an image, as a share of its range
_HEAVY_OVERSHOOT = 3.0  # the same for the heaviest noise that is added to floats


class Span(NamedTuple):
    """The value of black, and the distance from there to white."""

    low: float
    width: float

    @property
    def high(self) -> float:
        return self.low + self.width

    def __str__(self) -> str:
        return f"{self.low:.6g} to {self.high:.6g}"


def largest_of(dtype: np.dtype) -> int | None:
    """Return the largest value of a type of whole numbers, and None for floats."""
    if dtype.kind == "f":
        return None
    return 1 if dtype.kind == "b" else int(np.iinfo(dtype).max)


def nominal_span(
    images: Iterable[np.ndarray],
    dtype: np.dtype,
    maximum: int | None = None,
    data_range: float | None = None,
) -> Span:
    """Return the black and white that the type and values of some images imply.

    `images` is gone through up to twice, one image at a time, and masked values do not count.
    `maximum` is the largest value that their file can hold, and `data_range` a known width.
    """
    maximum = maximum or largest_of(dtype)
    signed = dtype.kind == "i"
    if not signed and maximum is not None and maximum < CONTAINER_MAXIMUM:
        return Span(0, data_range or maximum)
    low, high, largest, widened = _survey(images)
    if data_range:
        from_zero = _fits(low, high, data_range)
        return Span(0 if from_zero else _without_strays(images, low, high)[0], data_range)
    if maximum is None:
        return _float_span(images, low, high)
    black = min(0.0, _without_strays(images, low, high)[0]) if signed else 0.0
    width = _depth_holding(high - black)
    if largest - black <= 2 * width:
        width = _depth_holding(largest - black)
    if widened and maximum > width:
        width = 65535
    return Span(black, min(width, maximum - black))


def array_span(*arrays: np.ndarray, data_range: float | None = None) -> Span:
    """Return the span that finite arrays in the same units share, whatever their order.

    Whole numbers say more than floats. Noise widens a span, so the narrowest one counts that all
    the arrays fit. Floats on a scale of their own need `data_range`, which starts from 0.
    """
    if data_range is not None:
        return Span(0, check_positive("data_range", data_range))
    whole = [array for array in arrays if array.dtype.kind != "f"]
    spans = {nominal_span([array], array.dtype) for array in whole}
    spans = spans or {span for array in arrays if (span := _usual_float_span(array))}
    if len(spans) == 1 and (whole or len(arrays) == 1):
        return spans.pop()
    low, high, *_ = _survey(whole or arrays)
    ordered = sorted(spans, key=lambda span: (span.width, span.low))
    for span in ordered:
        margin = span.width * (_OVERSHOOT if whole else _HEAVY_OVERSHOOT)
        if span.low - margin <= low and high <= span.high + margin:
            return span
    if whole:
        return ordered[-1]
    raise InputError(
        f"the image's values run from {low:.4g} to {high:.4g}, which is not a 0-1 or 0-255 scale; "
        "give data_range, the value of white (4095 for 12 bits)"
    )


def _usual_float_span(array: np.ndarray) -> Span | None:
    """Unlike a file, a flat or faint array is most often a part of a 0-255 image."""
    low, high, *_ = _survey([array])
    least, most = finite_extent(array)
    if least < most and _is_on_scale(low, high, 1.0):
        return Span(0, 1.0)
    beyond_unit_scale = least == most or max(-least, most) >= _HEAVY_OVERSHOOT
    if beyond_unit_scale and low >= -PEAK and high <= (1 + _OVERSHOOT) * PEAK:
        return Span(0, PEAK)
    return None


def _float_span(images: Iterable[np.ndarray], low: float, high: float) -> Span:
    for top in USUAL_FLOAT_TOPS:
        if _is_on_scale(low, high, top):
            return Span(0, top)
    low, high = _without_strays(images, low, high)
    return Span(low, high - low or abs(high))


def _is_on_scale(low: float, high: float, top: float) -> bool:
    return _fits(low, high, top) and (high == low or high - low >= top / 16)


def _fits(low: float, high: float, top: float) -> bool:
    """Whether values lie on a scale from 0 to `top`, allowing for unclipped noise."""
    return -_OVERSHOOT * min(top, high) <= low and high <= (1 + _OVERSHOOT) * top


def _survey(images: Iterable[np.ndarray]) -> tuple[float, float, float, bool]:
    """The ends of the bulk, the largest value, and whether all is 8-bit data times 257."""
    low, high, largest, widened = math.inf, -math.inf, -math.inf, True
    for image in images:
        values = np.ma.compressed(image)
        if not values.size:
            continue
        ends = _bulk(image, values.view(np.uint8) if values.dtype == bool else values)
        low, high, largest = min(low, ends[0]), max(high, ends[1]), max(largest, values.max())
        widened = widened and _is_widened_8_bit(values)
    return (low, high, float(largest), widened) if low <= high else (0.0, 0.0, 0.0, False)


def _bulk(image: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The extremes but for a few lone pixels. Any 2 x 2 block, a star say, counts."""
    if image.ndim < 2 or min(image.shape[:2]) < 2:
        return float(values.min()), float(values.max())
    low = np.quantile(values, _STRAY_FRACTION, method="lower")
    high = np.quantile(values, 1 - _STRAY_FRACTION, method="higher")
    lows, highs = np.ma.filled(image, high), np.ma.filled(image, low)
    return (
        float(min(low, np.maximum.reduce(_corners(lows)).min())),
        float(max(high, np.minimum.reduce(_corners(highs)).max())),
    )


def _corners(image: np.ndarray) -> list[np.ndarray]:
    return [image[1:, 1:], image[1:, :-1], image[:-1, 1:], image[:-1, :-1]]


def _without_strays(images: Iterable[np.ndarray], low: float, high: float) -> tuple[float, float]:
    """The extremes of the values that lie in or near the bulk."""
    margin = np.float64(high - low) / 2
    least, most = low, high
    for values in map(np.ma.compressed, images):
        near = values[(values >= low - margin) & (values <= high + margin)]
        if near.size:
            least, most = min(least, float(near.min())), max(most, float(near.max()))
    return least, most


def _depth_holding(value: float) -> int:
    """The top of the smallest of 8, 10, 12 ... bits that holds `value`."""
    return 2 ** max(8, 2 * math.ceil(int(value).bit_length() / 2)) - 1


def _is_widened_8_bit(values: np.ndarray) -> bool:
    wide = values.dtype.kind == "u" and values.itemsize > 1
    return wide and bool(values.any()) and not (values % 257).any()
