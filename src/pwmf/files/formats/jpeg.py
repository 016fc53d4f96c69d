"""JPEG: grey, RGB and CMYK."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL import ExifTags
from PIL.JpegImagePlugin import JpegImageFile

from pwmf.core.errors import InputError
from pwmf.files.conversion import upright_by_exif
from pwmf.files.image_file import Colour, ImageFile, Resolution, Unit, plain_page

NAME = "JPEG"
SIGNATURE = re.compile(rb"\xff\xd8\xff")
QUALITY = 95
MAX_SIDE = 65500
MAX_XMP_BYTES = 65504


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with _open(path) as image:
        yield image.height, image.width


def read(path: Path) -> ImageFile:
    with _open(path) as image:
        page = plain_page(
            np.asarray(image),
            resolution=_resolution(image),
            profile=image.info.get("icc_profile"),
            xmp=image.info.get("xmp"),
        )
        if image.mode == "CMYK":
            page = replace(page, colour=Colour.CMYK, extras=())
        notes = ("previews and other embedded images are left out",) if "mp" in image.info else ()
        return ImageFile.of((upright_by_exif(page, image.info.get("exif")),), notes)


def write(path: Path, image_file: ImageFile) -> None:
    (page,) = image_file.pages
    grey = page.colour is Colour.GREY
    dpi = page.resolution.dpi if page.resolution else None
    iio.imwrite(
        path,
        page.samples[..., 0] if grey else page.samples,
        plugin="pillow",
        extension=".jpg",
        mode="L" if grey else page.colour.value,
        is_batch=False,
        quality=QUALITY,
        subsampling=0,
        icc_profile=page.profile,
        exif=page.exif or b"",
        xmp=page.xmp,
        dpi=tuple(min(value, 65535) for value in dpi or (0, 0)),
    )


def _open(path: Path) -> JpegImageFile:
    """Open without `Image.open`, whose size limit is below what some cameras make."""
    try:
        return JpegImageFile(path)
    except SyntaxError as error:
        if "cannot handle" in str(error):
            raise InputError(f"is a kind of JPEG that is not supported ({error})") from None
        raise


def _resolution(image: JpegImageFile) -> Resolution | None:
    """Pillow makes up 72 dpi for a file with EXIF data that states none."""
    stated = image.info.get("jfif_unit") or ExifTags.Base.XResolution in image.getexif()
    x, y = image.info.get("dpi", (0, 0))
    return Resolution(float(x), float(y), Unit.INCH) if stated and x > 0 and y > 0 else None
