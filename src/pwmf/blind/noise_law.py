"""The law of the noise: its variance at each brightness, and its spectrum.

The variance is that of Foi, Trimeche, Katkovnik and Egiazarian's Poissonian-Gaussian model (2008).
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pwmf.blind.gaussian_level import Patches, gaussian_level
from pwmf.blind.spectrum import smoothed_noise
from pwmf.blind.windows import local_median, local_minimum, window_sum
from pwmf.core.noise_model import WHITE, Spectrum
from pwmf.core.planes import block_rows
from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_row_block

_SPIKE_DEVIATIONS = 7.0
_ROUNDING = 0.35  # rounding alone makes noise of 0.29 steps
_PILED_UP = 0.75
_MOST_CLIPPED = 0.03
_LEAST_USABLE_SHARE = 0.2
_BINS = 8
_LEAST_PATCHES = 16
# A bin's variance is known to this share at best, however many patches it has.
_LEAST_ERROR = 0.04
_HIGH_FREQUENCIES = 15
_LEAST_GROWTH, _LEAST_SIGNIFICANCE = 1.2, 1.5
"""A gain is kept if the variance grows by this factor, and by so many standard errors."""
_LEAST_SKEWNESS, _MOST_SKEWNESS, _SMEAR_RATIO = -0.7, 1.0, 1.5
_FITS = 5
_PLAINLY_LESS, _LEAST_CHANGES = 0.8, 100
_QUARTILE_OF_CHANGES = 1.63
"""Three quarters of the differences between two standard normal variables are smaller."""
_CERTAIN_SHARE = 0.5


class NoiseLaw(NamedTuple):
    """The variance at a brightness x is `floor` + `gain` max(x - `darkest`, 0)."""

    gain: float
    floor: float
    darkest: float
    spectrum: Spectrum = WHITE

    @property
    def counts(self) -> bool:
        """Whether the values are so few counts that some are zero, and none of those is dead."""
        return self.gain > 0 and not self.floor

    def times(self, factor: float) -> "NoiseLaw":
        return self._replace(gain=self.gain * factor, floor=self.floor * factor)

    def at(self, brightness: float) -> float:
        return self.floor + self.gain * max(brightness - self.darkest, 0)

    def variance(self, brightness: np.ndarray) -> np.ndarray:
        return float(self.floor) + float(self.gain) * np.maximum(
            brightness - float(self.darkest), 0
        )

    def deviation(self, brightness: np.ndarray) -> np.ndarray:
        return np.sqrt(self.variance(brightness))


class _Bins(NamedTuple):
    """The flattest patches at each of several brightnesses."""

    brightness: np.ndarray
    high: np.ndarray
    middle: np.ndarray
    size: np.ndarray


def measure_law(blocks: np.ndarray, gaps: np.ndarray, darkest: float, step: float) -> NoiseLaw:
    """Fit a sample on the filters' scale. The gain is 0 unless the variance is seen to grow."""
    share = max(1 - float(gaps.mean()), 0.25)  # filled values have hardly any noise
    return _fitted_law(blocks, darkest, step).times(1 / share)


def limited_by_changes(
    law: NoiseLaw, pairs: Iterable[tuple[np.ndarray, np.ndarray]], step: float
) -> NoiseLaw:
    """Return a weaker law if samples of two pages differ by plainly less than this one allows.

    What stays the same from page to page is signal, however much it looks like grain.
    """
    changed = []
    for before, after in pairs if law.floor else ():
        has_changed = (before != after).mean(axis=(1, 2)) > 0.25  # not blank, saturated or copied
        changed.append(
            [
                values[has_changed].ravel()
                for values in (before, after, local_minimum(before + after) / 2)
            ]
        )
    before, after, areas = np.concatenate(changed, axis=1) if changed else np.empty((3, 0))
    brightness, changes = (before + after) / 2, abs(after - before) + step / 2

    def share_seen(among: np.ndarray) -> float:
        """The variance of some changes, as a share of the law's. It is 1 unless plainly less."""
        if np.count_nonzero(among) < _LEAST_CHANGES:
            return 1.0
        typical = np.quantile(changes[among] / law.deviation(brightness[among]), 0.75)
        share = float(typical) / _QUARTILE_OF_CHANGES
        return share**2 if share < _PLAINLY_LESS else 1.0

    law = law.times(share_seen(np.ones(brightness.shape, bool)))
    if not law.gain or brightness.size < _LEAST_CHANGES:
        return law
    # The gain rests on the few brightest patches, whose edges pass for noise.
    # Only areas are judged, since a hot pixel has less noise than light of its brightness.
    brightest = np.partition(areas, -_LEAST_CHANGES)[-_LEAST_CHANGES]
    is_bright = (areas > (law.darkest + brightest) / 2) & (before != after)
    share = share_seen(is_bright)
    if share == 1 or (bright := float(np.median(brightness[is_bright]))) <= law.darkest:
        return law
    return law._replace(gain=max(share * law.at(bright) - law.floor, 0) / (bright - law.darkest))


