"""Reading any supported file, or saying in one line why it cannot be read."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.formats import bmp, jpeg, npy, png, pnm, tiff
from pwmf.files.picture import Picture

MAX_PAGE_PIXELS = 1_000_000_000
MAX_FILE_PIXELS = 4_000_000_000
MAX_PAGES = 100_000

_FORMATS = (png, tiff, jpeg, bmp, pnm, npy)


def pixel_count(path: Path) -> int:
    """Count the pixels of all pages from the header alone, refusing a file past the limits."""
    with _explained(path):
        return _checked_count(_format_of(path), path)


def read_picture(path: Path) -> Picture:
    """Read every page of a file. Its content decides the format, not its name."""
    with _explained(path):
        file_format = _format_of(path)
        _checked_count(file_format, path)
        picture: Picture = file_format.read(path)
        for page in picture.pages:
            if page.maximum is None and not np.isfinite(page.samples).all():
                raise InputError("holds NaN or infinite values; replace them first")
        return picture


def _format_of(path: Path) -> ModuleType:
    if path.is_dir():
        raise InputError("is a folder, not an image")
    if path.exists() and not path.is_file():
        raise InputError("is not a regular file")
    with path.open("rb") as file:
        start = file.read(16)
    if not start:
        raise InputError("is empty")
    for file_format in _FORMATS:
        if file_format.SIGNATURE.match(start):
            return file_format
    names = ", ".join(file_format.NAME for file_format in _FORMATS)
    raise InputError(f"is not an image in a supported format ({names})")


def _checked_count(file_format: ModuleType, path: Path) -> int:
    total = 0
    for number, (rows, columns) in enumerate(file_format.sizes(path), start=1):
        total += rows * columns
        if rows * columns > MAX_PAGE_PIXELS:
            raise InputError(
                f"is too large: {columns} x {rows} pixels, and the limit is {MAX_PAGE_PIXELS:,}"
            )
        if total > MAX_FILE_PIXELS or number > MAX_PAGES:
            raise InputError(
                f"is too large: the limit for a stack is {MAX_FILE_PIXELS:,} pixels"
                f" in {MAX_PAGES:,} pages"
            )
        if min(rows, columns) < 1:
            raise InputError("has no pixels")
    if not total:
        raise InputError("has no pixels; it may be truncated")
    return total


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
    except MemoryError:
        raise InputError(f"{path}: is too large for this machine's memory") from None
    except Exception as error:  # Decoders raise all kinds of things at damaged data.
        system_cause = error.strerror if isinstance(error, OSError) else None
        cause = system_cause or f"is truncated or damaged ({error})"
        raise InputError(f"{path}: {cause}") from error
    finally:
        for logger in loggers:
            logger.removeFilter(intercept)
