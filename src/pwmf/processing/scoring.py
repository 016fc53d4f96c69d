"""Scoring one file against another, over the pixels that are data in both."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from pwmf.api.ssim import ssim
from pwmf.core.checks import check_integer
from pwmf.core.errors import InputError
from pwmf.core.scale import USUAL_FLOAT_TOPS, Span
from pwmf.core.scores import SSIM_WINDOW, psnr
from pwmf.files.conversion import as_displayed, filled
from pwmf.files.image_file import ImageFile, Page
from pwmf.files.layers import page_spans
from pwmf.files.reading import read_image_file
from pwmf.processing.reading import ReadOptions
from pwmf.processing.records import Record


class ComparablePages(NamedTuple):
    """Two pages in the clean one's units, with a note if the other had to be scaled."""

    clean: np.ndarray
    other: np.ndarray
    missing: np.ndarray
    """True where either page has no data."""
    peak: float
    note: str | None


def comparable_pages(
    clean: Path, firsts: ImageFile, other: Path, seconds: ImageFile, data_range: float | None
) -> Iterator[ComparablePages]:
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
        yield ComparablePages(reference, values, missing, float(data_range or span.width), note)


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


def score_files(clean: Path, restored: Path, reading: ReadOptions, border: int) -> Record:
    """Return the scores of each pair of pages, and their means."""
    firsts, seconds = reading.read(clean), read_image_file(restored, reading.hdus or ())
    pages, notes, left_out = [], [], 0
    for pair in comparable_pages(clean, firsts, restored, seconds, reading.data_range):
        pages.append(_scores_of(pair, border))
        left_out += int(pair.missing.sum())
        if pair.note and pair.note not in notes:
            notes.append(pair.note)
    means = {name: _mean_of(name, pages) for name in ("psnr", "ssim")}
    if means["psnr"] is None:
        raise InputError(f"no pixel is data in both {clean} and {restored}")
    if left_out:
        notes.append(f"{left_out:,} values that are not data in one file or both were left out")
    return {**means, "data_range": pages[0]["data_range"], "pages": pages, "notes": notes}


def _scores_of(pair: ComparablePages, border: int) -> Record:
    """Give PSNR unless nothing is data, and SSIM if a window fits on the data."""
    rows, columns = pair.clean.shape[:2]
    border = check_integer("border", border, 0, (min(rows, columns) - 1) // 2)
    inside = np.s_[border : rows - border, border : columns - border]
    clean, other, valid = pair.clean[inside], pair.other[inside], ~pair.missing[inside]
    scores: Record = {"data_range": pair.peak}
    if valid.any():
        values = clean[valid][np.newaxis], other[valid][np.newaxis]
        scores = {"psnr": psnr(*values, data_range=pair.peak)} | scores
    if min(clean.shape[:2]) < SSIM_WINDOW:
        return scores
    if valid.all():
        return scores | {"ssim": ssim(clean, other, data_range=pair.peak)}
    return scores | _ssim_around_gaps(clean, other, valid, pair.peak)


def _mean_of(name: str, pages: list[Record]) -> float | None:
    """The mean of a score over the pages that have data, if all of them have that score."""
    scored = [page for page in pages if "psnr" in page]
    complete = scored and all(name in page for page in scored)
    return fmean(page[name] for page in scored) if complete else None


def _ssim_around_gaps(
    clean: np.ndarray, other: np.ndarray, valid: np.ndarray, peak: float
) -> Record:
    """Average over the windows that hold only data. That needs a map, which our kernel lacks."""
    from scipy.ndimage import minimum_filter
    from skimage.metrics import structural_similarity

    whole = minimum_filter(valid, (SSIM_WINDOW, SSIM_WINDOW, 1), mode="constant")
    if not whole.any():
        return {}
    options = {"gaussian_weights": True, "use_sample_covariance": False, "channel_axis": -1}
    _, similarity = structural_similarity(clean, other, data_range=peak, full=True, **options)
    return {"ssim": float(similarity[whole].mean())}
