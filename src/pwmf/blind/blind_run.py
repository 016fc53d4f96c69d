"""What a run does besides filtering when sigma or p is not given."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pwmf.blind import detail_recovery, stuck
from pwmf.blind.noise_analysis import NoiseAnalysis, analyse_noise
from pwmf.core.errors import InputError
from pwmf.core.planes import Planes
from pwmf.core.threads import for_each_band
from pwmf.filters.method import Filtered, Method, Settings

# No clean picture has been seen to reach these.
_PLAIN_P = 0.03
_PLAIN_LEVEL = 6.0
# Above this sigma, the tails of Gaussian noise are ever harder to tell from impulses.
_HEAVY_LEVEL = 20.0
_LARGEST_LEVEL = 1e9
_BAND_ROWS = 128


@dataclass(frozen=True)
class BlindRun:
    """The noise that a method is to remove, and the steps before and after it."""

    method: Method
    analysis: NoiseAnalysis
    level: float
    """The sigma that the filter is given, on the planes' scale."""
    p: float
    """The p that the filter is given. Stuck pixels are gone by then."""

    @classmethod
    def of(cls, method: Method, planes: Planes, sigma: float | None, p: float | None) -> "BlindRun":
        """Estimate what the method takes, and refuse an image that plainly has other noise."""
        method.check_noise(sigma or 0, p or 0)
        analysis = analyse_noise(planes, sigma, p)
        if method.noise == "impulse" and sigma is None:
            if analysis.certain_level > _PLAIN_LEVEL:
                raise _unsuited(method, "impulse", "Gaussian noise", "sigma", analysis.sigma)
            analysis = analysis._replace(sigma=0.0)
        if method.noise == "gaussian" and p is None:
            heaviness = np.clip(analysis.sigma / analysis.planes.unit / _HEAVY_LEVEL, 1, 4)
            if analysis.p > _PLAIN_P * heaviness**3:
                raise _unsuited(method, "Gaussian", "impulses", "p", analysis.p)
            analysis = analysis._replace(p=0.0, random_p=0.0, stuck=[])
        return cls(method, analysis, analysis.sigma / analysis.planes.unit, analysis.random_p)

    def apply(self, threads: int, settings: Settings) -> Filtered:
        """Fill in stuck pixels, filter, and give back the detail that the filter took."""
        values, levels = self.analysis.planes.values, self.analysis.stuck
        missing = np.zeros(values.shape, bool)
        if levels:
            _by_bands(lambda band: stuck.stuck_mask(band, levels), missing, threads, values)
            values = _by_bands(stuck.filled, np.empty_like(values), threads, values, missing)
        filtered, probability = self.method.apply(values, self.level, self.p, threads, **settings)
        if detail_recovery.recovered_share(self.p):
            level = min(self.level, _LARGEST_LEVEL)
            filtered = _by_bands(
                lambda before, after: detail_recovery.recover_detail(before, after, level, self.p),
                np.empty_like(values),
                threads,
                values,
                filtered,
            )
        return Filtered(filtered, None if probability is None else np.maximum(probability, missing))


def _by_bands(
    step: Callable[..., np.ndarray], result: np.ndarray, threads: int, *inputs: np.ndarray
) -> np.ndarray:
    """Fill `result` with `step(*inputs)`, holding only a band's intermediate arrays at a time."""
    margin = max(stuck.MARGIN, detail_recovery.MARGIN)

    def work(top: int, bottom: int) -> None:
        start = max(top - margin, 0)
        band = step(*(planes[:, start : bottom + margin] for planes in inputs))
        result[:, top:bottom] = band[:, top - start : bottom - start]

    for_each_band(work, result.shape[1], _BAND_ROWS, threads)
    return result


def _unsuited(method: Method, kind: str, other: str, name: str, value: float) -> InputError:
    return InputError(
        f"{method.name} removes {kind} noise only, and this image has {other} ({name} is about "
        f"{value:.3g}); pwmf removes both kinds, or give {name} as 0 to go ahead"
    )
