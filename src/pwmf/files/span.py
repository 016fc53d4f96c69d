"""Which values of a file stand for black and for white."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pwmf.files.picture import Page

USUAL_FLOAT_TOPS = (1.0, 255.0)
CONTAINER_MAXIMUM = 2**15 - 1
"""Files that hold this much often carry data of fewer bits, so their depth says little."""

_STRAY_FRACTION = 0.01


class Span(NamedTuple):
    """The value of black, and the distance from there to white."""

    low: float
    width: float

    @property
    def high(self) -> float:
        return self.low + self.width

    def __str__(self) -> str:
        return f"{self.low:.6g} to {self.high:.6g}"


def page_spans(pages: Sequence[Page], data_range: float | None = None) -> list[Span]:
    """Give each page's span. Pages with the same kind of sample share one."""
    kinds: dict[str, list[Page]] = {}
    for page in pages:
        kinds.setdefault(page.depth, []).append(page)
    spans = {depth: _shared_span(alike, data_range) for depth, alike in kinds.items()}
    return [spans[page.depth] for page in pages]


def _shared_span(pages: Sequence[Page], data_range: float | None) -> Span:
    maximum = pages[0].maximum
    signed = pages[0].samples.dtype.kind == "i"
    if not signed and maximum is not None and maximum < CONTAINER_MAXIMUM:
        return Span(0, data_range or maximum)
    arrays = [page.pixels for page in pages]
    bulks = [_bulk(array) for array in arrays]
    low, high = min(bulk[0] for bulk in bulks), max(bulk[1] for bulk in bulks)
    if data_range:
        from_zero = _fits(low, high, data_range)
        return Span(0 if from_zero else _without_strays(arrays, low, high)[0], data_range)
    if maximum is None:
        return _float_span(arrays, low, high)
    black = min(0.0, _without_strays(arrays, low, high)[0])
    width = _depth_holding(high - black)
    largest = max(float(array.max()) for array in arrays) - black
    if largest <= 2 * width:
        width = _depth_holding(largest)
    if not signed and maximum > width and all(_is_widened_8_bit(array) for array in arrays):
        width = 65535
    return Span(black, min(width, maximum - black))


def _float_span(arrays: Sequence[np.ndarray], low: float, high: float) -> Span:
    for top in USUAL_FLOAT_TOPS:
        if _fits(low, high, top) and (high == low or high - low >= top / 16):
            return Span(0, top)
    low, high = _without_strays(arrays, low, high)
    return Span(low, high - low or abs(high))


def _fits(low: float, high: float, top: float) -> bool:
    """Whether values lie on a scale from 0 to `top`, allowing for unclipped noise."""
    return -0.6 * min(top, high) <= low and high <= 1.6 * top


def _bulk(pixels: np.ndarray) -> tuple[float, float]:
    """The extremes but for a few lone pixels. Any 2 x 2 block, a star say, counts."""
    if min(pixels.shape[:2]) < 2:
        return float(pixels.min()), float(pixels.max())
    corners = pixels[1:, 1:], pixels[1:, :-1], pixels[:-1, 1:], pixels[:-1, :-1]
    low = np.quantile(pixels, _STRAY_FRACTION, method="lower")
    high = np.quantile(pixels, 1 - _STRAY_FRACTION, method="higher")
    return (
        float(min(low, np.maximum.reduce(corners).min())),
        float(max(high, np.minimum.reduce(corners).max())),
    )


def _without_strays(arrays: Sequence[np.ndarray], low: float, high: float) -> tuple[float, float]:
    """The extremes of the values that lie in or near the bulk."""
    margin = np.float64(high - low) / 2
    near = [array[(array >= low - margin) & (array <= high + margin)] for array in arrays]
    return float(min(part.min() for part in near)), float(max(part.max() for part in near))


def _depth_holding(value: float) -> int:
    """The top of the smallest of 8, 10, 12 ... bits that holds `value`."""
    return 2 ** max(8, 2 * math.ceil(int(value).bit_length() / 2)) - 1


def _is_widened_8_bit(array: np.ndarray) -> bool:
    return bool(array.any()) and not (array % 257).any()
