"""What a run does besides filtering, when it must find the noise or the scale for itself."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pwmf.blind import detail_recovery, filling, flux, stuck
from pwmf.blind.filling import smoothly_filled
from pwmf.blind.noise_analysis import Known, NoiseAnalysis
from pwmf.blind.tiling import by_tiles
from pwmf.core.errors import InputError
from pwmf.filters.method import Method, Settings

# No clean picture has been seen to reach these.
_PLAIN_P = 0.03
_PLAIN_LEVEL = 6.0
# Above this sigma, the tails of Gaussian noise are ever harder to tell from impulses.
_HEAVY_LEVEL = 20.0


class Cleaned(NamedTuple):
    """The result of a run, on the scale of its analysis."""

    levels: np.ndarray
    impulse_probability: np.ndarray | None
    outliers: np.ndarray
    settings: Settings


def suited_to(method: Method, analysis: NoiseAnalysis, known: Known) -> NoiseAnalysis:
    """Keep the noise that the method takes, and refuse an image that plainly has another."""
    mixture = analysis.mixture
    if method.noise == "impulse" and known.sigma is None:
        if mixture.certain_level > _PLAIN_LEVEL:
            raise _unsuited(method, "impulse", "Gaussian noise", "sigma", analysis.sigma)
        return analysis._replace(sigma=0.0, mixture=mixture._replace(level=0.0))
    if method.noise == "gaussian" and known.p is None:
        if analysis.p > _PLAIN_P * np.clip(mixture.level / _HEAVY_LEVEL, 1, 4) ** 3:
            raise _unsuited(method, "Gaussian", "impulses", "p", analysis.p)
        return analysis._replace(p=0.0, mixture=mixture._replace(p=0.0, random_p=0.0, stuck=[]))
    return analysis


def clean(method: Method, analysis: NoiseAnalysis, overrides: Settings, threads: int) -> Cleaned:
    """Stabilise, fill in stuck pixels, filter, give back the detail, and invert."""
    mixture, outliers, stabiliser = analysis.mixture, analysis.outliers, analysis.stabiliser
    level, p = mixture.level, mixture.random_p
    values = stabiliser.forward_planes(analysis.levels, threads)
    if mixture.stuck:
        at_levels = partial(stuck.stuck_mask, stuck=mixture.stuck)
        missing = by_tiles(at_levels, stuck.MARGIN, np.empty_like(outliers), [values], threads)
        room = np.empty_like(values)
        values = by_tiles(smoothly_filled, filling.MARGIN, room, [values, missing], threads)
        outliers = outliers | missing
    settings = method.resolve(
        level, p, overrides, colour=len(values) > 1, certain_sigma=mixture.certain_level
    )
    filtered, probability = method.apply(values, level, p, threads, **settings)
    if detail_recovery.recovered_share(p) or not stabiliser.is_identity:
        maps = [] if probability is None else [probability]
        margin = detail_recovery.MARGIN + flux.MARGIN
        inputs = [values, filtered, *maps]
        filtered = by_tiles(
            partial(_finish, analysis), margin, np.empty_like(values), inputs, threads
        )
    if probability is not None:
        probability = np.maximum(probability, outliers)
    return Cleaned(filtered, probability, outliers, settings)


def _finish(
    analysis: NoiseAnalysis,
    noisy: np.ndarray,
    filtered: np.ndarray,
    probability: np.ndarray | None = None,
) -> np.ndarray:
    """Take a filtered tile back to the analysis's scale, with the detail and light that it lost."""
    level, p = float(analysis.mixture.level), float(analysis.mixture.random_p)
    optical, share = level > 0 and not analysis.dense, detail_recovery.recovered_share(p)
    trust = np.ones_like(noisy) if probability is None else 1 - probability
    stable, sound = detail_recovery.recover_detail(noisy, filtered, trust, level, p, share, optical)
    restored = analysis.stabiliser.backward(stable)
    if optical:
        removed = (analysis.stabiliser.backward(noisy) - restored) * sound
        restored += flux.lost_light(removed, stable, level)
    return restored


def _unsuited(method: Method, kind: str, other: str, name: str, value: float) -> InputError:
    return InputError(
        f"{method.name} removes {kind} noise only, and this image has {other} ({name} is about "
        f"{value:.3g}); pwmf removes both kinds, or give {name} as 0 to go ahead"
    )
