"""Turning stored pixels the way up that a viewer shows them."""

import re
import struct
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from pwmf.files.picture import Page

EXIF_PREFIX = b"Exif\0\0"

_TRANSPOSED = (5, 6, 7, 8)
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)[2-8]""")


def upright(page: Page, orientation: object) -> Page:
    """Apply a TIFF or EXIF orientation. As in viewers, a value outside 2-8 changes nothing.

    XMP can repeat the orientation, which would turn the upright pixels again, so it is reset.
    """
    if not isinstance(orientation, int):
        return page
    resolution = page.resolution
    if resolution and orientation in _TRANSPOSED:
        resolution = resolution._replace(x=resolution.y, y=resolution.x)
    return replace(
        page,
        samples=_turned(page.samples, orientation),
        mask=None if page.mask is None else _turned(page.mask, orientation),
        resolution=resolution,
        xmp=page.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", page.xmp),
    )


def _turned(array: np.ndarray, orientation: int) -> np.ndarray:
    array = array.swapaxes(0, 1) if orientation in _TRANSPOSED else array
    return np.flip(array, _FLIPPED_AXES.get(orientation, ()))


def upright_by_exif(page: Page, block: bytes | None) -> Page:
    """Apply an EXIF block's orientation, and keep the block so that nothing turns twice."""
    if not block:
        return page
    exif = Image.Exif()
    try:
        exif.load(block)
        orientation = exif.get(ExifTags.Base.Orientation)
    except (SyntaxError, struct.error, ValueError):
        return page
    if orientation not in range(2, 9):
        return replace(upright(page, orientation), exif=block)
    exif[ExifTags.Base.Orientation] = 1
    try:
        kept = exif.tobytes()
    except (struct.error, TypeError, ValueError, AttributeError):
        kept = None  # Cameras write tags that break the standard; the pixels still count.
    return replace(upright(page, orientation), exif=kept)
