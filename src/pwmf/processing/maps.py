"""Maps of a file's values, which wait on disk while its pages are being written."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmf.core.scale import Span
from pwmf.files.layers import layer_channels
from pwmf.files.picture import Colour, Page, Picture, Replay
from pwmf.files.writing import write_picture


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
    """A picture with a channel for each one that is filtered. Close it when it is done with."""

    def __init__(self, path: Path, kind: MapKind, noisy: Picture, *, bands: bool) -> None:
        self.path, self._kind = path, kind
        outlines = [self._outline(page, bands) for page in noisy.outlines]
        self.picture = Picture(
            Replay(self._pages), tuple(outlines), plays=noisy.plays, history=kind.title
        )
        self._spool = tempfile.TemporaryFile(dir=path.parent)  # noqa: SIM115

    def add(self, maps: Sequence[np.ndarray]) -> None:
        """Keep the maps of one page's layers, whose values are from 0 to 1."""
        values = np.dstack(maps).astype(self._kind.dtype)
        np.save(self._spool, values * values.dtype.type(self._kind.span.high))

    def write(self) -> None:
        write_picture(self.path, self.picture, lambda number: self._kind.span)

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
        for page in self.picture.outlines:
            yield replace(page, samples=np.load(self._spool))
