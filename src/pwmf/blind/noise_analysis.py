"""All that a blind run needs to know about an image's noise."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pwmf.blind.content_range import LEAST_DENSE_P, ContentRange, content_range
from pwmf.blind.filling import smoothly_filled
from pwmf.blind.gaussian_level import GaussianLevel, Patches, gaussian_level
from pwmf.blind.impulses import MAX_P, are_soft, most_p, remove_impulses
from pwmf.blind.noise_law import (
    IDENTITY,
    NoiseLaw,
    Stabiliser,
    counting_law,
    limited_by_changes,
    measure_law,
)
from pwmf.blind.optics import USUAL_SOFTNESS, least_softness
from pwmf.blind.outliers import remove_outliers
from pwmf.blind.photographs import processed_grain
from pwmf.blind.sampling import Sample, flattest_blocks
from pwmf.blind.spots import Criteria
from pwmf.blind.stuck import StuckValue, end_values, find_stuck, is_at, is_bilevel, stuck_mask
from pwmf.core.noise_model import WHITE, NoiseModel
from pwmf.core.planes import Scale, to_grey_values
from pwmf.core.scale import PEAK
from pwmf.core.streams import spread

# The paper's two noise levels, in a sample whose Gaussian noise is the same at every brightness.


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
    stuck: list[StuckValue]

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
    """Fainter noise than this cannot be told from an image's own grain and missed impulses."""
    return min(faintest + 8 * p, 4.0)


# The whole analysis.


# The noise is put between these levels, at which the filters' defaults serve best.
_LEAST_SIGMA, MOST_SIGMA = 2.0, 20.0
_FAINTEST_GIVEN, _GREATEST_LEVEL = 1e-4, 1e6
# A clean 8-bit photograph has grain of up to this many steps, and highlights that look like spots.
_PLAIN_GRAIN = 1.6
_FINE_STEP = 0.5
_PAIRS_OF_PAGES = 3
# Where the clear outliers can be found, what else looks like impulses is mostly texture.
_MISSED_PER_FOUND = 1.5


class NoiseAnalysis(NamedTuple):
    """An image's noise, as given or else as estimated."""

    scale: Scale
    grey_values: np.ndarray
    """The image on that scale, with its clear outliers filled in."""
    outliers: np.ndarray
    stabiliser: Stabiliser
    """Takes those grey values to the ones that are filtered."""
    mixture: MixedNoise
    """The noise that is left in them."""
    law: NoiseLaw
    """The law of the grain, on that scale."""
    softness: float
    """What is softer than this came through the optics."""
    criteria: Criteria | None
    """What was taken for an outlier, if any were looked for."""
    dense: bool
    sigma: float
    """In the image's own units, at its mean brightness."""
    p: float
    """The share of all outliers and impulses."""
    model: NoiseModel
    step: float
    """The least difference between two values, on the scale."""

    @property
    def unit(self) -> float:
        """One of the filtered grey values in the image's own units, at its mean brightness."""
        if self.stabiliser.curvature and self.sigma:
            return self.sigma / self.mixture.level
        return self.scale.unit / self.stabiliser.slope


class GivenNoise(NamedTuple):
    """What the user has said. A level that is None is to be estimated."""

    sigma: float | None
    p: float | None
    sensitivity: float
    model: NoiseModel | None = None
    """The Gaussian noise at each brightness, in place of sigma."""

    @property
    def grain(self) -> NoiseModel | None:
        """The Gaussian noise, in whichever way it was given."""
        return self.model if self.sigma is None else NoiseModel(0.0, self.sigma, 0.0)


def analyse_noise(
    planes: np.ndarray,
    missing: np.ndarray | None,
    extent: tuple[float, float],
    known: GivenNoise,
    threads: int,
    pages: Sequence[np.ndarray] = (),
) -> NoiseAnalysis:
    """Find the scale, the noise and the clear outliers of planes in any units.

    If the planes are taken from a series, `pages` has some of its pages, in order.
    """
    sample = Sample(planes, missing)

    def attempt(may_be_dense: bool) -> NoiseAnalysis:
        content = content_range(sample.of(planes), may_be_dense=may_be_dense)
        scale = Scale(content.black, content.width / PEAK)
        grey_values = to_grey_values(planes, scale, extent, threads)

        def sampled(page: np.ndarray) -> np.ndarray:
            return to_grey_values(Sample(page).of(page), scale, extent, 1)

        firsts = spread(len(pages) - 1, _PAIRS_OF_PAGES) if pages else []
        pairs = ((sampled(pages[k]), sampled(pages[k + 1])) for k in firsts)
        return _analyse_grey_values(
            grey_values, missing, sample, pairs, content, scale, known, threads
        )

    analysis = attempt(may_be_dense=True)
    # The edges in an image can pass for impulses in the first, quick look.
    mistaken = analysis.dense and analysis.p < LEAST_DENSE_P
    return attempt(may_be_dense=False) if mistaken else analysis


