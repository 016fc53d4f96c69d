"""NumPy arrays. A last axis of 3 or 4 is RGB or RGBA; axes before the rows count pages."""

import math
import re
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from pwmf.core.errors import InputError
from pwmf.files.picture import Picture, plain_page

NAME = "NPY"
SIGNATURE = re.compile(rb"\x93NUMPY")


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with path.open("rb") as file:
        if npy_format.read_magic(file) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(file)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(file)
    if dtype.kind not in "buif":
        raise InputError(f"holds values of type {dtype}, not real numbers")
    if len(shape) < 2:
        raise InputError(f"has shape {shape}, and an image needs rows and columns")
    pages, rows, columns, _ = _layout(shape)
    yield from repeat((rows, columns), pages)


def read(path: Path) -> Picture:
    array = np.load(path, allow_pickle=False)
    pages = tuple(plain_page(page) for page in array.reshape(_layout(array.shape)))
    kind = f"{pages[0].colour}{' with alpha' if pages[0].has_alpha else ''}"
    reading = kind if len(pages) == 1 else f"{len(pages)} pages of {kind}"
    notes = (f"the array of shape {array.shape} was read as {reading}",) if array.ndim > 2 else ()
    return Picture(pages, notes, array_shape=array.shape)


def write(path: Path, picture: Picture) -> None:
    array = np.stack([page.samples for page in picture.pages])
    if array.shape[3] == 2 and picture.pages[0].has_alpha:
        array = array[..., [0, 0, 0, 1]]
    if picture.pages[0].maximum == 1:
        array = array.astype(bool)
    lone_axes = tuple(axis for axis in (0, 3) if array.shape[axis] == 1)
    array = array.reshape(picture.array_shape) if picture.array_shape else array.squeeze(lone_axes)
    with path.open("wb") as file:
        np.save(file, array, allow_pickle=False)


def _layout(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    """Read a shape as pages, rows, columns and channels."""
    has_channels = len(shape) > 2 and shape[-1] in (1, 3, 4)
    *stack, rows, columns, channels = shape if has_channels else (*shape, 1)
    return math.prod(stack), rows, columns, channels
