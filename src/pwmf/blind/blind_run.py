"""What a run does besides filtering, when it must find the noise or the scale for itself."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pwmf.blind import filling, stuck
from pwmf.blind.finishing import finish
from pwmf.blind.noise_analysis import GivenNoise, NoiseAnalysis
from pwmf.blind.residual import Removal, checked
from pwmf.blind.tiling import by_tiles
from pwmf.core.errors import InputError
from pwmf.core.streams import copies
from pwmf.filters.method import Method, Settings
from pwmf.filters.series import scenes

# No clean image has been seen to reach these.
_PLAIN_P = 0.03
_PLAIN_LEVEL = 6.0
# Above this sigma, the tails of Gaussian noise are ever harder to tell from impulses.
_HEAVY_LEVEL = 20.0


class BlindResult(NamedTuple):
    """The result of a run, on the scale of its analysis."""

    grey_values: np.ndarray
    impulse_probability: np.ndarray | None
    outliers: np.ndarray
    settings: Settings


def suited_to(method: Method, analysis: NoiseAnalysis, known: GivenNoise) -> NoiseAnalysis:
    """Keep the noise that the method takes, and refuse an image that plainly has another."""
    mixture = analysis.mixture
    if method.noise == "impulse" and known.grain is None:
        if mixture.certain_level > _PLAIN_LEVEL:
            raise _unsuited(method, "impulse", "Gaussian noise", "sigma", analysis.sigma)
        return analysis._replace(sigma=0.0, mixture=mixture._replace(level=0.0))
    if method.noise == "gaussian" and known.p is None:
        if analysis.p > _PLAIN_P * np.clip(mixture.level / _HEAVY_LEVEL, 1, 4) ** 3:
            raise _unsuited(method, "Gaussian", "impulses", "p", analysis.p)
        return analysis._replace(p=0.0, mixture=mixture._replace(p=0.0, random_p=0.0, stuck=[]))
    return analysis


def clean(
    method: Method,
    shared: NoiseAnalysis,
    pages: Iterable[NoiseAnalysis],
    overrides: Settings,
    threads: int,
    neighbours: int,
    *,
    colour: bool,
) -> Iterator[BlindResult]:
    """Stabilise, fill in stuck pixels, filter, and finish the pages that share an analysis."""
    mixture = shared.mixture
    level, p = mixture.level, mixture.random_p
    settings = method.resolve(
        level, p, overrides, colour=colour, certain_sigma=mixture.certain_level
    )

    def prepared(page: NoiseAnalysis) -> tuple[np.ndarray, NoiseAnalysis]:
        values = shared.stabiliser.forward_planes(page.grey_values, threads)
        if not mixture.stuck:
            return values, page
        values, at_stuck_values = _without_stuck(values, mixture.stuck, threads)
        return values, page._replace(outliers=page.outliers | at_stuck_values)

    for_scenes, for_checks, for_outliers = copies(map(prepared, pages), 3)
    for scene in scenes(values for values, _ in for_scenes):
        ahead, own = copies((page.planes for page in scene), 2)
        results, again = copies(
            method.filter_pages(ahead, level, p, threads, neighbours, settings), 2
        )
        pairs = zip(own, results, strict=True)
        finished = finish(shared, pairs, method.keeps_detail, threads, neighbours)
        removals = (
            Removal(page.grey_values, result, page.outliers)
            for result, (_, page) in zip(finished, for_checks, strict=False)
        )
        for restored in checked(shared, removals, threads, is_series=bool(neighbours)):
            probability, outliers = next(again).impulse_probability, next(for_outliers)[1].outliers
            if probability is not None:
                probability = np.maximum(probability, outliers)
            yield BlindResult(restored, probability, outliers, settings)


def _without_stuck(
    values: np.ndarray, stuck_values: list[stuck.StuckValue], threads: int
) -> tuple[np.ndarray, np.ndarray]:
    def step(tile: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        missing = stuck.stuck_mask(tile, stuck_values)
        return filling.smoothly_filled(tile, missing), missing

    results = np.empty_like(values), np.empty(values.shape, bool)
    by_tiles(step, stuck.MARGIN + filling.MARGIN, [values], results, threads)
    return results


def _unsuited(method: Method, kind: str, other: str, name: str, value: float) -> InputError:
    return InputError(
        f"{method.name} removes {kind} noise only, and this image has {other} ({name} is about "
        f"{value:.3g}); pwmf removes both kinds, or give {name} as 0 to go ahead"
    )
