"""Scoring one file against another, over the pixels that are data in both."""

from pathlib import Path
from statistics import fmean

import numpy as np

from pwmf.api.ssim import ssim
from pwmf.core.checks import check_integer
from pwmf.core.errors import InputError
from pwmf.core.scores import SSIM_WINDOW, psnr
from pwmf.files.pairing import Pair, comparable_pages
from pwmf.files.reading import read_picture
from pwmf.processing.intake import Intake
from pwmf.processing.records import Record


def score_files(clean: Path, restored: Path, intake: Intake, border: int) -> Record:
    """Return the scores of each pair of pages, and their means."""
    firsts, seconds = intake.read(clean), read_picture(restored, intake.hdus or ())
    pages, notes, left_out = [], [], 0
    for pair in comparable_pages(clean, firsts, restored, seconds, intake.data_range):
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


def _scores_of(pair: Pair, border: int) -> Record:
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
