"""Any image file as the array that a study works on, which is grey unless it asks for colour."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pwmf.core.errors import InputError
from pwmf.core.scale import Span
from pwmf.files.conversion import on_8_bit_scale
from pwmf.files.picture import Colour, Page
from pwmf.files.reading import check_finite, read_picture
from pwmf.files.span import page_spans


def read_grey(path: Path) -> np.ndarray:
    """Read one image as 2-D float64 from 0 to 255.

    Colour becomes BT.601 luma, 0.299 R + 0.587 G + 0.114 B, and alpha is ignored.
    """
    return as_grey(read_channels(path))


def read_channels(path: Path) -> np.ndarray:
    """Read one image as float64 from 0 to 255: (row, column) if grey, and else with RGB last."""
    return np.clip(_on_scale(path, *_only_page(path)), 0, 255)


def read_noisy_version(path: Path, clean: Path) -> np.ndarray:
    """Read an image on the scale that `read_channels` gives its clean version, without clipping."""
    return _on_scale(path, _only_page(path)[0], _only_page(clean)[1])


def image_shape(path: Path) -> tuple[int, int, bool]:
    """Return an image's rows and columns, the right way up, and whether it is grey."""
    page = _only_page(path)[0]
    return page.pixels.shape[0], page.pixels.shape[1], page.pixels.shape[2] == 1


def _only_page(path: Path) -> tuple[Page, Span]:
    picture = read_picture(path)
    if (count := len(picture.outlines)) > 1:
        raise InputError(f"{path}: is a stack of {count} pages, and one image is needed")
    page = picture.first
    if page.colour is Colour.BANDS:
        raise InputError(
            f"{path}: has {page.pixels.shape[2]} bands, which are neither grey nor colour"
        )
    check_finite(path, page)
    return page, page_spans(picture)(0)


def _on_scale(path: Path, page: Page, span: Span) -> np.ndarray:
    if page.missing is not None:
        marked = page.pixels[page.missing]
        if marked.min() < span.low or marked.max() > span.high:
            raise InputError(f"{path}: has pixels that are not data; crop or fill them first")
    pixels = on_8_bit_scale(replace(page, nodata=None, mask=None), span)
    return np.ascontiguousarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def as_grey(pixels: np.ndarray) -> np.ndarray:
    """Return the luma of what `read_channels` gave."""
    if pixels.ndim == 2:
        return pixels
    red, green, blue = np.moveaxis(pixels, 2, 0)
    # Written about green, so that equal channels give exactly their value.
    return np.ascontiguousarray(green + 0.299 * (red - green) + 0.114 * (blue - green))
