"""The last step of a blind run: giving back what the filter left out, and all of the light."""

from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from pwmf.blind import soundness
from pwmf.blind.gaussian_level import cosines
from pwmf.blind.noise_analysis import MOST_SIGMA, NoiseAnalysis
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.spectrum import noise_power
from pwmf.blind.tiling import by_tiles
from pwmf.blind.wiener import SIDE, wiener
from pwmf.blind.windows import window_sum
from pwmf.core.noise_model import WHITE
from pwmf.core.planes import block_rows
from pwmf.core.scale import PEAK
from pwmf.core.streams import windows
from pwmf.core.threads import for_each_row_block
from pwmf.filters.method import Filtered

_FADE_OVER_P = (0.08, 0.16)
"""Among more impulses than this, the filter's own result is the better one."""
_SHARE_OF_A_GOOD_PILOT = 0.65
"""Real pairs are a little better with less, and simulated cameras with more."""
_SHARES_IN_A_SERIES = {False: 0.3, True: 0.5}
"""The pilot knows how things move, which a DCT along the pages does not. By `keeps_detail`."""
_NOISE_IN_CHANGES = 1.2
"""The changes between pilots hold some of the noise, which would otherwise vouch for itself."""


class _ImpulseFreePage(NamedTuple):
    """Both are on the analysis's scale."""

    sound: np.ndarray
    """The noisy values, but for the impulses."""
    pilot: np.ndarray


def finish(
    analysis: NoiseAnalysis,
    scene: Iterable[tuple[np.ndarray, Filtered]],
    keeps_detail: bool,
    threads: int,
    neighbours: int,
) -> Iterator[np.ndarray]:
    """Take stabilised pages with a method's results on them, and yield them unstabilised."""
    stabiliser, sigma, p = analysis.stabiliser, analysis.mixture.level, analysis.mixture.random_p
    if not (share := float(np.interp(p, _FADE_OVER_P, (1, 0)))):
        for _, (planes, _) in scene:
            yield planes if stabiliser.is_identity else stabiliser.backward(planes)
        return
    law = analysis.law.times(1 + 2 * p)  # the faintest impulses are still there
    pages = (_without_impulses(analysis, *page, threads) for page in scene)
    for window, current in windows(pages, neighbours):
        sound, pilot = window[current]
        if not sigma:
            result = sound
        elif len(window) > 1:
            result = _across_pages(window, current, law, keeps_detail, threads)
        else:
            pilot_share = _SHARE_OF_A_GOOD_PILOT if keeps_detail else 0.0
            result = across_channels(sound, pilot, law, pilot_share, threads)
            if sigma > MOST_SIGMA - 1:
                filter_at_half_size(sound, result, law, threads)
        yield result if share == 1 else pilot + np.float32(share) * (result - pilot)


def _without_impulses(
    analysis: NoiseAnalysis, noisy: np.ndarray, filtered: Filtered, threads: int
) -> _ImpulseFreePage:
    stabiliser = analysis.stabiliser
    sigma, p = float(analysis.mixture.level), float(analysis.mixture.random_p)
    softness = analysis.softness if sigma and not analysis.dense else 0.0
    softness = min(softness, analysis.criteria.softness) if analysis.criteria else softness
    white = float(stabiliser.forward(np.array([PEAK], np.float32))[0])

    def step(noisy: np.ndarray, smooth: np.ndarray, *probability: np.ndarray) -> list[np.ndarray]:
        trust = 1 - probability[0] if probability else np.ones_like(noisy)
        tiles = soundness.without_impulses(noisy, smooth, trust, sigma, p, softness, white)
        return [stabiliser.backward(tile) for tile in tiles]

    page = _ImpulseFreePage(np.empty_like(noisy), np.empty_like(noisy))
    inputs = [noisy, *(planes for planes in filtered if planes is not None)]
    by_tiles(step, soundness.MARGIN, inputs, page, threads)
    return page


