"""The impulse probabilities of a file, which wait on disk while its pages are being written."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from pwmf.core.scale import Span
from pwmf.files.picture import Colour, Page, Picture, Replay
from pwmf.files.writing import write_picture


def set_aside(spool: BinaryIO, maps: Sequence[np.ndarray]) -> None:
    """Keep the maps of one page's layers."""
    np.save(spool, np.dstack(maps).astype(np.float32))


def maps_like(noisy: Picture, *, bands: bool) -> Picture:
    """Outline the maps, which have a channel for each one that is filtered."""
    outlines = []
    for page in noisy.outlines:
        shape = (page.samples if bands else page.pixels).shape
        colour = Colour.BANDS if bands and shape[2] > 1 else page.colour
        blank = np.broadcast_to(np.float32(0), shape)
        outlines.append(Page(blank, None, colour, milliseconds=page.milliseconds))
    return Picture(outlines, tuple(outlines), plays=noisy.plays, history="impulse probabilities")


def write_maps(path: Path, spool: BinaryIO, outline: Picture) -> None:
    """Write what was set aside, as probabilities from 0 to 1."""

    def pages() -> Iterator[Page]:
        spool.seek(0)
        for page in outline.outlines:
            yield replace(page, samples=np.load(spool))

    write_picture(path, replace(outline, pages=Replay(pages)), lambda number: Span(0, 1))
