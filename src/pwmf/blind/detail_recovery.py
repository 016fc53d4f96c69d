"""Give back what a filter took from an image beyond its noise.

A filter that weighs every pixel down by its ROAD also wears away sharp detail. Where impulses are
rare, that loss exceeds what they cost.
"""

import math

import numpy as np

from pwmf.blind.windows import neighbours, window_sum
from pwmf.core.scale import PEAK

_PASSES = 2
_RADIUS = 2
MARGIN = (_PASSES + 1) * _RADIUS + 1
"""How far a result can depend on other values."""

# Removed detail follows Student's t. Its variance grows with the local contrast.
_FREEDOM = 9
_PEAK_DENSITY = math.gamma((_FREEDOM + 1) / 2) / (
    math.gamma(_FREEDOM / 2) * math.sqrt(_FREEDOM * math.pi)
)
_CONTRAST_SHARE = 0.1
_LEAST_VARIANCE = 2.0
# The fewer the impulses, the more readily outliers that lie together are taken for detail.
_DOUBT = 3.0
# Chance lifts a window's variance above sigma^2, by about this share for one channel.
_SLACK = 0.4
_FLATNESS = 6.0
_STROKES_BELOW_P = 0.005
_FADE_OVER_P = (0.08, 0.16)


def recovered_share(p: float) -> float:
    """The share of the detail to give back. Among many impulses the filter is the better judge."""
    return float(np.interp(p, _FADE_OVER_P, (1, 0)))


def recover_detail(noisy: np.ndarray, filtered: np.ndarray, sigma: float, p: float) -> np.ndarray:
    """Move `filtered` back towards `noisy`, where neither noise explains their difference."""
    removed = noisy - filtered
    square = removed * removed
    mean = window_sum(filtered, 1) / 9
    contrast = np.maximum(window_sum(filtered * filtered, 1) / 9 - mean * mean, 0)
    expected = _CONTRAST_SHARE * contrast + _LEAST_VARIANCE
    sound = 1 - min(1, _DOUBT * math.sqrt(p)) * (1 - _soundness(square, expected + sigma**2, p))
    for _ in range(_PASSES):
        spread = _neighbours_sum(sound * square) / (_neighbours_sum(sound) + 0.01)
        sound = _soundness(square, expected + np.maximum(spread, sigma**2), p)
    if p < _STROKES_BELOW_P:
        sound += (1 - sound) * _has_twin(noisy, sigma, p)
    if sigma:  # a Wiener gain
        spread = _pooled(sound * square) / (_pooled(sound) + 0.01)
        noise = (1 + _SLACK / math.sqrt(len(noisy))) * sigma**2 + 1e-12
        sound *= 1 - noise / np.maximum(spread, noise)
    # Where the picture is flat there is no detail to give back, only faint impulses.
    relief = window_sum(contrast, _RADIUS) / (2 * _RADIUS + 1) ** 2 + 1e-6
    sound *= relief / (relief + _FLATNESS * p * (sigma**2 + _LEAST_VARIANCE))
    return filtered + recovered_share(p) * sound * removed


def _has_twin(noisy: np.ndarray, sigma: float, p: float) -> np.ndarray:
    """The tip of a thin stroke repeats a neighbour's value, as a rare impulse hardly ever does."""
    nearest = np.full_like(noisy, np.inf)
    for neighbour in neighbours(noisy, 1):
        np.minimum(nearest, np.abs(noisy - neighbour), out=nearest)
    variance = 2 * sigma**2 + _LEAST_VARIANCE
    likeness = np.exp(-np.minimum(nearest**2 / (4 * variance), 60))
    return (1 - p / _STROKES_BELOW_P) * likeness


def _pooled(values: np.ndarray) -> np.ndarray:
    """Window sums over all channels, which have their detail in the same places."""
    return window_sum(values.sum(axis=0), _RADIUS)


def _neighbours_sum(values: np.ndarray) -> np.ndarray:
    return np.maximum(window_sum(values, _RADIUS) - values, 0)


def _soundness(square: np.ndarray, variance: np.ndarray, p: float) -> np.ndarray:
    """The probability that a removed value was detail or Gaussian noise, and not an impulse."""
    if p == 0:
        return np.ones_like(square)
    tail = (1 + square / (_FREEDOM * variance)) ** (-(_FREEDOM + 1) / 2)
    detail = (1 - p) * _PEAK_DENSITY * tail / np.sqrt(variance)
    return detail / (detail + p / PEAK)
