"""From users' arrays to what filters take, and back: float32 (channel, row, column) on 0-255."""

from typing import NamedTuple

import numpy as np

from pwmf.core.checks import check_integer, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_row_block

MAX_CHANNELS = 64

# Squares of differences up to this size, times any weight, stay finite in float32.
_LARGEST_LEVEL = 1e9
# Conversions go block by block, so that their steps meet in the cache and can share threads.
_BLOCK_PIXELS = 1 << 18


def channels_first(array: np.ndarray, channel_axis: int | None) -> np.ndarray:
    """View a grey or colour image as (channel, row, column)."""
    if channel_axis is None:
        if array.ndim != 2:
            hint = (
                "; give channel_axis for colour, or page_axis for a stack"
                if array.ndim == 3
                else ""
            )
            raise InputError(f"a grey image has 2 dimensions, not shape {array.shape}{hint}")
        return array[np.newaxis]
    if array.ndim != 3:
        raise InputError(f"with channel_axis an image has 3 dimensions, not shape {array.shape}")
    view = np.moveaxis(array, check_integer("channel_axis", channel_axis, -3, 2), 0)
    if len(view) > MAX_CHANNELS:
        raise InputError(
            f"channel_axis={channel_axis} gives {len(view)} channels for shape {array.shape}; "
            f"the limit is {MAX_CHANNELS}"
        )
    return view


def central(image: np.ndarray, side: int) -> np.ndarray:
    """Return the centre of an image, at most `side` pixels each way."""
    top, left = (max(0, (size - side) // 2) for size in image.shape[:2])
    return image[top : top + side, left : left + side]


class Scale(NamedTuple):
    """Where 0 of the filters' scale lies in an image's own units, and the size of a grey value."""

    black: float
    unit: float

    @property
    def width(self) -> float:
        return PEAK * self.unit


def extent_of(planes: np.ndarray, threads: int) -> tuple[float, float]:
    """Return the least and greatest value of planes, which must be finite."""
    extents = for_each_row_block(
        lambda top, bottom: finite_extent(planes[:, top:bottom]),
        planes.shape[1],
        block_rows(planes),
        threads,
    )
    return min(low for low, _ in extents), max(high for _, high in extents)


def to_grey_values(
    planes: np.ndarray,
    scale: Scale,
    extent: tuple[float, float],
    threads: int,
    room: np.ndarray | None = None,
) -> np.ndarray:
    """Return planes of any type as float32 on the filters' scale, in `room`'s memory if given."""
    if room is None:
        grey_values = np.empty(planes.shape, np.float32)
    else:
        grey_values = room.reshape(-1).view(np.float32)[: planes.size].reshape(planes.shape)
    floor, ceiling = (scale.black + sign * _LARGEST_LEVEL * scale.unit for sign in (-1, 1))

    def convert(top: int, bottom: int) -> None:
        block = planes[:, top:bottom]
        if extent[0] < floor or extent[1] > ceiling:
            block = np.clip(block.astype(np.float64), floor, ceiling)
        if scale.black:
            block = np.subtract(block, scale.black, dtype=np.float64)
        if scale.unit != 1:
            block = np.divide(block, scale.unit, dtype=np.float64)
        grey_values[:, top:bottom] = block

    for_each_row_block(convert, planes.shape[1], block_rows(planes), threads)
    return grey_values


def from_grey_values(
    grey_values: np.ndarray,
    scale: Scale,
    extent: tuple[float, float],
    target: np.ndarray,
    threads: int,
) -> None:
    """Undo `to_grey_values` into `target`, keeping the values inside `extent`."""

    def convert(top: int, bottom: int) -> None:
        block = grey_values[:, top:bottom]
        if scale != (0, 1):
            block = np.multiply(block, scale.unit, dtype=np.float64)
            block += scale.black
        np.clip(block, *extent, out=target[:, top:bottom], dtype=np.result_type(block, target))

    for_each_row_block(convert, target.shape[1], block_rows(target), threads)


def block_rows(planes: np.ndarray) -> int:
    """Return how many rows of the planes make a block that stays in the cache."""
    return max(1, _BLOCK_PIXELS // (planes.shape[0] * planes.shape[2]))


def as_grey(pixels: np.ndarray) -> np.ndarray:
    """Return the luma of BT.601, for an image that is grey or has RGB last."""
    if pixels.ndim == 2:
        return pixels
    red, green, blue = np.moveaxis(pixels, 2, 0)
    # Written about green, so that equal channels give exactly their value.
    return np.ascontiguousarray(green + 0.299 * (red - green) + 0.114 * (blue - green))


# The channels of an image that hold a signal of their own.


class Channels:
    """Sets aside blank and repeated channels, which would only dilute the evidence of the rest."""

    def __init__(self, planes: np.ndarray) -> None:
        self._kept: list[int] = []
        self._sources: list[int | None] = []
        for channel, plane in enumerate(planes):
            source = next((i for i, c in enumerate(self._kept) if _equal(plane, planes[c])), None)
            if source is None and not _equal(plane, plane[:1, :1]):
                source = len(self._kept)
                self._kept.append(channel)
            self._sources.append(source)
        self._all_kept = len(self._kept) in (0, len(planes))

    @property
    def kept(self) -> list[int]:
        """The numbers of the channels that are to be filtered."""
        return self._kept or list(range(len(self._sources)))

    def distinct(self, planes: np.ndarray) -> np.ndarray:
        """Return the channels that are to be filtered."""
        return planes if self._all_kept else planes[self._kept]

    def spread(self, result: np.ndarray, blank: np.ndarray | float) -> np.ndarray:
        """Give each channel its part of a result for the distinct ones, or its `blank` value."""
        if self._all_kept:
            return result
        whole = np.empty((len(self._sources), *result.shape[1:]), result.dtype)
        values = np.broadcast_to(blank, len(whole))
        for plane, source, value in zip(whole, self._sources, values, strict=True):
            plane[...] = value if source is None else result[source]
        return whole


def _equal(plane: np.ndarray, other: np.ndarray) -> bool:
    """The first row settles nearly every case, so that a large image is not read again."""
    return bool(np.all(plane[0] == other[0]) and np.all(plane == other))
