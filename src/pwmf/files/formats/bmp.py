"""Windows bitmaps."""

import re
from collections.abc import Iterator
from pathlib import Path

import imagecodecs
import imageio.v3 as iio
import numpy as np
from PIL.BmpImagePlugin import BmpImageFile

from pwmf.files.formats import palette
from pwmf.files.image_file import CM_PER_INCH, ImageFile, Resolution, Unit, plain_page

NAME = "BMP"
SIGNATURE = re.compile(rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\x00", re.DOTALL)

_WHITE_THEN_BLACK = [255, 255, 255, 0, 0, 0]
_RESOLUTION_FIELDS = slice(38, 46)


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with BmpImageFile(path) as image:
        yield image.height, image.width


def read(path: Path) -> ImageFile:
    with BmpImageFile(path) as image:
        x, y = image.info.get("dpi", (0, 0))
        resolution = Resolution(x, y, Unit.INCH) if x and y else None
        if image.mode != "P":
            return ImageFile.of((plain_page(np.asarray(image), resolution=resolution),))
        if image.getpalette() == _WHITE_THEN_BLACK:
            return ImageFile.of((plain_page(np.asarray(image) == 0, resolution=resolution),))
        colours = palette.grey_if_neutral(np.asarray(image.convert("RGB")))
        return ImageFile.of((plain_page(colours, resolution=resolution),), (palette.NOTE,))


def write(path: Path, image_file: ImageFile) -> None:
    (page,) = image_file.pages
    dpi = (page.resolution.dpi if page.resolution else None) or (0, 0)
    samples = page.samples
    if page.has_alpha:
        # Pillow writes alpha without the header that declares it.
        rgba = np.ascontiguousarray(
            samples[..., [0, 0, 0, 1]] if samples.shape[2] == 2 else samples
        )
        encoded = bytearray(imagecodecs.bmp_encode(rgba))
        per_metre = (round(100 * value / CM_PER_INCH) for value in dpi)
        encoded[_RESOLUTION_FIELDS] = b"".join(value.to_bytes(4, "little") for value in per_metre)
        path.write_bytes(encoded)
        return
    if samples.shape[2] == 1:
        samples = samples[..., 0].astype(bool if page.maximum == 1 else np.uint8)
    iio.imwrite(path, samples, plugin="pillow", extension=".bmp", is_batch=False, dpi=dpi)
