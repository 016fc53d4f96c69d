"""Reading any supported file, or saying in one line why it cannot be read."""

import logging
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
from PIL.Image import DecompressionBombError

from pwmf.core.errors import InputError
from pwmf.files.formats import bmp, fits, gif, jpeg, jpeg2000, npy, png, pnm, tiff, webp
from pwmf.files.image_file import ImageFile, Page
from pwmf.files.limits import checked_count

_FORMATS = (png, tiff, fits, jpeg, jpeg2000, webp, gif, bmp, pnm, npy)
_READ_BY_PAGE = (tiff, fits, npy)


def pixel_count(path: Path) -> int:
    """Count the pixels of all pages from the header alone, refusing a file past the limits."""
    with _explained(path):
        return _checked_count(_format_of(path), path)


def read_image_file(path: Path, hdus: Sequence[str] = ()) -> ImageFile:
    """Read and check a file. Its content decides the format, not its name.

    `hdus` chooses the images of a FITS file, by name or number.
    """
    with _explained(path):
        file_format = _format_of(path)
        if file_format is fits:
            checked_count(fits.sizes(path, hdus), by_page=True)
            image_file = fits.read(path, hdus)
        else:
            _checked_count(file_format, path)
            image_file = file_format.read(path)
            if hdus:
                image_file = replace(
                    image_file, notes=(*image_file.notes, "has no HDUs to choose from")
                )
    return image_file.changed(lambda pages: _read_again(path, pages))


def check_finite(path: Path, page: Page) -> None:
    """Refuse NaN and infinity, where every pixel must be data."""
    if page.maximum is None and not np.isfinite(page.samples).all():
        raise InputError(f"{path}: holds NaN or infinite values; replace them first")


def _read_again(path: Path, pages: Iterable[Page]) -> Iterator[Page]:
    remaining = iter(pages)
    while True:
        with _explained(path):
            page = next(remaining, None)
        if page is None:
            return
        yield page


def _format_of(path: Path) -> ModuleType:
    if path.is_dir():
        check_not_zarr(path)
        raise InputError("is a folder, not an image")
    if path.exists() and not path.is_file():
        raise InputError("is not a regular file")
    with path.open("rb") as file:
        start = file.read(HEADER_BYTES)
    if not start:
        raise InputError("is empty")
    for file_format in _FORMATS:
        if file_format.SIGNATURE.match(start):
            return file_format
    check_not_array_file(start)
    names = ", ".join(file_format.NAME for file_format in _FORMATS)
    raise InputError(f"is not an image in a supported format ({names})")


def _checked_count(file_format: ModuleType, path: Path) -> int:
    return checked_count(file_format.sizes(path), by_page=file_format in _READ_BY_PAGE)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises or logs as an error into an InputError that names the file."""
    errors: list[str] = []

    def intercept(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    loggers = [logging.getLogger(name) for name in ("tifffile", "imagecodecs")]
    for logger in loggers:
        logger.addFilter(intercept)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
        # tifffile only logs a broken chain of pages, and returns those before the break.
        for error in errors:
            if tiff.LOST_PAGES.search(error):
                raise ValueError("some of its pages are missing")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except DecompressionBombError as error:
        raise InputError(f"{path}: is too large for Pillow to decode ({error})") from None
    except MemoryError:
        raise InputError(f"{path}: is too large for this machine's memory") from None
    except Exception as error:  # Decoders raise all kinds of things at damaged data.
        system_cause = error.strerror if isinstance(error, OSError) else None
        cause = system_cause or f"is truncated or damaged ({error})"
        raise InputError(f"{path}: {cause}") from error
    finally:
        for logger in loggers:
            logger.removeFilter(intercept)


# Formats that pwmf does not read, but whose arrays it can clean from Python.


HEADER_BYTES = 348
_RECIPE = 'see "Other formats" in the manual (docs/files.md) for how to clean its arrays in Python'

_SIGNATURES = {
    "HDF5": rb"\x89HDF\r\n\x1a\n",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "DICOM": rb".{128}DICM",
    "MRC": rb".{208}MAP[ \0]",
    "NIfTI": rb".{344}n[+i]1\0",
}
_ZARR_FILES = (".zarray", ".zgroup", "zarr.json")


def check_not_array_file(header: bytes) -> None:
    for name, signature in _SIGNATURES.items():
        if re.match(signature, header, re.DOTALL):
            raise InputError(f"is in the format {name}, which is not supported; {_RECIPE}")


def is_zarr(folder: Path) -> bool:
    return any((folder / name).exists() for name in _ZARR_FILES)


def check_not_zarr(folder: Path) -> None:
    if is_zarr(folder):
        raise InputError(f"is in the format Zarr, which is not supported; {_RECIPE}")