def _analyse_grey_values(
    grey_values: np.ndarray,
    missing: np.ndarray | None,
    sample: Sample,
    pairs_of_pages: Iterable[tuple[np.ndarray, np.ndarray]],
    content: ContentRange,
    scale: Scale,
    known: GivenNoise,
    threads: int,
) -> NoiseAnalysis:
    given, p = known.grain, known.p
    step, darkest = content.step / scale.unit, (content.darkest - scale.black) / scale.unit
    blocks, faintest = sample.of(grey_values), min(step, 1.0)
    gaps = np.zeros(blocks.shape, bool) if missing is None else sample.of(missing)
    # Two values and no more are line art, which has no noise but perhaps salt and pepper.
    graded = not (sample.is_empty or is_bilevel(blocks[~gaps]))
    processed = None
    if given:
        law = _on_scale(given, scale, darkest, blocks)
    elif not sample.is_empty and (counted := counting_law(blocks, step, 1 / scale.unit)):
        law = counted
    elif graded and not content.dense:
        law = measure_law(blocks, gaps, darkest, step)
        if law.at(PEAK / 2) < (_PLAIN_GRAIN * step) ** 2:
            law = (processed := processed_grain(blocks, darkest, step)) or law
    else:
        law = NoiseLaw(0.0, 0.0, darkest)
    dense = content.dense and not law.counts
    grain = 0.0 if dense and not law.gain else law.at(PEAK / 2) ** 0.5
    # In a clean image, and among dense impulses, only values far outside are beyond doubt.
    beyond_only = bool(processed) or (grain < _PLAIN_GRAIN * faintest and not law.counts)

    outliers, softness, criteria = np.zeros(grey_values.shape, bool), USUAL_SOFTNESS, None
    if p != 0 and (graded or law.counts):
        floored = law if law.counts else law._replace(floor=max(law.floor, faintest**2))
        softness = USUAL_SOFTNESS if dense else least_softness(blocks, floored)
        criteria = Criteria.of(floored, softness, known.sensitivity, beyond_only=beyond_only)
        outliers = remove_outliers(grey_values, missing, criteria, threads)
    count = grey_values.size - (0 if missing is None else np.count_nonzero(missing))
    removed = float(np.count_nonzero(outliers) / max(count, 1))
    left = None if p is None else min(max(p - removed, 0) / max(1 - removed, 1e-3), 1)

    # Only now, as an outlier must stand out of a fixed pattern too.
    in_one_page, law = law, law if given else limited_by_changes(law, pairs_of_pages, step)
    has_grain = law.counts or grain > (_FAINTEST_GIVEN if given else faintest)
    stabiliser = _stabiliser(law) if has_grain else IDENTITY
    blocks, fitted = sample.of(grey_values), stabiliser.level_of(law)
    is_measured = given or stabiliser.curvature or law.spectrum != WHITE or law != in_one_page
    level = fitted if is_measured else None
    if sample.is_empty or law.counts:
        mixture = MixedNoise(level or 0.0, 0.0, left or 0.0, left or 0.0, [])
    else:
        stable, gaps = stabiliser.forward(blocks), gaps | sample.of(outliers)
        mixture = measure_mixture(stable, gaps, level, left, faintest * stabiliser.slope)
        if not mixture.level and not stabiliser.is_identity and step < _FINE_STEP:
            mixture = mixture._replace(level=fitted)
        if p is None and not beyond_only:
            mixture = mixture.with_at_most(_MISSED_PER_FOUND * removed)

    if not stabiliser.curvature:
        law = law._replace(gain=0.0, floor=(mixture.level / stabiliser.slope) ** 2)
    sigma = math.sqrt(law.at(float(np.clip(blocks, 0, PEAK).mean()))) * scale.unit
    if given and not given.gain:
        sigma = given.read_noise
    bias = scale.black + law.darkest * scale.unit
    read_noise = law.floor**0.5 * scale.unit if law.gain else sigma
    gain = float(law.gain * scale.unit)
    model = known.model or NoiseModel(gain, float(read_noise), float(bias), law.spectrum)
    p = removed + (1 - removed) * mixture.p if p is None else p
    return NoiseAnalysis(
        scale,
        grey_values,
        outliers,
        stabiliser,
        mixture,
        law,
        softness,
        criteria,
        dense,
        sigma,
        p,
        model,
        step,
    )


def _on_scale(model: NoiseModel, scale: Scale, darkest: float, blocks: np.ndarray) -> NoiseLaw:
    """The line starts no lower than the signal does, since a distant start costs precision."""
    gain, read_noise = (min(value / scale.unit, _GREATEST_LEVEL) for value in model[:2])
    if not gain:
        return NoiseLaw(0.0, read_noise**2, darkest, model.spectrum)
    bias = min((model.bias - scale.black) / scale.unit, _GREATEST_LEVEL)
    if not read_noise and is_at(blocks.min(), bias):
        return NoiseLaw(gain, 0.0, bias, model.spectrum)
    floor = read_noise**2 + gain * max(darkest - bias, 0)
    return NoiseLaw(gain, min(floor, _GREATEST_LEVEL**2), max(bias, darkest), model.spectrum)


def _stabiliser(noise: NoiseLaw) -> Stabiliser:
    """Spread the signal over 0-255, as far as that leaves its noise at a level to filter."""
    ends = np.array([0, PEAK], np.float32)
    low, high = Stabiliser.of(noise, 1.0, 0.0).forward(ends).tolist()
    sigma = min(max(PEAK / (high - low), _LEAST_SIGMA), MOST_SIGMA)
    return Stabiliser.of(noise, sigma, max(PEAK - sigma * (high - low), 0) / 2 - sigma * low)