def _across_pages(
    window: list[_ImpulseFreePage], current: int, law: NoiseLaw, keeps_detail: bool, threads: int
) -> np.ndarray:
    """Apply the Wiener filter to a DCT along the pages too, and transform back for one page.

    What stands still is then in the first term alone, where it has much less noise beside it.
    """
    pilot_share = _SHARES_IN_A_SERIES[keeps_detail]
    result = np.zeros_like(window[0].sound)
    brightness = _weighted_sum([1 / len(window)] * len(window), (page.sound for page in window))
    for term, weights in enumerate(cosines(len(window)).astype(np.float32)):
        if abs(weights[current]) < 1e-6:
            continue
        sound, pilot = (_weighted_sum(weights, planes) for planes in zip(*window, strict=True))
        if term == 0 and not keeps_detail:  # the pilots were smoothed for the noise of one page
            pilot = wiener(sound, pilot, brightness, law, pilot_share, threads)
        own_law = law.times(_NOISE_IN_CHANGES) if term else law
        result += weights[current] * wiener(sound, pilot, brightness, own_law, pilot_share, threads)
    return result


def across_channels(
    noisy: np.ndarray, pilot: np.ndarray, law: NoiseLaw, pilot_share: float, threads: int
) -> np.ndarray:
    """Apply the Wiener filter to a DCT along the channels too, if they have the same noise."""
    if len(noisy) == 1 or law.gain:
        return wiener(noisy, pilot, noisy, law, pilot_share, threads)
    basis = cosines(len(noisy)).astype(np.float32)
    noisy, pilot = (np.einsum("tc,cyx->tyx", basis, planes) for planes in (noisy, pilot))
    return np.einsum("tc,tyx->cyx", basis, wiener(noisy, pilot, noisy, law, pilot_share, threads))


def _weighted_sum(weights: Iterable[float], pages: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(np.add, (np.float32(x) * page for x, page in zip(weights, pages, strict=True)))


def filter_at_half_size(noisy: np.ndarray, result: np.ndarray, law: NoiseLaw, threads: int) -> None:
    """Correct `result` in place. Under heavy noise, a window is too small for its slowest waves.

    As in Facciolo, Pierazzo and Morel's multiscale denoising (2017), only the lower part of the
    coarse correction is used, since the rest would ring.
    """
    kept = noise_power(law.spectrum, SIDE)[: SIDE // 4, : SIDE // 4].mean() / 4
    coarse_law = law.times(kept)._replace(spectrum=WHITE)
    halved, pilot = for_each_row_block(lambda k, _: _halved((noisy, result)[k]), 2, 1, threads)
    change = wiener(halved, pilot, halved, coarse_law, 0.5, threads)
    change -= pilot

    def correct(top: int, bottom: int) -> None:
        first = max(top - 2, 0)  # two rows on each side reach the block
        block = _doubled(_doubled(window_sum(change[:, first : bottom + 2], 1) / 9, 2), 1)
        rows = result[:, 2 * top : 2 * bottom]
        rows += block[:, 2 * (top - first) :][:, : rows.shape[1], : rows.shape[2]]

    for_each_row_block(correct, change.shape[1], block_rows(result) // 2 + 1, threads)


def _halved(planes: np.ndarray) -> np.ndarray:
    if any(odd := [size % 2 for size in planes.shape[1:]]):
        planes = np.pad(planes, [(0, 0), (0, odd[0]), (0, odd[1])], "edge")
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _doubled(planes: np.ndarray, axis: int) -> np.ndarray:
    """Interpolate linearly to twice as many values along an axis."""
    doubled = np.repeat(planes, 2, axis)
    lines, quarters = (
        np.moveaxis(doubled, axis, 0),
        np.moveaxis(np.diff(planes, axis=axis), axis, 0) / 4,
    )
    lines[1:-1:2] += quarters
    lines[2::2] -= quarters
    return doubled
