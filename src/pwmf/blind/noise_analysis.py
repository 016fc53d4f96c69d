"""All that a blind run needs to know about an image's noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pwmf.blind.gaussian_level import GaussianLevel, gaussian_level
from pwmf.blind.impulses import MAX_P, remove_impulses
from pwmf.blind.isolated import most_p
from pwmf.blind.sampling import flattest_blocks, sample_blocks, snapped
from pwmf.blind.stuck import (
    StuckLevel,
    end_values,
    filled,
    find_stuck,
    is_at,
    is_bilevel,
    stuck_mask,
)
from pwmf.core.checks import check_p, check_sigma
from pwmf.core.planes import Planes
from pwmf.core.scale import PEAK

# A few hot pixels can escape the sample, so a filter stays on guard even where none was seen.
_LEAST_P = 1e-4
_ZOOMS = (256, 64, 16, 4)
# Anything further out is an impulse however far it is, and would only cost precision.
_REACH = 8 * PEAK


class NoiseAnalysis(NamedTuple):
    """An image's noise, as given or else as estimated."""

    planes: Planes
    """The image, on the scale that its content calls for."""
    sigma: float
    """In the image's own units."""
    p: float
    """The share of all impulses, stuck or not."""
    random_p: float
    """The share of impulses to expect among the values that are not stuck."""
    stuck: list[StuckLevel]
    certain_level: float
    """The part of sigma that cannot be texture, on the planes' scale."""


def check_given(sigma: float | None, p: float | None) -> tuple[float | None, float | None]:
    """Return sigma and p checked, where they are not None."""
    return None if sigma is None else check_sigma(sigma), None if p is None else check_p(p)


def analyse_noise(planes: Planes, sigma: float | None, p: float | None) -> NoiseAnalysis:
    """Estimate whichever of sigma and p is None."""
    sample, zoom = sample_blocks(planes.values), _zoom(planes.values)
    blocks = snapped(sample) * zoom
    if zoom > 1:
        planes = replace(planes, values=planes.values * zoom, unit=planes.unit / zoom)
    if not len(blocks):
        return NoiseAnalysis(planes, sigma or 0.0, p or 0.0, p or 0.0, [], 0.0)

    stuck = [] if p == 0 else find_stuck(blocks)
    stuck_p = min(sum(level.share for level in stuck), MAX_P)
    known_level = None if sigma is None else sigma / planes.unit
    known_p = None if p is None else max(p - stuck_p, 0) / (1 - stuck_p)
    level, random_p = _measure(blocks, stuck, known_level, known_p)
    if sigma is None:
        sigma = level.likely * planes.unit if level.likely > _grain(random_p + stuck_p) else 0.0
    if p is None:
        p = stuck_p + (1 - stuck_p) * random_p
        if not _is_line_art(blocks):
            random_p = max(random_p, _LEAST_P)
    # The levels were found on the snapped sample, and are wanted on the image.
    stuck = [at._replace(value=float(sample[is_at(blocks, at.value)][0]) * zoom) for at in stuck]
    return NoiseAnalysis(planes, sigma, p, random_p, stuck, level.certain)


def _measure(
    blocks: np.ndarray, stuck: list[StuckLevel], level: float | None, p: float | None
) -> tuple[GaussianLevel, float]:
    missing = stuck_mask(blocks, stuck)
    if is_bilevel(blocks):  # any other noise would have added values
        return GaussianLevel(0.0, 0.0), p or 0.0
    clipped = np.logical_or.reduce([is_at(blocks, end) for end in end_values(blocks)]) & ~missing
    blocks = filled(np.clip(blocks, -_REACH, _REACH), missing)
    chosen = flattest_blocks(blocks, clipped)
    p_range = (0.0, most_p(blocks, missing)) if p is None else (p, p)
    restored, p = remove_impulses(blocks[chosen], missing[chosen], level, p_range)
    return gaussian_level(restored, clipped[chosen]), p


def _is_line_art(blocks: np.ndarray) -> bool:
    """Whether there are two values, both common, so that a lone dot may well be meant."""
    return is_bilevel(blocks) and 0.01 < np.mean(blocks == blocks.min()) < 0.99


def _grain(p: float) -> float:
    """Fainter noise than this cannot be told from a picture's own grain and missed impulses."""
    return min(1 + 8 * p, 4.0)


def _zoom(values: np.ndarray) -> int:
    """The gain that suits data of fewer bits than its scale has, hot pixels aside."""
    below_top = np.max(values, where=values < values.max(), initial=0)
    reach = max(below_top, -values.min())
    return next((zoom for zoom in _ZOOMS if 1 <= reach * zoom <= PEAK * (1 + 1e-6)), 1)
