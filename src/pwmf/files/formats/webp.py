"""WebP, still or animated. It is written without loss."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL.WebPImagePlugin import WebPImageFile

from pwmf.files.conversion import EXIF_PREFIX, upright_by_exif
from pwmf.files.formats.frames import as_rgba, frames_of, merged_frames
from pwmf.files.image_file import ImageFile

NAME = "WebP"
SIGNATURE = re.compile(rb"RIFF.{4}WEBP", re.DOTALL)


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with WebPImageFile(path) as image:
        yield from repeat((image.height, image.width), image.n_frames)


def read(path: Path) -> ImageFile:
    with WebPImageFile(path) as image:
        frames, info = frames_of(image), image.info
    exif = info.get("exif") and EXIF_PREFIX + info["exif"].removeprefix(EXIF_PREFIX)
    pages = [upright_by_exif(replace(frame, xmp=info.get("xmp")), exif) for frame in frames]
    return ImageFile.of(pages, plays=info["loop"] if len(pages) > 1 else None)


def write(path: Path, image_file: ImageFile) -> list[str]:
    pages = list(image_file.pages)
    first = pages[0]
    iio.imwrite(
        path,
        np.stack([as_rgba(page)[..., : 3 + first.has_alpha] for page in pages]),
        plugin="pillow",
        extension=".webp",
        is_batch=True,
        lossless=True,
        exact=True,
        duration=[round(page.milliseconds or 0) for page in pages],
        loop=min(image_file.plays or 0, 65535),
        icc_profile=first.profile,
        exif=first.exif or b"",
        xmp=first.xmp or b"",
    )
    return merged_frames(len(list(sizes(path))), len(pages))
