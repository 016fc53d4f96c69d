"""Two files as arrays in the same units, so that they can be compared."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pwmf.core.errors import InputError
from pwmf.files.conversion import as_displayed
from pwmf.files.picture import Page
from pwmf.files.reading import read_picture
from pwmf.files.span import USUAL_FLOAT_TOPS, Span, page_spans


class Pair(NamedTuple):
    """Two pages in the clean one's units, with a note if the other had to be scaled."""

    clean: np.ndarray
    other: np.ndarray
    peak: float
    note: str | None


def comparable_pages(clean: Path, other: Path, data_range: float | None) -> Iterator[Pair]:
    """Pair the pages of two files. `data_range` is that of the clean one."""
    firsts, seconds = read_picture(clean).pages, read_picture(other).pages
    if len(firsts) != len(seconds):
        raise InputError(f"{clean} has {len(firsts)} pages, but {other} has {len(seconds)}")
    spans = zip(page_spans(firsts), page_spans(seconds), strict=True)
    for first, second, (span, other_span) in zip(firsts, seconds, spans, strict=True):
        if _share_units(first, span, second, other_span):
            other_span = span
        first, span = as_displayed(first, span)
        second, other_span = as_displayed(second, other_span)
        if first.pixels.shape[:2] != second.pixels.shape[:2] or not _mixable(first, second):
            raise InputError(f"{clean} is {_shape(first)}, but {other} is {_shape(second)}")
        values, note = second.pixels, None
        if other_span != span:
            values = (values.astype(np.float64) - other_span.low) * span.width / other_span.width
            values += span.low
            note = f"its range, {other_span}, was scaled to {span}"
        reference, values = np.broadcast_arrays(first.pixels, values)
        yield Pair(reference, values, float(data_range or span.width), note)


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
    rows, columns = page.samples.shape[:2]
    return f"{columns} x {rows} {page.colour}"
