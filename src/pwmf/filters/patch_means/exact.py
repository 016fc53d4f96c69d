"""One pixel's mean in float64 logarithms, for the rare pixels whose weights leave float32."""

import numpy as np

from pwmf.filters.patch_means.weights import Weights
from pwmf.simd.compiling import helper, inlined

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
