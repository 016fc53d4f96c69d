"""NumPy arrays. A last axis of 3 or 4 is RGB or RGBA; axes before the rows count pages."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy_format

from pwmf.core.errors import InputError
from pwmf.files.image_file import ImageFile, Repeatable, bands_note, plain_page

NAME = "NPY"
SIGNATURE = re.compile(rb"\x93NUMPY")


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with path.open("rb") as file:
        shape, _, dtype = _header(file)
    if dtype.kind not in "buif":
        raise InputError(f"holds values of type {dtype}, not real numbers")
    if len(shape) < 2:
        raise InputError(f"has shape {shape}, and an image needs rows and columns")
    stack, (rows, columns, _) = _layout(shape)
    yield from repeat((rows, columns), math.prod(stack))


def read(path: Path) -> ImageFile:
    with path.open("rb") as file:
        shape, *_ = _header(file)
    image_file = ImageFile.of(Repeatable(lambda: map(plain_page, _arrays(path))), array_shape=shape)
    if len(shape) == 2:
        return image_file
    page, count = image_file.outlines[0], len(image_file.outlines)
    kind = f"{page.colour}{' with alpha' if page.has_alpha else ''}"
    reading = kind if count == 1 else f"{count} pages of {kind}"
    note = f"the array of shape {shape} was read as {reading}"
    return replace(image_file, notes=(bands_note(note) if page.has_alpha else note,))


def write(path: Path, image_file: ImageFile) -> None:
    with path.open("wb") as file:
        for number, page in enumerate(image_file.pages):
            array = page.samples
            if array.shape[2] == 2 and page.has_alpha:
                array = array[..., [0, 0, 0, 1]]
            if page.maximum == 1:
                array = array.astype(bool)
            if number == 0:
                shape = image_file.array_shape or _shape(len(image_file.outlines), *array.shape)
                header = {"descr": array.dtype.str, "fortran_order": False, "shape": shape}
                npy_format.write_array_header_1_0(file, header)
            file.write(np.ascontiguousarray(array).data)


def _header(file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype]:
    if npy_format.read_magic(file) == (1, 0):
        return npy_format.read_array_header_1_0(file)
    return npy_format.read_array_header_2_0(file)


def _arrays(path: Path) -> Iterator[np.ndarray]:
    with path.open("rb") as file:
        shape, column_major, dtype = _header(file)
        stack, page_shape = _layout(shape)
        if file.tell() + math.prod(shape) * dtype.itemsize > path.stat().st_size:
            raise ValueError("the pixels end early")
        for index in np.ndindex(stack):
            if column_major:  # Each page is spread over the whole file.
                yield np.array(np.load(path, mmap_mode="r")[index]).reshape(page_shape)
            else:
                yield np.fromfile(file, dtype, math.prod(page_shape)).reshape(page_shape)


def _shape(pages: int, rows: int, columns: int, channels: int) -> tuple[int, ...]:
    return (pages,) * (pages > 1) + (rows, columns) + (channels,) * (channels > 1)


def _layout(shape: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, int, int]]:
    """Read a shape as the axes that count pages, and the rows, columns and channels of each."""
    has_channels = len(shape) > 2 and shape[-1] in (1, 3, 4)
    *stack, rows, columns, channels = shape if has_channels else (*shape, 1)
    return tuple(stack), (rows, columns, channels)
