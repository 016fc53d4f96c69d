"""What shows the work of a filter: maps of a file's values, and the picture that compares."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pwmf.core.scale import Span
from pwmf.files.conversion import on_8_bit_scale
from pwmf.files.image_file import Colour, ImageFile, Page, Repeatable, plain_page
from pwmf.files.layers import layer_channels
from pwmf.files.writing import write_image_file


class MapKind(NamedTuple):
    title: str
    dtype: np.dtype
    maximum: int | None

    @property
    def span(self) -> Span:
        return Span(0, self.maximum or 1)


IMPULSES = MapKind("impulse probabilities", np.dtype(np.float32), None)
OUTLIERS = MapKind("the values that were replaced", np.dtype(np.uint8), 255)
DEFECTS = MapKind("the pixels that are bad throughout", np.dtype(np.uint8), 255)


class MapFile:
    """An image file with a channel for each one that is filtered. Close it when it is done with."""

    def __init__(self, path: Path, kind: MapKind, noisy: ImageFile, *, bands: bool) -> None:
        self.path, self._kind = path, kind
        outlines = [self._outline(page, bands) for page in noisy.outlines]
        self.image_file = ImageFile(
            Repeatable(self._pages), tuple(outlines), plays=noisy.plays, history=kind.title
        )
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115

    def add(self, maps: Sequence[np.ndarray]) -> None:
        """Keep the maps of one page's layers, whose values are from 0 to 1."""
        values = np.dstack(maps).astype(self._kind.dtype)
        np.save(self._spool, values * values.dtype.type(self._kind.span.high))

    def write(self) -> None:
        write_image_file(self.path, self.image_file, lambda number: self._kind.span)

    def close(self) -> None:
        self._spool.close()

    def _outline(self, page: Page, bands: bool) -> Page:
        layers = layer_channels(page, bands=bands)
        shape = (*page.samples.shape[:2], len(np.r_[*layers]))
        blank = np.broadcast_to(np.zeros((), self._kind.dtype), shape)
        colour = Colour.BANDS if len(layers) > 1 else page.colour
        return Page(blank, self._kind.maximum, colour, milliseconds=page.milliseconds)

    def _pages(self) -> Iterator[Page]:
        self._spool.seek(0)
        for page in self.image_file.outlines:
            yield replace(page, samples=np.load(self._spool))


_TITLES = ("before", "after", "removed")
_MIN_PANEL_SIDE = 128
_NO_DATA_COLOUR = (40, 70, 140)


def comparison(before: Page, after: Page, span: Span) -> Page:
    """Set before, after and their difference about mid-grey side by side, as 8-bit RGB."""
    noisy, restored = (on_8_bit_scale(page, span) for page in (before, after))
    panels = [noisy, restored, 128 + noisy - restored]
    if before.colour is Colour.BANDS:
        panels = [panel[..., :1] for panel in panels]
    if before.missing is not None:
        missing = before.missing[..., :1] if before.colour is Colour.BANDS else before.missing
        blank = missing.any(axis=2, keepdims=True)
        panels = [np.where(blank, _NO_DATA_COLOUR, panel) for panel in panels]
    zoom = -(-_MIN_PANEL_SIDE // max(noisy.shape[:2]))
    rows, columns = zoom * noisy.shape[0], zoom * noisy.shape[1]
    letter = max(14, columns // 32)
    step = max(columns, _MIN_PANEL_SIDE) + letter // 2
    sheet = Image.new("RGB", (3 * step - letter // 2, rows + 2 * letter), "white")
    draw, font = ImageDraw.Draw(sheet), ImageFont.load_default(letter)
    for place, (title, panel) in enumerate(zip(_TITLES, panels, strict=True)):
        grey_values = np.clip(np.rint(panel), 0, 255).astype(np.uint8)
        image = Image.fromarray(grey_values if grey_values.shape[2] == 3 else grey_values[..., 0])
        enlarged = image.resize((columns, rows), Image.Resampling.NEAREST)
        sheet.paste(enlarged, (place * step, 2 * letter))
        draw.text((place * step + letter // 4, letter // 2), title, fill="black", font=font)
    return plain_page(np.asarray(sheet))
