"""Two files as arrays in the same units, so that they can be compared."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmf.core.errors import InputError
from pwmf.core.scale import USUAL_FLOAT_TOPS, Span
from pwmf.files.conversion import as_displayed, filled
from pwmf.files.picture import Page, Picture
from pwmf.files.span import page_spans


class Pair(NamedTuple):
    """Two pages in the clean one's units, with a note if the other had to be scaled."""

    clean: np.ndarray
    other: np.ndarray
    missing: np.ndarray
    """True where either page has no data."""
    peak: float
    note: str | None


def comparable_pages(
    clean: Path, firsts: Picture, other: Path, seconds: Picture, data_range: float | None
) -> Iterator[Pair]:
    """Pair the pages of two files. A lone clean page goes with each of the other's.

    `data_range` is that of the clean file.
    """
    count, other_count = len(firsts.outlines), len(seconds.outlines)
    if count not in (1, other_count):
        raise InputError(f"{clean} has {count} pages, but {other} has {other_count}")
    spans, other_spans = page_spans(firsts), page_spans(seconds)
    cleans = firsts.pages if count > 1 else [*firsts.pages] * other_count
    for number, (first, second) in enumerate(zip(cleans, seconds.pages, strict=True)):
        span = spans(number % count)
        other_span = span if first.depth == second.depth else other_spans(number)
        if _share_units(first, span, second, other_span):
            other_span = span
        first, span = as_displayed(first, span)
        second, other_span = as_displayed(second, other_span)
        if first.pixels.shape[:2] != second.pixels.shape[:2] or not _mixable(first, second):
            raise InputError(f"{clean} is {_shape(first)}, but {other} is {_shape(second)}")
        values, note = filled(second, other_span.low), None
        if other_span != span:
            values = (values - other_span.low) * span.width / other_span.width
            values += span.low
            note = f"its range, {other_span}, was scaled to {span}"
        reference, values = np.broadcast_arrays(filled(first, span.low), values)
        missing = np.zeros(reference.shape, bool)
        for page in (first, second):
            if page.missing is not None:
                missing |= page.missing
        yield Pair(reference, values, missing, float(data_range or span.width), note)


def _share_units(clean: Page, span: Span, other: Page, other_span: Span) -> bool:
    """A range that was read from values is no sign of other units: noise moves it."""
    if clean.depth == other.depth:
        return True
    if other.maximum is None:
        return other_span.low != 0 or other_span.width not in USUAL_FLOAT_TOPS
    return clean.maximum is None and 0.5 < other_span.width / span.width < 2


def _mixable(first: Page, second: Page) -> bool:
    """Grey can be compared with RGB, which is how some formats store it."""
    counts = {first.pixels.shape[2], second.pixels.shape[2]}
    return len(counts) == 1 or counts == {1, 3}


def _shape(page: Page) -> str:
    return f"{page.size} {page.colour}"
