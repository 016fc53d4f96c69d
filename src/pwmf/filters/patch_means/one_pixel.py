"""The three factors of equation (19) over one pixel's search window."""

from typing import NamedTuple

import numpy as np

from pwmf.filters.gaussian import decay_rate
from pwmf.filters.patch_means.exact import patch_norm
from pwmf.filters.patch_means.weights import PatchSettings, Weights
from pwmf.filters.road import road_map
from pwmf.simd.compiling import kernel


class LogFactors(NamedTuple):
    """Logarithms to base 2, as a factor may be too small for float64."""

    spatial: np.ndarray
    impulse: np.ndarray
    """It alone has the channels, as its first axis."""
    similarity: np.ndarray


def square_around(planes: np.ndarray, at: tuple[int, int], side: int) -> np.ndarray:
    """Return a square of (channel, row, column) planes, mirrored at their border as filters do."""
    rows, columns = (
        np.pad(np.arange(size), side // 2, "symmetric")[centre : centre + side]
        for size, centre in zip(planes.shape[1:], at, strict=True)
    )
    return np.ascontiguousarray(planes[:, rows[:, np.newaxis], columns])


def reach_of(settings: PatchSettings) -> int:
    """Return how far from a pixel its result is influenced."""
    return settings.search_size // 2 + max(settings.patch_size // 2, 1) + settings.road_window // 2


def log_factors(square: np.ndarray, settings: PatchSettings) -> LogFactors:
    """Return those of the centre of float32 planes that extend by `reach_of` on each side."""
    centre, radius = square.shape[1] // 2, settings.search_size // 2
    road = np.stack([road_map(plane, settings.road_window, settings.road_m, 1) for plane in square])
    norms = np.empty((settings.search_size,) * 2)
    _fill_norms(norms, square[np.newaxis], road[np.newaxis], settings.weights)
    offsets = np.abs(np.arange(-radius, radius + 1))
    window = slice(centre - radius, centre + radius + 1)
    return LogFactors(
        -decay_rate(settings.sigma_s) * np.maximum.outer(offsets, offsets) ** 2,
        -decay_rate(settings.sigma_i) * road[:, window, window].astype(np.float64) ** 2,
        -decay_rate(settings.sigma_m) * norms,
    )


@kernel
def _fill_norms(norms: np.ndarray, values: np.ndarray, road: np.ndarray, weights: Weights) -> None:
    """Equation (16), between the centre and each pixel of its search window."""
    centre = values.shape[2] // 2
    first = centre - len(norms) // 2
    for y in range(len(norms)):
        for x in range(len(norms)):
            other = (0, 0, first + y, first + x)
            norms[y, x] = patch_norm(values, road, (0, 0, centre, centre), other, weights)
