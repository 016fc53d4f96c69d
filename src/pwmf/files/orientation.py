"""Turning stored pixels the way up that a viewer shows them."""

import struct
from dataclasses import replace

import numpy as np
from PIL import ExifTags, Image

from pwmf.files.picture import Page

_TRANSPOSED = (5, 6, 7, 8)
_FLIPPED_AXES = {2: (1,), 3: (0, 1), 4: (0,), 6: (1,), 7: (0, 1), 8: (0,)}


def upright(page: Page, orientation: object) -> Page:
    """Apply a TIFF or EXIF orientation. As in viewers, a value outside 2-8 changes nothing."""
    if not isinstance(orientation, int):
        return page
    samples, resolution = page.samples, page.resolution
    if orientation in _TRANSPOSED:
        samples = samples.swapaxes(0, 1)
        if resolution:
            resolution = resolution._replace(x=resolution.y, y=resolution.x)
    samples = np.flip(samples, _FLIPPED_AXES.get(orientation, ()))
    return replace(page, samples=samples, resolution=resolution)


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
        return replace(page, exif=block)
    exif[ExifTags.Base.Orientation] = 1
    try:
        kept = exif.tobytes()
    except (struct.error, TypeError, ValueError, AttributeError):
        kept = None  # Cameras write tags that break the standard; the pixels still count.
    return replace(upright(page, orientation), exif=kept)
