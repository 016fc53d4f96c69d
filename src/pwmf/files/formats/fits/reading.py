"""Reading the images of a FITS file plane by plane, with the rows in the order of the file."""

import gzip
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.formats.fits.cards import BLOCK
from pwmf.files.formats.fits.scaling import page_from, stored_type
from pwmf.files.formats.fits.science import listed, science_images
from pwmf.files.layouts import FitsLayout, Hdu, Storage
from pwmf.files.picture import Page, Picture, Replay

NAME = "FITS"
_START, _GZIP = b"SIMPLE  =", b"\x1f\x8b"
SIGNATURE = re.compile(_START + b"|" + _GZIP)

_HDU_HINT = "--hdu chooses the images"
_ROLE_KEYWORDS = ("HDUCLAS2", "EXTTYPE")


def sizes(path: Path, wanted: Sequence[str] = ()) -> Iterator[tuple[int, int]]:
    for hdu in science_images(_hdus(path), wanted):
        *stack, rows, columns = hdu.shape
        yield from repeat((rows, columns), math.prod(stack))


def read(path: Path, wanted: Sequence[str] = ()) -> Picture:
    hdus = _hdus(path)
    _check_whole(path, hdus[-1])
    chosen = science_images(hdus, wanted)
    notes = []
    if others := [hdu for hdu in hdus if hdu.shape and hdu not in chosen]:
        notes.append(f"used {listed(chosen)} and left {listed(others)} alone; {_HDU_HINT}")
    elif len(chosen) > 1:
        notes.append(f"used all its images, {listed(chosen)}; {_HDU_HINT}")
    return Picture.of(
        Replay(lambda: _pages(path, chosen)),
        notes,
        array_shape=chosen[0].shape if len(chosen) == 1 else None,
        fits=FitsLayout(path, hdus, chosen),
    )


def open_bytes(path: Path) -> io.BufferedIOBase:
    """Open a file for its FITS bytes, whether or not it is gzipped."""
    with path.open("rb") as file:
        zipped = file.read(len(_GZIP)) == _GZIP
    return gzip.open(path) if zipped else path.open("rb")


def _open_hdus(file: io.BufferedIOBase) -> Any:
    from astropy.io import fits

    return fits.open(file, memmap=False, do_not_scale_image_data=True)


def _hdus(path: Path) -> tuple[Hdu, ...]:
    with open_bytes(path) as file:
        if file.read(len(_START)) != _START:
            raise InputError("is gzipped, which is supported only for FITS; unpack it first")
        file.seek(0)
        with _open_hdus(file) as hdus:
            return tuple(_described(number, hdu) for number, hdu in enumerate(hdus))


def _described(number: int, hdu: Any) -> Hdu:
    from astropy.io import fits

    place, header = hdu.fileinfo(), hdu.header
    start, span = place["datLoc"], place["datSpan"]
    tiled = isinstance(hdu, fits.CompImageHDU)
    # For a compressed image, `size` is that of the pixels; a cut shows when they are decoded.
    length = max(span - BLOCK + 1, 0) if tiled else hdu.size
    places = place["hdrLoc"], start, start + length, start + span
    is_image = hdu.is_image and not isinstance(hdu, fits.GroupsHDU)
    if not is_image or len(hdu.shape) < 2 or 0 in hdu.shape:
        return Hdu(number, hdu.name, *places)
    blank = header.get("BLANK") if header["BITPIX"] > 0 else None
    storage = Storage(
        header["BITPIX"],
        header.get("BSCALE", 1) or 1,
        header.get("BZERO", 0),
        blank if isinstance(blank, int) else None,
    )
    role = " ".join(str(header.get(keyword, "")) for keyword in _ROLE_KEYWORDS)
    return Hdu(number, hdu.name, *places, hdu.shape, storage, tiled, role)


def _check_whole(path: Path, last: Hdu) -> None:
    """astropy only warns of a cut. Some programs leave out the padding of the last block."""
    with open_bytes(path) as file:
        size = file.seek(0, io.SEEK_END)
        file.seek(min(last.end, size))
        cut_header = file.read(8) == b"XTENSION"
    if size < last.data_end or cut_header:
        raise ValueError("its last HDU ends early")


def _pages(path: Path, chosen: Sequence[Hdu]) -> Iterator[Page]:
    with open_bytes(path) as file, open_bytes(path) as other, _open_hdus(other) as hdus:
        for hdu in chosen:
            indices = np.ndindex(hdu.shape[:-2])
            if hdu.tiled:
                section = hdus[hdu.number].section
                planes = (section[(*index, ...)] for index in indices)
            else:
                file.seek(hdu.data_at)
                planes = (_next_plane(file, hdu) for _ in indices)
            for plane in planes:
                yield page_from(plane, hdu.storage)


def _next_plane(file: io.BufferedIOBase, hdu: Hdu) -> np.ndarray:
    """Read it directly: for each section, astropy would unpack a gzipped file from its start."""
    dtype = stored_type(hdu.storage)
    length = math.prod(hdu.shape[-2:]) * dtype.itemsize
    data = file.read(length)
    if len(data) < length:
        raise ValueError("the pixels end early")
    return np.frombuffer(data, dtype).reshape(hdu.shape[-2:])
