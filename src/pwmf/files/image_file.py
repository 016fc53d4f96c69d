"""What an image file holds, whatever its format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from pwmf.core.notes import Note
from pwmf.core.scale import largest_of
from pwmf.files.nodata import no_data_in

# What only a file of the same format can carry over from a TIFF or a FITS file.


class Tag(NamedTuple):
    """A TIFF tag, in the form that tifffile writes. Numbers are held by value."""

    code: int
    datatype: int
    length: int
    value: Any


@dataclass(frozen=True)
class TiffLayout:
    """How a TIFF page was stored, and its metadata."""

    byteorder: Any = "<"
    planar: bool = False
    dtype: np.dtype | None = None
    description: bytes | None = None
    software: bytes | None = None
    tags: tuple[Tag, ...] = ()
    lookup_table: np.ndarray | None = None
    is_compressed: bool = True
    set_member: str | None = None
    """The name by which the other files of an OME-TIFF set know this one."""


class Storage(NamedTuple):
    """How a FITS image holds its values: each is `zero + scale * stored`."""

    bitpix: int = 8
    scale: float = 1
    zero: float = 0
    blank: int | None = None


@dataclass(frozen=True)
class Hdu:
    """One header and its data, by their places in the uncompressed bytes of a FITS file."""

    number: int
    name: str
    header_at: int
    data_at: int
    data_end: int
    end: int
    """Where the padding after the data ends."""
    shape: tuple[int, ...] = ()
    """Empty for anything but an image with rows and columns."""
    storage: Storage = field(default_factory=Storage)
    tiled: bool = False
    role: str = ""
    """What the header says that the image holds, apart from its name."""

    def __str__(self) -> str:
        return f"{self.name} ({self.number})" if self.name else f"HDU {self.number}"


@dataclass(frozen=True)
class FitsLayout:
    """A FITS file, from which all is copied but the images that were read as pages."""

    path: Path
    hdus: tuple[Hdu, ...]
    chosen: tuple[Hdu, ...]
    keeps_scaling: bool = True


Item = TypeVar("Item")

CM_PER_INCH = 2.54
BANDS_HINT = "--bands filters every channel as a grey image"
"""It is also the kind of each note that ends with it."""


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
    xmp: bytes | None = None
    milliseconds: float | None = None
    png_chunks: tuple[tuple[bytes, bytes], ...] = ()
    tiff: TiffLayout | None = None
    nodata: float | None = None
    """The value that, by the file's own word, stands for no data."""
    mask: np.ndarray | None = None
    """The file's own mask, as (rows, columns, 1). True marks a pixel that is not data."""
    given_nodata: float | None = None
    given_mask: np.ndarray | None = None
    defects: np.ndarray | None = None
    """These three are what the user knows, and no file records. The maps may have one channel."""
    notes: tuple[str, ...] = ()

    @property
    def pixels(self) -> np.ndarray:
        """The colour channels."""
        return self.samples[..., : self.samples.shape[2] - len(self.extras)]

    @property
    def extra_samples(self) -> np.ndarray:
        return self.samples[..., self.pixels.shape[2] :]

    @property
    def alpha_channels(self) -> list[int]:
        kinds = enumerate(self.extras, self.pixels.shape[2])
        return [channel for channel, kind in kinds if kind != Extra.OTHER]

    @property
    def nodata_values(self) -> list[float]:
        return [value for value in (self.nodata, self.given_nodata) if value is not None]

    @cached_property
    def missing(self) -> np.ndarray | None:
        """True for each of `pixels` that is not data, for whatever reason. None if all are data."""
        found = no_data_in(self.pixels, self.nodata_values)
        for mask in (self.mask, self.given_mask):
            if mask is not None:
                found |= mask
        return found if found.any() else None

    @property
    def stated_maximum(self) -> int | None:
        """The largest value, if the file states one that the type of `samples` does not show."""
        return None if self.maximum == largest_of(self.samples.dtype) else self.maximum

    @property
    def outline(self) -> "Page":
        """The shape and kind of the page, without the memory that its values take."""
        blank = np.broadcast_to(np.zeros((), self.samples.dtype), self.samples.shape)
        return Page(blank, self.maximum, self.colour, self.extras, milliseconds=self.milliseconds)

    @property
    def has_alpha(self) -> bool:
        return bool(self.extras) and self.extras[0] != Extra.OTHER

    @property
    def size(self) -> str:
        """The columns and rows, in words."""
        return f"{self.samples.shape[1]} x {self.samples.shape[0]}"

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


@dataclass(frozen=True)
class Repeatable(Generic[Item]):
    """Items that are made anew each time that they are gone through, so that none is held."""

    make: Callable[[], Iterator[Item]]

    def __iter__(self) -> Iterator[Item]:
        return self.make()


@dataclass(frozen=True, eq=False)
class ImageFile:
    """The pages of one file, with what a user should know about how it was read.

    The pages of a stack come one at a time. `outlines` tells beforehand what they will be like.
    """

    pages: Iterable[Page]
    outlines: tuple[Page, ...]
    notes: tuple[str, ...] = ()
    array_shape: tuple[int, ...] | None = None
    plays: int | None = None
    """How often an animation runs (0: for ever). None for anything but an animation."""
    fits: FitsLayout | None = None
    history: str = "written"
    """What was done to the pixels, for a format that records it."""

    @classmethod
    def of(cls, pages: Iterable[Page], notes: Iterable[str] = (), **fields: Any) -> "ImageFile":
        """Go through the pages once, which also finds a damaged one before any work is done."""
        outlines, all_notes = [], dict.fromkeys(notes)
        for page in pages:
            outlines.append(page.outline)
            all_notes |= dict.fromkeys(page.notes)
        held = (page,) if len(outlines) == 1 else pages
        return cls(held, tuple(outlines), tuple(all_notes), **fields)

    @property
    def first(self) -> Page:
        return next(iter(self.pages))

    def changed(self, change: Callable[[Iterable[Page]], Iterator[Page]]) -> "ImageFile":
        """Pass the pages through `change` whenever they are read. It must keep their outlines."""
        return replace(self, pages=Repeatable(lambda: change(self.pages)))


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
    return samples, largest_of(samples.dtype)


def bands_note(guess: str) -> Note:
    """Say what some channels were taken for, and how to overrule that."""
    return Note(f"{guess}; {BANDS_HINT}", kind=BANDS_HINT)
