"""The paper's two noise levels, in a sample whose Gaussian noise is the same at every level."""

from typing import NamedTuple

import numpy as np

from pwmf.blind.filling import smoothly_filled
from pwmf.blind.gaussian_level import GaussianLevel, Patches, gaussian_level
from pwmf.blind.impulses import MAX_P, remove_impulses
from pwmf.blind.isolated import are_soft, most_p
from pwmf.blind.sampling import flattest_blocks
from pwmf.blind.stuck import StuckLevel, end_values, find_stuck, is_at, is_bilevel, stuck_mask
from pwmf.core.scale import PEAK

# A few hot pixels can escape the sample, so a filter stays on guard even where none was seen.
_LEAST_P = 1e-4
_NOTABLE_P = 0.005
# Anything further out is an impulse however far it is, and would only cost precision.
_REACH = 8 * PEAK


class MixedNoise(NamedTuple):
    """Gaussian noise and impulses, on the filters' scale."""

    level: float
    certain_level: float
    """The part of that sigma which cannot be texture."""
    p: float
    """The share of all impulses, stuck or not."""
    random_p: float
    """The share of impulses to expect among the values that are not stuck."""
    stuck: list[StuckLevel]

    def with_at_most(self, random_p: float) -> "MixedNoise":
        """Return the same noise with no more random impulses than that."""
        excess = max(self.random_p - random_p, 0)
        return self._replace(p=max(self.p - excess, 0), random_p=self.random_p - excess)


def measure_mixture(
    blocks: np.ndarray, gaps: np.ndarray, level: float | None, p: float | None, faintest: float
) -> MixedNoise:
    """Estimate whichever of `level` and p is None. `gaps` marks values that were filled in."""
    stuck = [] if p == 0 else find_stuck(blocks)
    stuck_p = min(sum(at.share for at in stuck), MAX_P)
    known_p = None if p is None else max(p - stuck_p, 0) / (1 - stuck_p)
    bilevel = is_bilevel(known := blocks[~gaps])
    if bilevel:  # any other noise would have added values
        found, random_p = GaussianLevel(0.0, 0.0), known_p or 0.0
    else:
        found, random_p = _measure(blocks, gaps | stuck_mask(blocks, stuck), level, known_p)
    if level is None:
        level = found.likely if found.likely > _grain(faintest, random_p + stuck_p) else 0.0
    if p is None:
        p = stuck_p + (1 - stuck_p) * random_p
        # Where both of two values are common, a lone dot may well be meant.
        if not (bilevel and known.size and 0.01 < np.mean(known == known.min()) < 0.99):
            random_p = max(random_p, _LEAST_P)
    return MixedNoise(level, found.certain, p, random_p, stuck)


def _measure(
    blocks: np.ndarray, missing: np.ndarray, level: float | None, p: float | None
) -> tuple[GaussianLevel, float]:
    clipped = np.logical_or.reduce([is_at(blocks, end) for end in end_values(blocks)]) & ~missing
    clipped |= (np.abs(blocks) > _REACH) & ~missing
    blocks = smoothly_filled(np.clip(blocks, -_REACH, _REACH), missing)
    chosen = flattest_blocks(blocks, clipped)
    p_range = (0.0, most_p(blocks, missing)) if p is None else (p, p)
    restored, p = remove_impulses(blocks[chosen], missing[chosen], level, p_range)
    if (
        level is None
        and p > max(p_range[0], _NOTABLE_P)
        and are_soft(blocks[chosen], restored, missing[chosen])
    ):
        restored, p = remove_impulses(blocks[chosen], missing[chosen], level, (0.0, 0.0))
    return gaussian_level(Patches.of(restored, clipped[chosen]).flattest()), p


def _grain(faintest: float, p: float) -> float:
    """Fainter noise than this cannot be told from a picture's own grain and missed impulses."""
    return min(faintest + 8 * p, 4.0)