def _fitted_law(blocks: np.ndarray, darkest: float, step: float) -> NoiseLaw:
    smooth = local_median(blocks)
    patches = Patches.of(_without_spikes(blocks, smooth, step), _noiseless(blocks, step))
    usable = patches.clipped <= _MOST_CLIPPED
    inside = usable & (np.abs(patches.brightness - PEAK / 2) < 1.5 * PEAK)
    if inside.mean() > _LEAST_USABLE_SHARE:
        if law := _smoothed_law(patches.chosen(inside), darkest, step):
            return law
        # A very bright object is asked only if the rest of the signal shows no growth.
        for chosen in (inside, usable) if (usable != inside).any() else (inside,):
            if line := _shot_noise(patches.chosen(chosen), smooth, darkest):
                return line
        patches = patches.chosen(inside)
    flat = patches.flattest()
    variance = gaussian_level(flat).likely ** 2
    if variance < (_ROUNDING * step) ** 2:
        variance = 0.0
    # Finely graded values always have some noise, even where texture hides how much.
    least = min(flat.high.mean(), 1.0)
    return NoiseLaw(0.0, max(variance, least if least > (2 * step) ** 2 else 0), darkest)


def _shot_noise(patches: Patches, smooth: np.ndarray, darkest: float) -> NoiseLaw | None:
    bins = _bins(patches)
    if len(bins.brightness) < 3 or not bins.high.min() > 0:
        return None
    line = _white_line(bins, darkest)
    bright = float(np.quantile(patches.brightness, 0.9))
    return line if line and _level_spread(smooth) > line.at(bright) ** 0.5 else None


def _noiseless(blocks: np.ndarray, step: float) -> np.ndarray:
    """Mark blank areas and clipped values. A count of zero has about as many ones beside it."""
    marked = window_sum(np.abs(np.diff(blocks, axis=2, append=blocks[..., -1:])), 2) == 0
    for end in (blocks.min(), blocks.max()):
        at_end = blocks == end
        if np.count_nonzero(at_end) > _PILED_UP * np.count_nonzero(abs(blocks - end) < 1.5 * step):
            marked |= at_end
    return marked


def _without_spikes(blocks: np.ndarray, smooth: np.ndarray, step: float) -> np.ndarray:
    distance = np.abs(blocks - smooth)
    typical = np.maximum(window_sum(local_median(distance), 2) / 25, step / 2)
    return np.where(distance > _SPIKE_DEVIATIONS * typical, smooth, blocks)


