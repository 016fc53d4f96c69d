"""From users' arrays to what filters take, and back: float32 (channel, row, column) on 0-255."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_integer, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.scale import PEAK, resolve_data_range
from pwmf.core.threads import for_each_band

MAX_CHANNELS = 64

# Squares of differences up to this size, times any weight, stay finite in float32.
_LARGEST_VALUE = 1e9
# Conversions go band by band, so that their steps meet in the cache and can share threads.
_BAND_PIXELS = 1 << 18


def channels_first(array: np.ndarray, channel_axis: int | None) -> np.ndarray:
    """View a grey or colour image as (channel, row, column)."""
    if channel_axis is None:
        if array.ndim != 2:
            hint = "; for colour, give channel_axis" if array.ndim == 3 else ""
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


@dataclass(frozen=True)
class Planes:
    """A checked image in the filters' form, with what it takes to convert a result back."""

    values: np.ndarray
    unit: float
    """One grey level of the 0-255 scale, in the image's own units."""
    extent: tuple[float, float]
    original: np.ndarray
    channel_axis: int | None
    room: np.ndarray | None
    """For a float64 result, its memory, which holds `values` until then. On a large image the first
    touch of new memory costs a third as much as filtering it."""

    @classmethod
    def of(
        cls, image: ArrayLike, data_range: float | None, channel_axis: int | None, threads: int
    ) -> "Planes":
        array = check_array(image)
        source = channels_first(array, channel_axis)
        height, rows = source.shape[1], _band_rows(source)
        extents = for_each_band(lambda a, b: finite_extent(source[:, a:b]), height, rows, threads)
        extent = min(low for low, _ in extents), max(high for _, high in extents)
        unit = resolve_data_range(array, data_range, extent) / PEAK
        if np.can_cast(array.dtype, np.float32):
            room, values = None, np.empty(source.shape, np.float32)
        else:
            room = np.empty(array.shape, np.float64)
            values = room.reshape(-1).view(np.float32)[: array.size].reshape(source.shape)
        limit = _LARGEST_VALUE * unit

        def convert(top: int, bottom: int) -> None:
            band = source[:, top:bottom]
            if max(-extent[0], extent[1]) > limit:
                band = np.clip(band.astype(np.float64), -limit, limit)
            values[:, top:bottom] = band if unit == 1 else np.divide(band, unit, dtype=np.float64)

        for_each_band(convert, height, rows, threads)
        return cls(values, unit, extent, array, channel_axis, room)

    def to_image(self, filtered: np.ndarray, threads: int) -> np.ndarray:
        """Return `filtered` in the original's layout and units, and inside its range.

        This uses up both `filtered` and `values`.
        """
        if self.room is not None:
            image = self.room
            filtered = filtered.copy() if np.may_share_memory(filtered, image) else filtered
        elif self.channel_axis is None:
            image = filtered[0].astype(np.float32, copy=False)
        else:
            image = np.empty(self.original.shape, np.float32)
        target = channels_first(image, self.channel_axis)

        def convert(top: int, bottom: int) -> None:
            band = target[:, top:bottom]
            band[...] = filtered[:, top:bottom]
            if self.unit != 1:
                band *= self.unit
            np.clip(band, *self.extent, out=band)

        for_each_band(convert, target.shape[1], _band_rows(target), threads)
        return image

    def to_layout(self, planes: np.ndarray) -> np.ndarray:
        """View a map of the pixels in the original's layout."""
        if self.channel_axis is None:
            return planes[0]
        return np.moveaxis(planes, 0, int(self.channel_axis))


def _band_rows(planes: np.ndarray) -> int:
    return max(1, _BAND_PIXELS // (planes.shape[0] * planes.shape[2]))
