"""Which values of a file stand for black and for white."""

from collections.abc import Callable, Iterator

import numpy as np

from pwmf.core.scale import Span, nominal_span
from pwmf.files.picture import Picture, Replay

Spans = Callable[[int], Span]
"""Gives the span of a page from its number."""


def page_spans(picture: Picture, data_range: float | None = None) -> Spans:
    """Pages with the same kind of sample share a span. They are read only if it is asked for."""
    known: dict[str, Span] = {}

    def images(depth: str) -> Iterator[np.ndarray]:
        for page in picture.pages:
            if page.depth == depth:
                missing = np.ma.nomask if page.missing is None else page.missing
                yield np.ma.masked_array(page.pixels, missing)

    def span_of(number: int) -> Span:
        page = picture.outlines[number]
        if page.depth not in known:
            alike = Replay(lambda: images(page.depth))
            known[page.depth] = nominal_span(alike, page.samples.dtype, page.maximum, data_range)
        return known[page.depth]

    return span_of
