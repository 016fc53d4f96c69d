"""JPEG 2000, written without loss. Pillow cuts or shifts deep samples, so OpenJPEG is used."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.formats import palette
from pwmf.files.image_file import Colour, ImageFile, Page, bands_note, plain_page
from pwmf.files.limits import check_band_count

NAME = "JPEG 2000"
_CODESTREAM = b"\xff\x4f\xff\x51"
SIGNATURE = re.compile(rb"\x00\x00\x00\x0cjP  \r\n\x87\n|" + _CODESTREAM)
CODESTREAM_SUFFIXES = (".j2k", ".j2c", ".jpc")

_SIZE_FIELDS = struct.Struct(">8xIIII16xH")
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_LEFT_OUT = {
    b"res ": "the resolution is left out",
    **dict.fromkeys((b"xml ", b"uuid", b"asoc"), "XML, XMP and GeoJP2 metadata are left out"),
}


class _Header(NamedTuple):
    rows: int
    columns: int
    bits: list[int]
    boxes: dict[bytes, bytes]


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    header = _header(path)
    check_band_count(len(header.bits))
    yield header.rows, header.columns


def read(path: Path) -> ImageFile:
    header = _header(path)
    colours = header.boxes.get(b"colr", b"\0")
    space = int.from_bytes(colours[3:7]) if colours[0] == 1 else None
    if space not in (None, 0, _CMYK, _SRGB, _GREY, _SYCC):
        raise InputError(f"is in colour space {space}, which is not supported; convert it to RGB")
    if len(set(header.bits)) > 1:
        raise InputError("has channels of different depths, which is not supported")
    try:
        samples = imagecodecs.jpeg2k_decode(path.read_bytes(), planar=False)
    except NotImplementedError as error:
        raise InputError(f"is a kind of JPEG 2000 that is not supported ({error})") from None
    notes = [note for name, note in _LEFT_OUT.items() if name in header.boxes]
    page = plain_page(samples, profile=colours[3:] if colours[0] > 1 else None)
    if b"pclr" in header.boxes:
        notes.append(palette.NOTE)
    elif samples.dtype.kind == "u":
        page = replace(page, maximum=2 ** header.bits[0] - 1)
    page = _interpreted(page, space, has_alpha=b"cdef" in header.boxes)
    if page.has_alpha and b"cdef" not in header.boxes:
        notes.append(bands_note("the last channel was taken for alpha"))
    return ImageFile.of([page], notes)


def write(path: Path, image_file: ImageFile) -> None:
    (page,) = image_file.pages
    unsigned = page.samples.dtype.kind == "u" and page.maximum is not None
    names = imagecodecs.JPEG2K.CLRSPC
    spaces = {Colour.GREY: names.GRAY, Colour.RGB: names.SRGB, Colour.BANDS: names.UNSPECIFIED}
    encode = partial(
        imagecodecs.jpeg2k_encode,
        np.ascontiguousarray(page.samples),
        codecformat="j2k" if path.suffix.lower() in CODESTREAM_SUFFIXES else "jp2",
        colorspace=spaces[page.colour],
        planar=False,
        bitspersample=int(page.maximum or 0).bit_length() if unsigned else None,
        reversible=True,
    )
    encoded = encode(mct=page.colour is Colour.RGB)
    decoded = imagecodecs.jpeg2k_decode(encoded, planar=False)
    if not np.array_equal(np.atleast_3d(decoded), page.samples):
        # Patterns of saturated colours can overflow OpenJPEG's transforms, so they are left out.
        encoded = encode(mct=False, resolutions=1)
    path.write_bytes(encoded)


def _interpreted(page: Page, space: int | None, *, has_alpha: bool) -> Page:
    channels = page.samples.shape[2]
    if space == _CMYK and channels == 4:
        return replace(page, colour=Colour.CMYK, extras=())
    if channels > 4 or (space in (0, _GREY) and channels > 1 + has_alpha):
        return replace(page, colour=Colour.BANDS, extras=())
    return page


def _header(path: Path) -> _Header:
    with path.open("rb") as file:
        boxes, start = ({}, 0) if file.read(4) == _CODESTREAM else _boxes(file)
        file.seek(start)
        right, bottom, left, top, count = _SIZE_FIELDS.unpack(file.read(_SIZE_FIELDS.size))
        bits = [(depth & 0x7F) + 1 for depth in file.read(3 * count)[::3]]
    return _Header(bottom - top, right - left, bits, boxes)


def _boxes(file: BinaryIO) -> tuple[dict[bytes, bytes], int]:
    """Give the names of the boxes, with the body of the colour box, and where the pixels start."""
    boxes: dict[bytes, bytes] = {}
    place, start = 0, None
    while file.seek(place) == place and len(head := file.read(8)) == 8:
        length, name = struct.unpack(">I4s", head)
        length = int.from_bytes(file.read(8)) if length == 1 else length
        if name == b"jp2c" and start is None:
            start = file.tell()
        if length < 8:  # The last box may leave its length open.
            break
        boxes.setdefault(name, file.read(length - 8) if name == b"colr" else b"")
        place = file.tell() if name == b"jp2h" else place + length
    if start is None:
        raise ValueError("the pixels are missing")
    return boxes, start
