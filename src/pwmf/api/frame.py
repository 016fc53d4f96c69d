"""A user's array as planes that can be filtered, and the way back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array
from pwmf.core.errors import InputError
from pwmf.core.planes import Channels, channels_first, extent_of
from pwmf.core.streams import spread

_JOINED_FRAMES = 4


@dataclass(frozen=True)
class Frame:
    """A checked image. Its planes are (channel, row, column), in its own units."""

    original: np.ndarray
    channel_axis: int | None
    mask: np.ndarray | None
    channels: Channels
    blank_values: np.ndarray
    planes: np.ndarray
    """The distinct channels, with the missing values filled in."""
    missing: np.ndarray | None
    """Which of those values are masked or defective."""
    extent: tuple[float, float]
    """The least and greatest of the known values."""

    @classmethod
    def of(
        cls,
        image: ArrayLike,
        channel_axis: int | None,
        mask: ArrayLike | None,
        defects: ArrayLike | None,
        threads: int,
    ) -> "Frame":
        array = check_array(np.ma.getdata(image) if np.ma.isMaskedArray(image) else image)
        planes = channels_first(array, channel_axis)
        masked = _union(
            _marks("mask", mask, array, channel_axis),
            _marks(
                "mask",
                np.ma.getmask(image) if np.ma.is_masked(image) else None,
                array,
                channel_axis,
            ),
        )
        missing = _union(masked, _marks("defects", defects, array, channel_axis))
        if missing is not None:
            if missing.all() and (masked is None or not masked.all()):
                raise InputError(
                    "every pixel is marked as a defect, so there is nothing to fill them from"
                )
            planes = _without(planes, missing)
        try:
            extent = extent_of(planes, threads)
        except InputError as error:
            raise InputError(f"{error}, or be marked in mask or defects") from None
        channels, blank_values = Channels(planes), planes[:, 0, 0]
        planes = channels.distinct(planes)
        if missing is not None:
            from pwmf.blind.filling import fill_planes

            missing = np.ascontiguousarray(channels.distinct(missing))
            fill_planes(planes, missing, threads)
        return cls(array, channel_axis, masked, channels, blank_values, planes, missing, extent)

    @classmethod
    def joined(cls, frames: Sequence["Frame"]) -> "Frame":
        """Return a frame that can be measured, with a few of a series' frames as its channels."""
        if len(frames) == 1:
            return frames[0]
        frames = [frames[number] for number in spread(len(frames), _JOINED_FRAMES)]
        gaps = [
            np.zeros(frame.planes.shape, bool) if frame.missing is None else frame.missing
            for frame in frames
        ]
        lows, highs = zip(*(frame.extent for frame in frames), strict=True)
        return replace(
            frames[0],
            planes=np.concatenate([frame.planes for frame in frames]),
            missing=np.concatenate(gaps) if any(missing.any() for missing in gaps) else None,
            extent=(min(lows), max(highs)),
        )

    def with_masked(self, gaps: np.ndarray, threads: int) -> "Frame":
        """Return the frame with some more of its planes' values masked."""
        further = self.to_layout(gaps)
        defects = None if self.missing is None else self.to_layout(self.missing.copy())
        earlier = self.mask if self.mask is None else self._laid_out(self.mask)
        mask = _union(earlier, further)
        return Frame.of(self.original, self.channel_axis, mask, defects, threads)

    def new_image(self) -> np.ndarray:
        """Return memory for a result, of a type that holds the original's values exactly."""
        exact = np.can_cast(self.original.dtype, np.float32)
        return np.empty(self.original.shape, np.float32 if exact else np.float64)

    def planes_in(self, image: np.ndarray) -> np.ndarray:
        """Return memory for the restored planes: that of `image`, if they are all of it."""
        whole = channels_first(image, self.channel_axis)
        return whole if len(whole) == len(self.planes) else np.empty(self.planes.shape, image.dtype)

    def finish(self, image: np.ndarray, restored: np.ndarray) -> np.ndarray:
        """Put restored planes into `image`, with the blank channels and the masked values."""
        target = channels_first(image, self.channel_axis)
        if not np.may_share_memory(restored, image):
            target[...] = self.channels.spread(restored, self.blank_values)
        if self.mask is not None:
            np.copyto(target, channels_first(self.original, self.channel_axis), where=self.mask)
        return image

    def as_planes(self, image: np.ndarray) -> np.ndarray:
        """Return the planes of another array that has the original's layout."""
        return self.channels.distinct(channels_first(image, self.channel_axis))

    def to_layout(self, marks: np.ndarray | None) -> np.ndarray | None:
        """Return a map of the planes' values in the original's layout, with 0 under the mask."""
        if marks is None:
            return None
        marks = self.channels.spread(marks, 0)
        if self.mask is not None:
            marks[self.mask] = 0
        return self._laid_out(marks)

    def _laid_out(self, planes: np.ndarray) -> np.ndarray:
        return planes[0] if self.channel_axis is None else np.moveaxis(planes, 0, self.channel_axis)


def _marks(
    name: str, given: ArrayLike | None, image: np.ndarray, channel_axis: int | None
) -> np.ndarray | None:
    """Return a mask as planes, or None if it marks nothing."""
    if given is None:
        return None
    marks, shape = check_array(given, name), channels_first(image, channel_axis).shape
    if marks.shape == image.shape:
        marks = channels_first(marks, channel_axis)
    elif marks.shape != shape[1:]:
        raise InputError(f"{name} has shape {marks.shape}, and the image has shape {image.shape}")
    return np.broadcast_to(marks != 0, shape) if marks.any() else None


def _union(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray | None:
    return second if first is None else first if second is None else first | second


def _without(planes: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Return a float64 copy in which a known value stands in for each missing one."""
    copy = np.zeros(planes.shape)
    np.copyto(copy, planes, where=~missing)
    anywhere = copy.flat[missing.argmin()]
    for plane, gaps in zip(copy, missing, strict=True):
        plane[gaps] = anywhere if gaps.all() else plane.flat[gaps.argmin()]
    return copy
