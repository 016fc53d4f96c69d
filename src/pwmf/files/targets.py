"""The formats that can be written: what each can hold, and which names ask for it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.formats import bmp, fits, gif, jpeg, jpeg2000, npy, png, pnm, tiff, webp
from pwmf.files.picture import Page, Picture


@dataclass(frozen=True)
class Target:
    """A format. `holds` names what it keeps, in the words of the notes on what it loses."""

    name: str
    suffixes: tuple[str, ...]
    write: Callable[[Path, Picture], list[str] | None]
    """May return notes on losses that only the writing shows."""
    holds_depth: Callable[[Page], bool]
    holds: frozenset[str] = frozenset()
    deepest: int = 65535
    longest_side: int = 2**31 - 1


def _is_unsigned(page: Page, *maxima: int) -> bool:
    """Whether samples are unsigned, of at most 16 bits, and end at one of `maxima` if given."""
    narrow = page.samples.dtype in (np.uint8, np.uint16)
    return narrow and (not maxima or page.maximum in maxima)


def _is_lone_grey(page: Page, *maxima: int) -> bool:
    return page.samples.shape[2] == 1 and _is_unsigned(page, *maxima)


def _tiff_holds(page: Page) -> bool:
    whole_bytes = not _is_unsigned(page) or _is_unsigned(page, 255, 65535)
    return whole_bytes or page.tiff is not None or _is_lone_grey(page, 1, 3, 15, 4095)


def _jpeg2000_holds(page: Page) -> bool:
    whole_bits = (2**bits - 1 for bits in range(1, 17))
    return _is_unsigned(page, *whole_bits) or page.samples.dtype in (np.int8, np.int16)


_METADATA = frozenset({"resolution", "colour profile", "XMP data"})
_ARRAYS = frozenset({"RGB", "multi-band", "pages"})
_TARGETS = (
    Target(
        "PNG",
        (".png", ".apng"),
        png.write,
        lambda page: _is_unsigned(page, 255, 65535) or _is_lone_grey(page, 1, 3, 15),
        _METADATA
        | {"RGB", "alpha", "EXIF data", "gamma", "animation", "resolution without a unit"}
        | {"physical scale or offset"},
    ),
    Target(
        "TIFF",
        (".tif", ".tiff", ".btf"),
        tiff.write,
        _tiff_holds,
        _METADATA
        | _ARRAYS
        | {"CMYK", "alpha", "resolution without a unit", "TIFF tags", "mask", "no-data value"},
    ),
    Target(
        "FITS",
        (".fits", ".fit", ".fts", ".fz", ".fits.gz", ".fit.gz", ".fts.gz"),
        fits.write,
        lambda page: True,
        _ARRAYS | {"FITS headers", "no-data value"},
    ),
    Target(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        jpeg.write,
        lambda page: _is_unsigned(page, 255),
        _METADATA | {"RGB", "CMYK", "EXIF data"},
        deepest=255,
        longest_side=jpeg.MAX_SIDE,
    ),
    Target(
        "JPEG 2000",
        (".jp2", ".jpx", ".jpf", *jpeg2000.CODESTREAM_SUFFIXES),
        jpeg2000.write,
        _jpeg2000_holds,
        frozenset({"RGB", "multi-band", "alpha"}),
    ),
    Target(
        "WebP",
        (".webp",),
        webp.write,
        lambda page: _is_unsigned(page, 255),
        frozenset({"RGB", "alpha", "animation", "colour profile", "EXIF data", "XMP data"}),
        deepest=255,
        longest_side=16383,
    ),
    Target(
        "GIF",
        (".gif",),
        gif.write,
        lambda page: _is_unsigned(page, 255),
        frozenset({"RGB", "alpha", "animation"}),
        deepest=255,
        longest_side=65535,
    ),
    Target(
        "BMP",
        (".bmp",),
        bmp.write,
        lambda page: _is_unsigned(page, 255) or _is_lone_grey(page, 1),
        frozenset({"RGB", "alpha", "resolution"}),
        deepest=255,
    ),
    Target("PBM", (".pbm",), pnm.write, lambda page: page.maximum == 1, frozenset({"pages"})),
    Target("PGM", (".pgm",), pnm.write, _is_unsigned, frozenset({"pages"})),
    Target("PPM", (".ppm", ".pnm"), pnm.write, _is_unsigned, frozenset({"RGB", "pages"})),
    Target("PFM", (".pfm",), pnm.write, lambda page: True, frozenset({"RGB"})),
    Target("NPY", (".npy",), npy.write, lambda page: True, _ARRAYS | {"alpha"}),
)
SUFFIXES = tuple(suffix for target in _TARGETS for suffix in target.suffixes)
FLOAT_FORMATS = ("TIFF", "FITS", "NPY", "PFM")


def target_of(path: Path) -> Target:
    """Return the format that a name asks for."""
    for target in _TARGETS:
        if path.name.lower().endswith(target.suffixes):
            return target
    raise InputError(f"{path}: the name must end in one of {' '.join(SUFFIXES)}")
