"""The check of a blind run: what it has removed must look like noise and lone outliers.

The rest was signal, and is given back, as in Starck and Murtagh's multiresolution support (1994).
The estimates of the noise may be wrong, so the residual's own spread and the evidence of the whole
frame take precedence over them.
"""

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pwmf.blind.noise_analysis import NoiseAnalysis
from pwmf.blind.optics import USUAL_SOFTNESS
from pwmf.blind.residual_kernels import (
    COMPANIONS,
    Grain,
    in_deviations,
    peers,
    reach_of,
    smoothed,
    smoothed_deviation,
    without_lone_outliers,
    worn_peaks,
)
from pwmf.blind.sampling import BLOCK_SIDE, MAX_BLOCKS, Sample
from pwmf.blind.tiling import by_tiles
from pwmf.core.noise_model import Spectrum
from pwmf.core.streams import windows

# These three are in standard deviations of the smoothed noise.
_SIGNIFICANT = 5.0
"""At 4, chance would put a speck into most frames."""
_CLEAR_PEAK, _CLEAR_CHANGE = 6.0, 3.5
_HIGH_PEAK = 3.0
"""In deviations of a single value. So high a peak is clear, however smooth the grain is."""
_PEERS_WITHIN = 0.3
_DEVIATION_PER_MEDIAN = 1.9
"""1.48 would do for all of the noise, but a filter leaves some."""
_LEAST_STEPS, _LEVELS_WITHOUT_GRAIN = 0.7, 1.0
_CELL = 7
_TALL_IMPULSES = 0.4
"""Nothing can stand out of impulses that have this share of the frame's range."""
_MOST_DRIFT = 0.002


class Removal(NamedTuple):
    """A page before and after a run, on the scale of its analysis."""

    noisy: np.ndarray
    result: np.ndarray
    filled: np.ndarray
    """The outliers that were filled in beforehand, which are left out."""

    @property
    def residual(self) -> np.ndarray:
        removed = self.noisy - self.result
        np.putmask(removed, self.filled, 0)
        return removed


class _ResidualNoise(NamedTuple):
    grain: Grain
    spectrum: Spectrum
    softness: float
    """It is 0 if the user has said that there are no outliers."""
    impulse_height: float = 0.0
    """If most small cells of the frame have a lone outlier, the height of a typical one."""

    def sound(self, page: Removal) -> np.ndarray:
        """Return the residual without any outliers."""
        if not self.softness:
            return page.residual
        return without_lone_outliers(page.residual, page.result, self.grain, self.softness)

    def at_width(self, width: float) -> float:
        return smoothed_deviation(self.spectrum, width)


def checked(
    analysis: NoiseAnalysis, scene: Iterable[Removal], threads: int, *, is_series: bool
) -> Iterator[np.ndarray]:
    """Yield the pages' results, with all that was signal given back."""
    for window, current in windows(scene, int(is_series)):
        page, beside = window[current], window[:current] + window[current + 1 :]
        yield _checked_page(page, beside, _yardstick(page, analysis), threads)


def _checked_page(
    page: Removal, beside: list[Removal], noise: _ResidualNoise, threads: int
) -> np.ndarray:
    height = noise.impulse_height
    if height and height > _TALL_IMPULSES * np.ptp(page.noisy):
        return page.result

    def step(*tiles: np.ndarray) -> list[np.ndarray]:
        own, *others = (Removal(*tiles[k : k + 3]) for k in range(0, len(tiles), 3))
        given = _unlike_impulses(own, noise) if height else _unlike_noise(own, others, noise)
        return [np.add(given, own.result, out=given)]

    result = np.empty_like(page.result)
    margin = 1 + reach_of(1) + reach_of(4) + reach_of(4 if beside else 2)
    by_tiles(
        step,
        margin,
        [planes for removal in (page, *beside) for planes in removal],
        [result],
        threads,
    )
    return result if height else _with_its_total(result, page, noise)


