"""The pages of a series under one analysis of their noise, and the pixels that are bad in all."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pwmf.blind.filling import fill_planes
from pwmf.blind.noise_analysis import NoiseAnalysis
from pwmf.blind.outliers import remove_outliers
from pwmf.blind.sampling import Sample
from pwmf.blind.windows import window_sum

LEAST_PAGES = 3
"""With fewer, a defect cannot be told from a cosmic ray."""

_THROUGHOUT = 0.75
"""The share of the pages in which a defect shows. A passing star can hide it in the others."""
_LEAST_VARIANCE_SHARE = 0.25
"""Of one page's noise. What is fainter than five deviations of this is left to the filter."""
_STEADY_BY_CHANCE = 1e-7
_AREA_RADIUS = 4
_LEAST_GLOW = 0.02
"""Of a saturated value's height. The values around it vary by more than this."""


def page_analysis(
    shared: NoiseAnalysis,
    grey_values: np.ndarray,
    missing: np.ndarray | None,
    defects: np.ndarray | None,
    threads: int,
) -> NoiseAnalysis:
    """Return a series' analysis with one page's grey values, whose outliers are filled in."""
    outliers = np.zeros(grey_values.shape, bool)
    if defects is not None and defects.shape == grey_values.shape:
        marks, filled = defects > 0, grey_values.copy()
        fill_planes(filled, marks, threads)
        # Under a passing star, filling in a faint defect would do more harm than the defect does.
        outliers[marks] = abs(grey_values[marks] - filled[marks]) < defects[marks]
        if missing is not None:
            outliers &= ~missing
        np.copyto(grey_values, filled, where=outliers)
    if shared.criteria:
        outliers |= remove_outliers(grey_values, missing, shared.criteria, threads)
    return shared._replace(grey_values=grey_values, outliers=outliers)


def roughness(analysis: NoiseAnalysis) -> float:
    """A quick measure of the grain after the transform, which pages of one kind have in common."""
    blocks = analysis.stabiliser.forward(Sample(analysis.grey_values).of(analysis.grey_values))
    bends = np.abs(np.diff(np.diff(blocks, axis=1), axis=2)).ravel()
    return float(np.sort(bends)[: 3 * len(bends) // 4 + 1].mean()) if bends.size else 0.0


def find_defects(pages: Sequence[np.ndarray], shared: NoiseAnalysis, threads: int) -> np.ndarray:
    """Return how large an error each defect can explain, and 0 for the values that are sound.

    The pages are on the analysis's scale.
    Cosmic rays and moving things are not in the pages' median. A star that stands still is, but it
    is as soft there as in each page, so the test for the outliers of one frame keeps it.
    """
    if len(pages) < LEAST_PAGES or not shared.criteria:
        return np.zeros_like(pages[0])
    median = np.empty_like(pages[0])
    for rows in np.array_split(np.arange(median.shape[1]), min(len(pages), median.shape[1])):
        median[:, rows] = np.median([page[:, rows] for page in pages], axis=0)
    law = shared.criteria.law.times(max(np.pi / 2 / len(pages), _LEAST_VARIANCE_SHARE))
    ground = median.copy()
    criteria = shared.criteria._replace(gain=law.gain, floor=law.floor)
    suspects = remove_outliers(ground, None, criteria, threads)

    excess, votes = (median - ground)[suspects], 0
    for page in pages:
        fill_planes(filled := page.copy(), suspects, threads)
        votes += (page - filled)[suspects] * excess > excess**2 / 2
    chance = criteria.deviations * shared.criteria.law.deviation(median[suspects])
    defects = np.zeros_like(median)
    defects[suspects] = (2 * abs(excess) + chance) * (votes >= _THROUGHOUT * len(pages))
    defects[_stuck(pages, median, suspects)] = np.inf
    return defects


def _stuck(pages: Sequence[np.ndarray], median: np.ndarray, suspects: np.ndarray) -> np.ndarray:
    """Mark values that never change, where their neighbours change too often for that to be chance.

    A wide area that never changes is a border or a gap, and one with a glow around it is saturated.
    """
    changes = np.zeros(pages[0].shape, np.float32)
    for before, after in pairwise(pages):
        changes += before != after
    is_steady = changes == 0
    live = window_sum((~is_steady).astype(np.float32), _AREA_RADIUS)
    in_area = window_sum((live == 0).astype(np.uint8), _AREA_RADIUS) > 0
    # The 1 stands for the changes that were not seen, in a short series.
    repeats = 1 - window_sum(changes, _AREA_RADIUS) / (live * (len(pages) - 1) + 1)
    values = np.where(is_steady, 0, median.astype(np.float64))
    mean, square = (
        window_sum(powers, _AREA_RADIUS) / np.maximum(live, 1) for powers in (values, values**2)
    )
    height, glow = median - mean, np.sqrt(np.maximum(square - mean**2, 0))
    is_saturated = (height > glow) & (glow > _LEAST_GLOW * height) & ~suspects
    return is_steady & (repeats ** (len(pages) - 1) < _STEADY_BY_CHANCE) & ~in_area & ~is_saturated
