"""A file as the arrays that the library takes: one for each page, or each band of a page."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from pwmf.files.conversion import with_pixels
from pwmf.files.picture import Colour, Page, Picture
from pwmf.files.span import Span


@dataclass(frozen=True)
class Layer:
    """A grey or colour image whose values start from 0, in the file's units."""

    values: np.ndarray
    span: Span
    whole_numbers: bool

    @property
    def channel_axis(self) -> int | None:
        return -1 if self.values.ndim == 3 else None


def layer_count(picture: Picture) -> int:
    return sum(len(_parts(page)) for page in picture.pages)


def split(picture: Picture, spans: Iterable[Span]) -> Iterator[Layer]:
    """Give the layers in order. Alpha is in none of them."""
    for page, span in zip(picture.pages, spans, strict=True):
        for part in _parts(page):
            values = part[..., 0] if part.shape[2] == 1 else part
            shifted = values.astype(np.float64) - span.low if span.low else values
            yield Layer(shifted, span, whole_numbers=page.maximum is not None)


def merged(picture: Picture, spans: Iterable[Span], arrays: Iterable[np.ndarray]) -> Picture:
    """Undo `split` with new values for its layers, taking only one page's worth at a time."""
    remaining = iter(arrays)
    pages = []
    for page, span in zip(picture.pages, spans, strict=True):
        pixels = np.dstack(list(islice(remaining, len(_parts(page)))))
        pages.append(with_pixels(page, pixels + span.low if span.low else pixels))
    return replace(picture, pages=tuple(pages))


def _parts(page: Page) -> list[np.ndarray]:
    """Bands, unlike colours, need not share their edges or their noise."""
    count = page.pixels.shape[2] if page.colour is Colour.BANDS else 1
    return np.split(page.pixels, count, axis=2)
