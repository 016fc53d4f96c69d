"""Between the numbers that a FITS image stores and the values that they stand for."""

import math

import numpy as np

from pwmf.files.conversion import stored_as
from pwmf.files.layouts import Storage
from pwmf.files.nodata import can_hold
from pwmf.files.picture import Page, plain_page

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
