"""The law of a frame that has so few counts that many of its values are zero."""

import numpy as np

from pwmf.blind.gaussian_level import Patches
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.spectrum import smoothed_noise
from pwmf.blind.windows import window_sum

_LEAST_ZEROS = 0.05
"""In a patch of counts, this share of the values is zero up to a mean of three."""
_LEAST_PATCHES = 16


def counting_law(blocks: np.ndarray, step: float, unit: float) -> NoiseLaw | None:
    """Return the law of a sample whose least value is a count of zero, or else None.

    `step` is the least difference between two values, and `unit` is a difference of 1 in the image.
    """
    zero = float(blocks.min())
    is_zero = blocks == zero
    if _has_single_counts((blocks - zero) / unit):
        return NoiseLaw(unit, 0.0, zero)
    if not _LEAST_ZEROS / 5 < is_zero.mean() < 1 or _has_salt(blocks, 1 - is_zero.mean()):
        return None
    patches = Patches.of(blocks - np.float32(zero), is_zero)
    lit = patches.chosen(patches.clipped < 1)
    dim = lit.chosen(lit.clipped > _LEAST_ZEROS)
    if len(dim.level) < max(_LEAST_PATCHES, len(lit.level) / 10) or not _is_white(dim):
        return None
    gain = float(np.median(dim.middle / dim.level))
    if not _follows_poisson(dim, lit, gain, step):
        return None
    if found := smoothed_noise(lit):
        level, variance, _ = found[1].T
        return NoiseLaw(float(np.median(variance / level)), 0.0, zero, found[0])
    return NoiseLaw(gain, 0.0, zero)


def _has_single_counts(counts: np.ndarray) -> bool:
    """Too few for any statistics, they are known by being ones that mostly stand alone."""
    is_lit = counts > 0
    if not 0 < is_lit.mean() < _LEAST_ZEROS:
        return False
    is_single = (abs(counts - 1) < 1e-3) & (window_sum(is_lit.astype(np.uint8), 1) == 1)
    return bool(2 * np.count_nonzero(is_single) > np.count_nonzero(is_lit))


def _has_salt(blocks: np.ndarray, lit_share: float) -> bool:
    """Counts pile up at their greatest value only if they are too few for two to meet."""
    expected_twos = blocks.size * lit_share**2 / 2
    return bool(np.mean(blocks == blocks.max()) > lit_share / 10 and expected_twos > 10)


def _is_white(patches: Patches) -> bool:
    """The spectrum of strokes falls all the way. That of noise is level in one half at least."""
    lower, higher = (patches.low, patches.middle), (patches.middle, patches.high)
    first, second = np.median(lower / np.maximum(higher, 1e-12), axis=1)
    return bool(first < 2 or second < 1.5)


def _follows_poisson(dim: Patches, lit: Patches, gain: float, step: float) -> bool:
    """At a mean of m counts, exp(-m) of the values are zero, and the variance is m.

    Pepper makes more zeros than that, and clipped noise does not grow with the level. On an even
    field no growth can be seen, so one count must then be about one step of the values.
    """
    bright = lit.chosen(lit.level >= np.quantile(lit.level, 0.98))
    has_its_zeros = np.median(dim.level / -np.log(dim.clipped)) < 1.25 * gain
    grows = np.median(bright.middle / bright.level) > gain / 2.5
    is_even = bright.level.mean() < 3 * np.median(dim.level)
    return bool(has_its_zeros and grows and (gain < 2 * step or not is_even))
