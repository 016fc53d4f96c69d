"""One pixel's mean in float64 logarithms, for the rare pixels whose weights leave float32."""

from typing import NamedTuple

import numpy as np

from pwmf.filters.parameters import decay_rate
from pwmf.filters.patch_means.weights import PatchSettings, Weights
from pwmf.filters.road import road_map
from pwmf.simd.compiling import helper, inlined, kernel

_NEGLIGIBLE = -60.0


@helper
def exact_mean(
    values: np.ndarray,
    road: np.ndarray,
    pixel: tuple[int, int, int, int],
    weights: Weights,
    search: np.ndarray,
) -> float:
    """Equations (18) and (19) at one (page, channel, row, column) of a tile."""
    _, channel, y, x = pixel
    mean = (-np.inf, 0.0, 0.0)
    for page in range(len(values)):
        reach = search[page].radius
        for dy in range(-reach, reach + 1):
            for dx in range(-reach, reach + 1):
                other = (page, channel, y + dy, x + dx)
                distance, rank = max(abs(dy), abs(dx)), np.float64(road[other])
                log_weight = search[page].log_weight
                log_weight -= search[page].spatial_rate * distance * distance
                log_weight -= weights.impulse_rate * rank * rank
                searched = dy * dy + dx * dx <= search[page].squared_length
                if searched and log_weight > mean[0] + _NEGLIGIBLE:
                    norm = patch_norm(values, road, pixel, other, weights)
                    log_weight -= search[page].match_rate * max(norm - search[page].allowance, 0.0)
                    mean = _add_term(mean, log_weight, np.float64(values[other]))
    return mean[1] / mean[2]


@helper
def patch_norm(
    values: np.ndarray,
    road: np.ndarray,
    i: tuple[int, int, int, int],
    j: tuple[int, int, int, int],
    weights: Weights,
) -> float:
    """Equation (16)."""
    radius = len(weights.log_rings) - 1
    mean = (-np.inf, 0.0, 0.0)
    for c in range(values.shape[1]):
        for dy in range(-radius, radius + 1):
            for dx in range(-radius, radius + 1):
                here, there = (i[0], c, i[2] + dy, i[3] + dx), (j[0], c, j[2] + dy, j[3] + dx)
                first, second = np.float64(road[here]), np.float64(road[there])
                log_weight = weights.log_rings[max(abs(dy), abs(dx))]
                if weights.joint:
                    log_weight -= weights.joint_rate * (first + second) * (first + second)
                else:
                    log_weight -= weights.impulse_rate * (first * first + second * second)
                difference = np.float64(values[here]) - np.float64(values[there])
                mean = _add_term(mean, log_weight, difference * difference)
    return mean[1] / mean[2]


@inlined
def _add_term(
    mean: tuple[float, float, float], log_weight: float, value: float
) -> tuple[float, float, float]:
    """Extend a weighted mean, held as (largest log2 weight, sum, total weight) relative to it."""
    peak, total, mass = mean
    if log_weight > peak:
        shrink = np.exp2(peak - log_weight)
        return log_weight, total * shrink + value, mass * shrink + 1.0
    if log_weight > peak + _NEGLIGIBLE:
        weight = np.exp2(log_weight - peak)
        return peak, total + weight * value, mass + weight
    return mean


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