def _level_spread(smooth: np.ndarray) -> float:
    """On an even field, faint outliers lift a patch's mean and its variance, but not its median."""
    count, rows, columns = smooth.shape
    cells = smooth[:, : rows // 8 * 8, : columns // 8 * 8].reshape(count, rows // 8, 8, -1, 8)
    return float(np.ptp(np.quantile(np.median(cells[:, :, ::2, :, ::2], (2, 4)), (0.005, 0.995))))


def _bins(patches: Patches) -> _Bins:
    """Half the edges divide the patches evenly and half their range, to reach rare bright parts."""
    order = np.argsort(patches.brightness, kind="stable")
    even = np.linspace(patches.brightness.min(), patches.brightness.max(), _BINS + 1)
    edges = {*np.linspace(0, len(order), _BINS + 1).astype(int)}
    edges |= {*np.searchsorted(patches.brightness[order], even)}
    rows, start = [], 0
    for edge in sorted(edges):
        if edge - start >= _LEAST_PATCHES:
            flat, start = patches.chosen(order[start:edge]).flattest(_LEAST_PATCHES // 2), edge
            rows.append(
                (flat.brightness.mean(), flat.high.mean(), flat.middle.mean(), len(flat.high))
            )
    return _Bins(*np.reshape(rows, (-1, len(_Bins._fields))).T)


def _white_line(bins: _Bins, darkest: float) -> NoiseLaw | None:
    """A bin counts for less the more its spectrum falls, which is the mark of texture."""
    excess = np.maximum(bins.middle / bins.high - 1, 0)
    if np.count_nonzero(excess < _CERTAIN_SHARE) < 2:
        return None
    chance = np.sqrt(2 / (_HIGH_FREQUENCIES * bins.size))
    variance = bins.high / (1 + np.maximum(excess - chance, 0))
    return _growing_line(
        bins.brightness, variance, np.hypot(_LEAST_ERROR + chance, excess), darkest
    )


def _smoothed_law(patches: Patches, darkest: float, step: float) -> NoiseLaw | None:
    if not (found := smoothed_noise(patches)) or _may_be_text(patches, found[0]):
        return None
    brightness, variance, count = found[1].T
    line = _growing_line(brightness, variance, _LEAST_ERROR + 0.5 / np.sqrt(count), darkest)
    line = line or NoiseLaw(0.0, float(np.median(variance)), darkest)
    return line._replace(spectrum=found[0]) if variance.min() > (_ROUNDING * step) ** 2 else None


def _may_be_text(patches: Patches, spectrum: Spectrum) -> bool:
    """Text has an even, falling spectrum too, but its strokes are all darker or all brighter.

    Counts lean to the bright side as well. Where they lean as far, only a scanner's smear, which
    is along one axis, tells them from text.
    """
    skewness, widths = np.median(patches.skewness), sorted(spectrum[:2])
    is_smear = widths[1] > _SMEAR_RATIO * widths[0]
    return bool(skewness < _LEAST_SKEWNESS or (skewness > _MOST_SKEWNESS and not is_smear))


def _growing_line(
    brightness: np.ndarray, variance: np.ndarray, error: np.ndarray, darkest: float
) -> NoiseLaw | None:
    """Fit by reweighted least squares. `error` is each variance's relative uncertainty."""
    terms = np.stack([np.ones_like(brightness), np.maximum(brightness - darkest, 0)], axis=1)
    weights = 1 / (error * variance)
    for _ in range(_FITS):
        inverse = np.linalg.pinv(terms * weights[:, np.newaxis])
        floor, gain = inverse @ (variance * weights)
        fitted = np.maximum(terms @ (floor, gain), variance.min() / 2)
        weights = 1 / np.hypot(error * fitted, (variance - fitted) / 2)
    line = NoiseLaw(float(gain), float(max(floor, variance.min() / 4)), darkest)
    significant = gain > _LEAST_SIGNIFICANCE * np.linalg.norm(inverse[1])
    grows = line.at(brightness.max()) > _LEAST_GROWTH * line.at(brightness.min())
    return line if significant and grows else None


# The law of a frame that has so few counts that many of its values are zero.


_LEAST_ZEROS = 0.05
"""In a patch of counts, this share of the values is zero up to a mean of three."""
_LEAST_DIM_PATCHES = 16


def counting_law(blocks: np.ndarray, step: float, unit: float) -> NoiseLaw | None:
    """Return the law of a sample whose least value is a count of zero, or else None.

    `step` is the least difference between two values, and `unit` is a difference of 1 in the image.
    """
    zero = float(blocks.min())
    is_zero = blocks == zero
    if _has_single_counts(np.divide(blocks - zero, unit, dtype=np.float64)):
        return NoiseLaw(unit, 0.0, zero)
    if not _LEAST_ZEROS / 5 < is_zero.mean() < 1 or _has_salt(blocks, 1 - is_zero.mean()):
        return None
    patches = Patches.of(blocks - np.float32(zero), is_zero)
    lit = patches.chosen(patches.clipped < 1)
    dim = lit.chosen(lit.clipped > _LEAST_ZEROS)
    if len(dim.brightness) < max(_LEAST_DIM_PATCHES, len(lit.brightness) / 10) or not _is_white(
        dim
    ):
        return None
    gain = float(np.median(dim.middle / dim.brightness))
    if not _follows_poisson(dim, lit, gain, step):
        return None
    if found := smoothed_noise(lit):
        brightness, variance, _ = found[1].T
        return NoiseLaw(float(np.median(variance / brightness)), 0.0, zero, found[0])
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
    """The spectrum of strokes falls all the way. That of noise is flat in one half at least."""
    lower, higher = (patches.low, patches.middle), (patches.middle, patches.high)
    first, second = np.median(lower / np.maximum(higher, 1e-12), axis=1)
    return bool(first < 2 or second < 1.5)


def _follows_poisson(dim: Patches, lit: Patches, gain: float, step: float) -> bool:
    """At a mean of m counts, exp(-m) of the values are zero, and the variance is m.

    Pepper makes more zeros than that, and clipped noise does not grow with the brightness. On an
    even field no growth can be seen, so one count must then be about one step of the values.
    """
    bright = lit.chosen(lit.brightness >= np.quantile(lit.brightness, 0.98))
    has_its_zeros = np.median(dim.brightness / -np.log(dim.clipped)) < 1.25 * gain
    grows = np.median(bright.middle / bright.brightness) > gain / 2.5
    is_even = bright.brightness.mean() < 3 * np.median(dim.brightness)
    return bool(has_its_zeros and grows and (gain < 2 * step or not is_even))


# The generalised Anscombe transform, after which shot noise is as strong at every brightness.


_LEAST_COUNT = 3 / 8
"""Anscombe's constant, which keeps the variance steady down to a few counts."""


class Stabiliser(NamedTuple):
    """A rising map with `darkest` at `start`. Below that, and without gain, it is straight.

    Its slope is `slope` there, and falls as one over the noise's standard deviation.
    """

    darkest: float
    start: float
    slope: float
    curvature: float

    @classmethod
    def of(cls, line: NoiseLaw, sigma: float, start: float) -> "Stabiliser":
        """Return the map that turns this noise into noise of standard deviation `sigma`."""
        floor = line.floor + _LEAST_COUNT * line.gain**2
        return cls(line.darkest, start, sigma / math.sqrt(floor), line.gain / floor)

    @property
    def is_identity(self) -> bool:
        return self == IDENTITY

    def level_of(self, line: NoiseLaw) -> float:
        """Return the standard deviation that this noise has afterwards."""
        return self.slope * math.sqrt(line.floor + _LEAST_COUNT * line.gain**2)

    def forward(self, brightness: np.ndarray) -> np.ndarray:
        above = brightness - np.float32(self.darkest)
        if self.curvature:
            above /= 0.5 + np.sqrt(0.25 + np.float32(self.curvature / 4) * np.maximum(above, 0))
        return above * np.float32(self.slope) + np.float32(self.start)

    def forward_planes(self, planes: np.ndarray, threads: int) -> np.ndarray:
        """Do as `forward` does, one block of rows at a time."""
        if self.is_identity:
            return planes
        stable = np.empty_like(planes)

        def work(top: int, bottom: int) -> None:
            stable[:, top:bottom] = self.forward(planes[:, top:bottom])

        for_each_row_block(work, planes.shape[1], block_rows(planes), threads)
        return stable

    def backward(self, stable: np.ndarray) -> np.ndarray:
        """The algebraic inverse. It is biased after filtering, but `wiener` restores each mean."""
        above = (stable - np.float32(self.start)) / np.float32(self.slope)
        if self.curvature:
            above += np.float32(self.curvature / 4) * np.square(np.maximum(above, 0))
        return above + np.float32(self.darkest)


IDENTITY = Stabiliser(0.0, 0.0, 1.0, 0.0)
