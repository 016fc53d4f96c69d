"""A page as the arrays that the library takes: the whole of it, or each of its bands."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pwmf.api.stack import Layer
from pwmf.core.scale import Span, nominal_span
from pwmf.files.conversion import with_pixels
from pwmf.files.image_file import Colour, ImageFile, Page, Repeatable

Spans = Callable[[int], Span]
"""Gives the span of a page from its number."""


def page_spans(image_file: ImageFile, data_range: float | None = None) -> Spans:
    """Pages with the same kind of sample share a span. They are read only if it is asked for."""
    known: dict[str, Span] = {}

    def images(depth: str) -> Iterator[np.ndarray]:
        for page in image_file.pages:
            if page.depth == depth:
                missing = np.ma.nomask if page.missing is None else page.missing
                yield np.ma.masked_array(page.pixels, missing)

    def span_of(number: int) -> Span:
        page = image_file.outlines[number]
        if page.depth not in known:
            alike = Repeatable(lambda: images(page.depth))
            known[page.depth] = nominal_span(alike, page.samples.dtype, page.maximum, data_range)
        return known[page.depth]

    return span_of


def layer_channels(page: Page, *, bands: bool = False) -> list[slice]:
    """Give the channels of each layer. Alpha is in none, unless `bands` makes each one a layer.

    Bands, unlike colours, need not share their edges or their noise.
    """
    colours = 0 if bands or page.colour is Colour.BANDS else page.pixels.shape[2]
    spared = [] if bands else page.alpha_channels
    singles = [at for at in range(colours, page.samples.shape[2]) if at not in spared]
    return [slice(0, colours)] * bool(colours) + [slice(at, at + 1) for at in singles]


def split(page: Page, *, bands: bool = False) -> list[Layer]:
    """Give the layers in order."""
    whole = _as_bands(page)
    defects = whole.defects
    if defects is not None and whole.missing is not None:
        defects = defects & ~whole.missing

    def part(array: np.ndarray, channels: slice) -> np.ndarray:
        piece = np.broadcast_to(array, page.samples.shape)[..., channels]
        return piece[..., 0] if piece.shape[2] == 1 else piece

    def marks(array: np.ndarray | None, channels: slice) -> np.ndarray | None:
        return piece if array is not None and (piece := part(array, channels)).any() else None

    def layer(channels: slice) -> Layer:
        values, mask, bad = (
            part(page.samples, channels),
            marks(whole.missing, channels),
            marks(defects, channels),
        )
        unread = [marks for marks in (mask, bad) if marks is not None]
        is_empty = bool(unread) and bool(np.logical_or.reduce(unread).all())
        return Layer(
            values, -1 if values.ndim == 3 else None, mask, bad, page.stated_maximum, is_empty
        )

    return list(map(layer, layer_channels(page, bands=bands)))


def merged(page: Page, arrays: Sequence[np.ndarray], *, bands: bool = False) -> Page:
    """Undo `split`, with new values for its layers."""
    channels = np.r_[*layer_channels(page, bands=bands)]
    if len(channels) == page.samples.shape[2]:
        return replace(page, samples=with_pixels(_as_bands(page), np.dstack(arrays)).samples)
    without_alpha = _as_bands(replace(page, samples=page.samples[..., channels]))
    samples = page.samples.copy()
    samples[..., channels] = with_pixels(without_alpha, np.dstack(arrays)).samples
    return replace(page, samples=samples)


def _as_bands(page: Page) -> Page:
    return replace(page, colour=Colour.BANDS, extras=()) if page.extras else page
