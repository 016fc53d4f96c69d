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
from pwmf.files.conversion import stored_as
from pwmf.files.formats.fits.header import BLOCK, listed, science_images
from pwmf.files.image_file import FitsLayout, Hdu, ImageFile, Page, Repeatable, Storage, plain_page
from pwmf.files.nodata import can_hold

# Between the numbers that a FITS image stores and the values that they stand for.


_STORED_TYPES = {8: "u1", 16: "i2", 32: "i4", 64: "i8", -32: "f4", -64: "f8"}


def stored_type(storage: Storage) -> np.dtype:
    """Give the type in the file, which is big-endian."""
    return np.dtype(">" + _STORED_TYPES[storage.bitpix])


def page_type(storage: Storage) -> np.dtype:
    """Give the type of the values. FITS changes the signedness of integers by an offset."""
    stored = stored_type(storage).newbyteorder("=")
    if (storage.scale, storage.zero) == (1, 0):
        return stored
    if storage.bitpix > 0 and (storage.scale, storage.zero) == (1, _sign_offset(storage.bitpix)):
        return np.dtype("i1" if storage.bitpix == 8 else f"u{stored.itemsize}")
    return np.dtype(np.float64)


def is_scaled(storage: Storage) -> bool:
    plain = (storage.scale, storage.zero) == (1, 0)
    return not plain and page_type(storage).kind == "f"


def storage_for(page: Page) -> Storage:
    """Give the storage that holds a page's values exactly."""
    dtype = page.samples.dtype
    bits = 8 * dtype.itemsize
    if dtype.kind == "f":
        return Storage(-max(bits, 32))
    zero = 0 if dtype.kind == _STORED_TYPES[bits][0] else _sign_offset(bits)
    marked = page.nodata is not None and can_hold(dtype, page.nodata)
    return Storage(bits, 1, zero, int(page.nodata or 0) - zero if marked else None)


def page_from(stored: np.ndarray, storage: Storage) -> Page:
    """Make a page of one plane. BLANK is its no-data value, or NaN if the values are scaled."""
    stored = stored.astype(stored_type(storage).newbyteorder("="))
    if is_scaled(storage):
        values = stored * np.float64(storage.scale) + storage.zero
        if storage.blank is not None:
            values[stored == storage.blank] = np.nan
        return plain_page(values)
    nodata = None if storage.blank is None else storage.blank + int(storage.zero)
    return plain_page(_with_sign(stored, page_type(storage)), nodata=nodata)


def stored_from(values: np.ndarray, storage: Storage, nodata: float | None) -> np.ndarray:
    """Undo `page_from`. Rounding takes no value to BLANK, or to the user's `nodata`."""
    dtype = stored_type(storage).newbyteorder("=")
    if not is_scaled(storage):
        return _with_sign(values, dtype).astype(stored_type(storage))
    exact = (values - storage.zero) / storage.scale
    if storage.bitpix < 0:
        return exact.astype(stored_type(storage))
    limits = np.iinfo(dtype)
    stored = stored_as(exact, dtype, int(limits.max))
    inside = np.clip(exact, limits.min + 0.5, limits.max - 0.5)
    if nodata is not None and math.isfinite(nodata):
        code = round((nodata - storage.zero) / storage.scale)
        _step_off(stored, code, inside, values != nodata)
    if storage.blank is not None and can_hold(dtype, storage.blank):
        _step_off(stored, storage.blank, inside, ~np.isnan(values))
        stored[np.isnan(values)] = storage.blank
    return stored.astype(stored_type(storage))


def _step_off(stored: np.ndarray, code: int, exact: np.ndarray, is_data: np.ndarray) -> None:
    if (landed := (stored == code) & is_data).any():
        stored[landed] = code + np.where(exact[landed] > code, 1, -1)


def _sign_offset(bitpix: int) -> int:
    return -128 if bitpix == 8 else 2 ** (bitpix - 1)


def _with_sign(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Adding half the range is flipping the top bit, which is exact for 64 bits too."""
    if values.dtype.kind == dtype.kind:
        return values
    bits = values.view(f"u{values.itemsize}")
    return (bits ^ bits.dtype.type(1 << (8 * values.itemsize - 1))).view(dtype)


# Reading.


NAME = "FITS"
_START, _GZIP = b"SIMPLE  =", b"\x1f\x8b"
SIGNATURE = re.compile(_START + b"|" + _GZIP)

_HDU_HINT = "--hdu chooses the images"
_ROLE_KEYWORDS = ("HDUCLAS2", "EXTTYPE")


def sizes(path: Path, wanted: Sequence[str] = ()) -> Iterator[tuple[int, int]]:
    for hdu in science_images(_hdus(path), wanted):
        *stack, rows, columns = hdu.shape
        yield from repeat((rows, columns), math.prod(stack))


def read(path: Path, wanted: Sequence[str] = ()) -> ImageFile:
    hdus = _hdus(path)
    _check_whole(path, hdus[-1])
    chosen = science_images(hdus, wanted)
    notes = []
    if others := [hdu for hdu in hdus if hdu.shape and hdu not in chosen]:
        notes.append(f"used {listed(chosen)} and left {listed(others)} alone; {_HDU_HINT}")
    elif len(chosen) > 1:
        notes.append(f"used all its images, {listed(chosen)}; {_HDU_HINT}")
    return ImageFile.of(
        Repeatable(lambda: _pages(path, chosen)),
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
