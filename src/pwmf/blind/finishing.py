"""The last step of a blind run: giving back what the filter left out, and all of the light."""

import numpy as np

from pwmf.blind import soundness
from pwmf.blind.noise_analysis import MOST_SIGMA, NoiseAnalysis
from pwmf.blind.noise_law import NoiseLaw
from pwmf.blind.spectrum import noise_power
from pwmf.blind.tiling import by_tiles
from pwmf.blind.wiener import SIDE, wiener
from pwmf.blind.windows import window_sum
from pwmf.core.noise_model import WHITE
from pwmf.core.scale import PEAK
from pwmf.filters.method import Filtered

_FADE_OVER_P = (0.08, 0.16)
"""Among more impulses than this, the filter's own result is the better one."""
_SHARE_OF_A_GOOD_PILOT = 0.65
"""Real pairs are a little better with less, and simulated cameras with more."""


def finish(
    analysis: NoiseAnalysis, noisy: np.ndarray, filtered: Filtered, keeps_detail: bool, threads: int
) -> np.ndarray:
    """Take stabilised planes and a method's result on them, and return the analysis's levels."""
    stabiliser, law = analysis.stabiliser, analysis.law
    sigma, p = float(analysis.mixture.level), float(analysis.mixture.random_p)
    if not (share := float(np.interp(p, _FADE_OVER_P, (1, 0)))):
        return filtered.planes if stabiliser.is_identity else stabiliser.backward(filtered.planes)
    softness = analysis.softness if sigma and not analysis.dense else 0.0
    white = float(stabiliser.forward(np.array([PEAK], np.float32))[0])

    def step(noisy: np.ndarray, smooth: np.ndarray, *probability: np.ndarray) -> list[np.ndarray]:
        trust = 1 - probability[0] if probability else np.ones_like(noisy)
        tiles = soundness.without_impulses(noisy, smooth, trust, sigma, p, softness, white)
        return [stabiliser.backward(tile) for tile in tiles]

    result, pilot = np.empty_like(noisy), np.empty_like(noisy)
    inputs = [noisy, *(planes for planes in filtered if planes is not None)]
    by_tiles(step, soundness.MARGIN, inputs, [result, pilot], threads)
    if sigma:
        law = law.times(1 + 2 * p)  # the faintest impulses are still there
        pilot_share = _SHARE_OF_A_GOOD_PILOT if keeps_detail else 0.0
        sound, result = result, wiener(result, pilot, law, pilot_share, threads)
        if sigma > MOST_SIGMA - 1:
            filter_at_half_size(sound, result, law, threads)
    return result if share == 1 else pilot + np.float32(share) * (result - pilot)


def filter_at_half_size(noisy: np.ndarray, result: np.ndarray, law: NoiseLaw, threads: int) -> None:
    """Correct `result` in place. Under heavy noise, a window is too small for its slowest waves.

    As in Facciolo, Pierazzo and Morel's multiscale denoising (2017), only the lower part of the
    coarse correction is used, since the rest would ring.
    """
    kept = noise_power(law.spectrum, SIDE)[: SIDE // 4, : SIDE // 4].mean() / 4
    coarse_law = law.times(kept)._replace(spectrum=WHITE)
    pilot = _halved(result)
    change = wiener(_halved(noisy), pilot, coarse_law, 0.5, threads) - pilot
    wide = np.zeros((*change.shape[:2], result.shape[2]), np.float32)
    _add_doubled(wide.swapaxes(1, 2), window_sum(change, 1).swapaxes(1, 2) / 9)
    _add_doubled(result, wide)


def _halved(planes: np.ndarray) -> np.ndarray:
    if any(odd := [size % 2 for size in planes.shape[1:]]):
        planes = np.pad(planes, [(0, 0), (0, odd[0]), (0, odd[1])], "edge")
    rows = planes[:, ::2] + planes[:, 1::2]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def _add_doubled(target: np.ndarray, planes: np.ndarray) -> None:
    """Interpolate linearly to twice as many rows, and add those to `target`."""
    quarters = np.pad(planes / 4, [(0, 0), (1, 1), (0, 0)], "edge")
    for rows, beside in ((target[:, ::2], quarters[:, :-2]), (target[:, 1::2], quarters[:, 2:])):
        rows += (3 * quarters[:, 1:-1] + beside)[:, : rows.shape[1]]