def _yardstick(page: Removal, analysis: NoiseAnalysis) -> _ResidualNoise:
    if page.noisy.size > MAX_BLOCKS * BLOCK_SIDE**2:
        page = Removal(*map(Sample(page.noisy).of, page))
    law = analysis.law
    least = max(_LEAST_STEPS * analysis.step, law.gain * law.counts)
    least = max(least, 1e-3 if law.floor or law.gain else _LEVELS_WITHOUT_GRAIN)
    if not law.counts:  # most of those values are zero, so their median says nothing
        noisy, result = (planes[:, ::2, ::2] for planes in page[:2])
        typical = np.median(abs(noisy - result) / np.maximum(law.deviation(result), 1e-3))
        law = law.times(min(_DEVIATION_PER_MEDIAN * float(typical), 1) ** 2)
    grain = Grain(*map(float, (*law[:3], least**2, analysis.law.counts / 2)))
    softness = (
        analysis.criteria.softness if analysis.criteria else USUAL_SOFTNESS * bool(analysis.p)
    )
    noise = _ResidualNoise(grain, law.spectrum, softness)

    heights = abs(_lone_outliers(page, noise))
    rows, columns = (size // _CELL for size in heights.shape[1:])
    if not rows or not columns:
        return noise
    cells = heights[:, : rows * _CELL, : columns * _CELL].reshape(-1, _CELL, columns, _CELL)
    return noise._replace(impulse_height=float(np.median(cells.max(axis=1).max(axis=2))))


def _lone_outliers(page: Removal, noise: _ResidualNoise) -> np.ndarray:
    """Return the part of whole planes' residual that is in lone outliers."""
    page = Removal(*(np.pad(planes, [(0, 0), (4, 4), (4, 4)], "reflect") for planes in page))
    return (page.residual - noise.sound(page))[:, 4:-4, 4:-4]


def _unlike_impulses(page: Removal, noise: _ResidualNoise) -> np.ndarray:
    """Impulses are spread evenly, and a star is not: even smoothed, it is higher than they are.

    The corner of a flat thing is lost alone, but it is as bright as its neighbours.
    """
    residual, sound, height = page.residual, noise.sound(page), noise.impulse_height
    given = sound * _around(_beyond(smoothed(sound, 1), height), 2, 16)
    if (is_tall := (sizes := abs(residual)) > 2 * height).any():
        has_peers = peers(page.noisy, _PEERS_WITHIN * sizes) >= COMPANIONS
        np.copyto(given, residual, where=is_tall & has_peers)
    return given


def _unlike_noise(page: Removal, beside: list[Removal], noise: _ResidualNoise) -> np.ndarray:
    """A loss that is significant at a width of 1 comes back as it was, and any other smoothed."""
    residual = noise.sound(page)
    loss = smoothed(residual, 1)
    bounded = in_deviations(residual, loss, page.result, noise.grain)
    narrow, middle, wide = (
        _beyond(smoothed(bounded, width), _SIGNIFICANT * noise.at_width(width))
        for width in (1, 2, 4)
    )
    shares = np.maximum(_around(middle, 2, 4), _around(wide, 2, 16))
    given = _lost_by_peaks(page, loss, beside, noise)
    if beside and (changes := _own_changes(page, bounded, beside, noise)) is not None:
        # Beside an outlier that was left out, what remains of the residual is one-sided.
        outliers = _around(_beyond(page.noisy - page.result - residual, 0), 1, 8)
        given += smoothed(residual - given, 2) * _around(changes, 4, 12) * (1 - outliers)
    if shares.ndim:
        given += (loss - given) * shares
    whole = _around(narrow, 1, 4)
    if not noise.softness:
        is_high = without_lone_outliers(residual, page.result, noise.grain, math.inf) == 0
        whole = np.maximum(whole, is_high)
    if whole.ndim:
        given += (residual - given) * whole
    return given


def _lost_by_peaks(
    page: Removal, loss: np.ndarray, beside: list[Removal], noise: _ResidualNoise
) -> np.ndarray:
    """A faint peak can lose much of its light before that loss is significant by itself.

    In a series the loss is taken from the pages beside it too, which lessens its noise.
    """
    light = smoothed(page.result, 1)
    light += loss
    if beside:
        usual = (loss + smoothed(reduce(np.add, map(noise.sound, beside)), 1)) / np.float32(
            len(beside) + 1
        )
        loss = np.clip(usual, np.minimum(loss, 0), np.maximum(loss, 0))
    limit = min(_CLEAR_PEAK * noise.at_width(1), _HIGH_PEAK)
    return loss * _around(worn_peaks(light, loss, noise.grain, limit), 2, 16)


def _own_changes(
    page: Removal, bounded: np.ndarray, beside: list[Removal], noise: _ResidualNoise
) -> np.ndarray | None:
    """Mark where a page clearly differs from those beside it."""
    steps = (page.result - other.result for other in beside)
    loss, limit = smoothed(bounded, 3), _CLEAR_CHANGE * noise.at_width(3)
    changes = [
        loss + smoothed(in_deviations(step, 0 * step, page.result, noise.grain), 3)
        for step in steps
    ]
    # Motion takes a value from that of the page before towards that of the page after.
    change = np.maximum(np.minimum.reduce(changes), 0) + np.minimum(np.maximum.reduce(changes), 0)
    if len(beside) == 1:  # one page cannot tell a change from motion
        change *= abs(loss) > limit
    return _beyond(change, limit)


def _with_its_total(result: np.ndarray, page: Removal, noise: _ResidualNoise) -> np.ndarray:
    """Single counts are too few to be significant anywhere, but together they are the light.

    The total may be that with the lone outliers, or that without them, or anything between.
    """
    for channel, (plane, noisy) in enumerate(zip(result, page.noisy, strict=True)):
        darkest = noisy.min()
        np.maximum(plane, darkest, out=plane)
        kept, whole = (
            values.sum(axis=1).sum(dtype=float) - values.size * float(darkest)
            for values in (plane, noisy)
        )
        if abs(kept - whole) <= _MOST_DRIFT * whole:
            continue
        own = Removal(*(planes[channel : channel + 1] for planes in page))
        sound = np.maximum((own.result + own.residual - _lone_outliers(own, noise))[0] - darkest, 0)
        least, most = sorted((sound.sum(dtype=float), whole))
        if kept > most >= 0:
            plane -= (plane - darkest) * np.float32(1 - most / kept)
        elif 0 <= kept < least:
            plane += sound * np.float32((least - kept) / sound.sum(dtype=float))
    return result


def _beyond(values: np.ndarray, limit: float) -> np.ndarray | None:
    """Mark the values that are further from 0 than a limit. Most tiles have none."""
    if -limit <= values.min() and values.max() <= limit:
        return None
    return (abs(values) > limit).astype(np.float32)


def _around(marks: np.ndarray | None, width: float, gain: float) -> np.ndarray | np.float32:
    """Return a share that is 1 on marked areas, and fades out beside them."""
    if marks is None:
        return np.float32(0)
    shares = smoothed(marks, width)
    shares *= np.float32(gain)
    return np.minimum(shares, 1, out=shares)
