"""What only a file of the same format can carry over from a TIFF or a FITS file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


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
