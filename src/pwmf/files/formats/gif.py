"""GIF, still or animated. A frame holds 256 colours, one of which may be transparent."""

import re
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from PIL.GifImagePlugin import GifImageFile

from pwmf.files.formats import palette
from pwmf.files.formats.frames import as_rgba, frames_of, merged_frames
from pwmf.files.image_file import ImageFile, Page

NAME = "GIF"
SIGNATURE = re.compile(rb"GIF8[79]a")

_CLEAR = 255
_TICK_MILLISECONDS = 10
_KEEP_FRAME, _ERASE_FRAME = 1, 2


def sizes(path: Path) -> Iterator[tuple[int, int]]:
    with GifImageFile(path) as image:
        yield image.height, image.width
        yield from repeat((image.height, image.width), image.n_frames - 1)


def read(path: Path) -> ImageFile:
    with GifImageFile(path) as image:
        repeats = image.info.get("loop")
        notes = [palette.NOTE, *["the comment is left out"] * ("comment" in image.info)]
        pages = frames_of(image)
    # A GIF counts the runs after the first, and 0 stands for endless ones.
    plays = 1 if repeats is None else repeats and repeats + 1
    return ImageFile.of(pages, notes, plays=plays if len(pages) > 1 else None)


def write(path: Path, image_file: ImageFile) -> list[str]:
    pages, notes = list(image_file.pages), list[str]()
    first, *rest = (_indexed(page, notes) for page in pages)
    options: dict[str, Any] = {"transparency": _CLEAR} if pages[0].has_alpha else {}
    if rest:
        delays = [page.milliseconds or 0 for page in pages]
        options["duration"] = [
            _TICK_MILLISECONDS * round(delay / _TICK_MILLISECONDS) for delay in delays
        ]
        options["disposal"] = _ERASE_FRAME if pages[0].has_alpha else _KEEP_FRAME
        if options["duration"] != delays:
            notes.append("GIF rounds the time of each frame to a hundredth of a second")
        if image_file.plays != 1:
            options["loop"] = min(max((image_file.plays or 0) - 1, 0), 65535)
    first.save(path, "GIF", save_all=True, append_images=rest, optimize=False, **options)
    return notes + merged_frames(len(list(sizes(path))), len(pages))


def _indexed(page: Page, notes: list[str]) -> Image.Image:
    """Give a frame its own palette, which is exact if the frame has few enough colours."""
    rgba, room = as_rgba(page), 256 - page.has_alpha
    shown = rgba[..., 3] >= 128
    if not np.isin(rgba[..., 3], (0, 255)).all():
        notes.append("GIF cannot keep partial transparency")
    colours = rgba[shown][:, :3]
    codes, indices = np.unique(colours @ [1 << 16, 1 << 8, 1], return_inverse=True)
    table = (codes[:, np.newaxis] >> [16, 8, 0]).astype(np.uint8).tobytes()
    if len(codes) > room:
        notes.append(f"GIF is lossy ({room} colours a frame); PNG or TIFF keeps the exact result")
        reduced = Image.fromarray(colours[np.newaxis]).quantize(room)
        table, indices = bytes(reduced.getpalette() or ())[: 3 * room], np.asarray(reduced)[0]
    plane = np.full(shown.shape, _CLEAR, np.uint8)
    plane[shown] = indices
    frame = Image.fromarray(plane)
    frame.putpalette(table.ljust(3 * 256, b"\0"))
    return frame
