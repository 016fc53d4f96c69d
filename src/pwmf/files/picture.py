"""What an image file holds, whatever its format."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

import numpy as np

CM_PER_INCH = 2.54


class Colour(StrEnum):
    GREY = "grey"
    RGB = "RGB"
    CMYK = "CMYK"
    BANDS = "multi-band"


class Extra(IntEnum):
    """The meaning of a channel that is not colour, numbered as in TIFF."""

    OTHER = 0
    PREMULTIPLIED_ALPHA = 1
    ALPHA = 2


class Unit(IntEnum):
    """The unit of a resolution, numbered as in TIFF and EXIF."""

    NONE = 1
    INCH = 2
    CM = 3


class Resolution(NamedTuple):
    """Pixels in one unit of length, across and down."""

    x: float
    y: float
    unit: int

    @property
    def dpi(self) -> tuple[float, float] | None:
        if self.unit not in (Unit.INCH, Unit.CM):
            return None
        factor = CM_PER_INCH if self.unit == Unit.CM else 1.0
        return self.x * factor, self.y * factor


@dataclass(frozen=True)
class TiffLayout:
    """What only another TIFF can carry over from a TIFF page."""

    byteorder: Any = "<"
    planar: bool = False
    description: bytes | None = None
    tags: tuple[Any, ...] = ()
    lookup_table: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Page:
    """One image, the right way up, in the file's own units.

    `samples` is (rows, columns, channels): the colour channels, then one for each of `extras`.
    `maximum` is the largest value that the file can hold, and None for floats.
    """

    samples: np.ndarray
    maximum: int | None
    colour: Colour
    extras: tuple[Extra, ...] = ()
    white_is_zero: bool = False
    resolution: Resolution | None = None
    profile: bytes | None = None
    exif: bytes | None = None
    milliseconds: float | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    tiff: TiffLayout | None = None

    @property
    def pixels(self) -> np.ndarray:
        """The colour channels."""
        return self.samples[..., : self.samples.shape[2] - len(self.extras)]

    @property
    def extra_samples(self) -> np.ndarray:
        return self.samples[..., self.pixels.shape[2] :]

    @property
    def has_alpha(self) -> bool:
        return bool(self.extras) and self.extras[0] != Extra.OTHER

    @property
    def depth(self) -> str:
        """The kind of sample, in words."""
        if self.maximum is None:
            return f"{self.samples.itemsize * 8}-bit float"
        if self.samples.dtype.kind == "i":
            return f"signed {self.samples.itemsize * 8}-bit"
        if self.maximum & (self.maximum + 1):
            return f"0-{self.maximum}"
        return f"{self.maximum.bit_length()}-bit"


@dataclass(frozen=True, eq=False)
class Picture:
    """The pages of one file, with what a user should know about how it was read."""

    pages: tuple[Page, ...]
    notes: tuple[str, ...] = ()
    array_shape: tuple[int, ...] | None = None
    plays: int | None = None
    """How often an animation runs (0: for ever). None for anything but an animation."""


def plain_page(array: np.ndarray, maximum: int | None = None, **fields: Any) -> Page:
    """Make a page of grey, grey and alpha, RGB or RGBA, by the number of channels."""
    samples, largest = native_samples(np.atleast_3d(array))
    channels = samples.shape[2]
    colour = Colour.GREY if channels < 3 else Colour.RGB
    extras = (Extra.ALPHA,) if channels in (2, 4) else ()
    return Page(samples, maximum or largest, colour, extras, **fields)


def native_samples(array: np.ndarray) -> tuple[np.ndarray, int | None]:
    """Give numbers in this machine's byte order, and the largest that their type holds."""
    if array.dtype.kind == "b":
        return array.astype(np.uint8), 1
    if array.itemsize > 8:
        return array.astype(np.float64), None
    samples = array.astype(array.dtype.newbyteorder("="), copy=False)
    return samples, None if array.dtype.kind == "f" else int(np.iinfo(samples.dtype).max)
