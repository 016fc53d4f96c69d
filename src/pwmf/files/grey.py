"""Any image file as the array that a study works on, which is grey unless it asks for colour."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pwmf.core.errors import InputError
from pwmf.core.planes import as_grey
from pwmf.core.scale import Span
from pwmf.files.conversion import on_8_bit_scale
from pwmf.files.image_file import Colour, Page
from pwmf.files.layers import page_spans
from pwmf.files.reading import check_finite, read_image_file

_CLIPPED_SHARE = 0.01
"""A few hot pixels may lie above a given range."""


def read_grey(path: Path) -> np.ndarray:
    """Read one image as 2-D float64 from 0 to 255.

    Colour becomes BT.601 luma, 0.299 R + 0.587 G + 0.114 B, and alpha is ignored.
    """
    return as_grey(read_channels(path))


def read_channels(path: Path, data_range: float | None = None) -> np.ndarray:
    """Read one image as float64 from 0 to 255: (row, column) if grey, and else with RGB last."""
    page, span = _only_page(path, data_range)
    pixels = _on_scale(path, page, span)
    if data_range and np.mean(pixels > 255.5) > _CLIPPED_SHARE:
        raise InputError(
            f"{path}: its values go up to {page.pixels.max():g}, far past data_range {data_range:g}"
        )
    return np.clip(pixels, 0, 255)


def read_noisy_version(path: Path, clean: Path, data_range: float | None = None) -> np.ndarray:
    """Read an image on the scale that `read_channels` gives its clean version, without clipping."""
    return _on_scale(path, _only_page(path)[0], _only_page(clean, data_range)[1])


def describe_file(path: Path) -> tuple[int, int, bool, str, float]:
    """Return the upright rows and columns, whether it is grey, its sample type and its range."""
    page, span = _only_page(path)
    rows, columns, channels = page.pixels.shape
    return rows, columns, channels == 1, page.depth, float(span.width)


def _only_page(path: Path, data_range: float | None = None) -> tuple[Page, Span]:
    image_file = read_image_file(path)
    if (count := len(image_file.outlines)) > 1:
        raise InputError(f"{path}: is a stack of {count} pages, and one image is needed")
    page = image_file.first
    if page.colour is Colour.BANDS:
        raise InputError(
            f"{path}: has {page.pixels.shape[2]} bands, which are neither grey nor colour"
        )
    check_finite(path, page)
    return page, page_spans(image_file, data_range)(0)


def _on_scale(path: Path, page: Page, span: Span) -> np.ndarray:
    if page.missing is not None:
        marked = page.pixels[page.missing]
        if marked.min() < span.low or marked.max() > span.high:
            raise InputError(f"{path}: has pixels that are not data; crop or fill them first")
    pixels = on_8_bit_scale(replace(page, nodata=None, mask=None), span)
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)
