"""The share of random-valued impulses, by stochastic EM.

In each block, a value is either a linear function of its neighbours plus a Gaussian error, or an
impulse. Each sweep refits that function, decides at random which values are impulses, and redraws
them from the Gaussian. That leaves the blocks as they might have been before the impulses hit.
"""

import math

import numpy as np

from pwmf.blind.windows import local_median, mirrored, neighbours, window_sum
from pwmf.core.scale import PEAK

MAX_P = 0.9

# One of each opposite pair of neighbours.
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0))
_MARGIN = 2
# The more values are redrawn, the longer they take to settle.
_SWEEPS_AT_P = (0, 0.05, 0.22, 1), (3, 10, 10, 45)
_FIRST_P = 0.2
_RARE_P = 0.02
_LEAST_VARIANCE = 0.1
_RIDGE = 0.02
# Detail is seldom further than this from its prediction, so only values beyond it count for p.
FAR_GREY_VALUES = 40.0
_FAR_DEVIATIONS = 2.0
_OUT_OF_RANGE_ODDS = 0.01
_LOCAL_SHARE = 0.5


def remove_impulses(
    blocks: np.ndarray,
    missing: np.ndarray,
    sigma: float | None,
    p_range: tuple[float, float],
) -> tuple[np.ndarray, float]:
    """Return the blocks with impulses and `missing` values redrawn, and p within its range."""
    random = np.random.Generator(np.random.PCG64(0))
    share = float(np.clip(_FIRST_P, *p_range))
    # No prediction can beat the Gaussian noise, though clipping can take half of that away.
    least_variance = min(sigma or 0, PEAK) ** 2 / 2
    density = np.where((blocks >= 0) & (blocks <= PEAK), 1, _OUT_OF_RANGE_ODDS) / PEAK
    density = density.astype(np.float32)
    state = _first_guess(blocks) if share > _RARE_P else blocks.copy()
    sweeps = 0
    while sweeps < np.interp(share, *_SWEEPS_AT_P):
        sweeps += 1
        features = _features(state)
        weights, prediction = _fit(state, features)
        variance = np.maximum(_error_variance(state - prediction), least_variance)
        deviation = np.sqrt(variance)
        odds = density * deviation * (math.sqrt(2 * math.pi) * share / max(1 - share, 1e-3))
        probability = np.empty_like(state)
        # Adjacent values take turns, as each is drawn given the others.
        for y, x in ((0, 0), (1, 1), (0, 1), (1, 0)):
            part = np.s_[:, y::2, x::2]
            prediction[part] = mean = _predict(state, weights, y, x)
            likelihood = np.exp(-np.minimum((blocks[part] - mean) ** 2 / (2 * variance[part]), 60))
            probability[part] = odds[part] / (odds[part] + likelihood)
            hit = missing[part] | (random.random(mean.shape, np.float32) < probability[part])
            drawn = mean + deviation[part] * random.standard_normal(mean.shape, np.float32)
            state[part] = np.where(hit, drawn, blocks[part])
        seen = _share(blocks, missing, prediction, deviation, probability)
        share = float(np.clip(seen, *p_range))
    return state, share


def share_beyond(values: np.ndarray, reach: np.ndarray | float) -> np.ndarray:
    """The share of uniform impulses that land further than `reach` from each value."""
    return 1 - (np.clip(values + reach, 0, PEAK) - np.clip(values - reach, 0, PEAK)) / PEAK


def _first_guess(blocks: np.ndarray) -> np.ndarray:
    """Replace what is far from the local median."""
    median = local_median(blocks)
    distance = np.abs(blocks - median)
    limit = 3 * np.median(distance, axis=(1, 2), keepdims=True) + 4
    return np.where(distance > limit, median, blocks)


def _features(state: np.ndarray, y: int = 0, x: int = 0, step: int = 1) -> np.ndarray:
    """The mean of each pair of neighbours, as (block, pair, row, column)."""
    height, width = state.shape[1:]
    padded = mirrored(state, _MARGIN)

    def shifted(dy: int, dx: int) -> np.ndarray:
        top, left = _MARGIN + dy, _MARGIN + dx
        return padded[:, top + y : top + height : step, left + x : left + width : step]

    return np.stack([shifted(dy, dx) + shifted(-dy, -dx) for dy, dx in _NEIGHBOURS], 1) / 2


def _fit(state: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each block's least-squares weights, which sum to 1, and what they predict."""
    count, pairs = features.shape[:2]
    errors = (features - state[:, np.newaxis]).reshape(count, pairs, -1)
    gram = (errors @ errors.swapaxes(1, 2)).astype(np.float64)
    ridge = _RIDGE * np.trace(gram, axis1=1, axis2=2) / pairs + 1e-3
    gram += ridge[:, np.newaxis, np.newaxis] * np.eye(pairs)
    weights = np.linalg.solve(gram, np.ones((count, pairs, 1)))[..., 0]
    weights = (weights / weights.sum(1, keepdims=True)).astype(np.float32)
    return weights, np.einsum("bk,bkyx->byx", weights, features)


def _predict(state: np.ndarray, weights: np.ndarray, y: int, x: int) -> np.ndarray:
    return np.einsum("bk,bkyx->byx", weights, _features(state, y, x, 2))


def _error_variance(error: np.ndarray) -> np.ndarray:
    """Between the block's and the neighbourhood's; a value has no say in its own."""
    square = error * error
    local = np.maximum(window_sum(square, 3) - square, 0) / 48
    whole = square.mean(axis=(1, 2), keepdims=True)
    return _LOCAL_SHARE * local + (1 - _LOCAL_SHARE) * whole + _LEAST_VARIANCE


def _share(
    blocks: np.ndarray,
    missing: np.ndarray,
    prediction: np.ndarray,
    deviation: np.ndarray,
    probability: np.ndarray,
) -> float:
    """The impulses seen far from the prediction, over the share of all that would land there."""
    reach = np.maximum(FAR_GREY_VALUES, _FAR_DEVIATIONS * deviation)
    seen = np.sum(
        probability * (~missing & (np.abs(blocks - prediction) > reach)),
    )
    room = np.sum(~missing * share_beyond(prediction, reach))
    return float(seen / (room + 1))


# Limits on p that text, line art and stars cannot inflate.
#
# An impulse strikes whatever the neighbours are, so it is as likely amid like values as anywhere.
# A stroke or an edge is never there, and the dot of an i has its stem close by.


_LIKE_GREY_VALUES = 16.0
_LEAST_RINGS = 2000
_LEAST_ROOM = 50
_LEAST_SOFTNESS = 0.13
"""For true impulses the median is 0, to within 0.05 in a whole image."""
_STANDARD_ERRORS = 2.0


def most_p(blocks: np.ndarray, missing: np.ndarray) -> float:
    """The largest p that the outliers amid like values allow. Gaussian noise only loosens it."""
    return min(MAX_P, *(_most_p(blocks, missing, radius) for radius in (1, 2)))


def are_soft(blocks: np.ndarray, restored: np.ndarray, missing: np.ndarray) -> bool:
    """Whether the values that were taken for impulses mostly lift their neighbours, as stars do."""
    is_hit = (np.abs(blocks - restored) > FAR_GREY_VALUES) & ~missing
    inner, middle, outer = (window_sum(blocks, radius)[is_hit] for radius in (1, 2, 3))
    ground = (outer - middle) / 24
    heights, beside = blocks[is_hit] - ground, (inner - blocks[is_hit]) / 8 - ground
    return bool(
        2 * np.count_nonzero(beside * heights > _LEAST_SOFTNESS * heights**2) > heights.size > 0
    )


def most_share(seen: int, room: float) -> float:
    """The upper confidence limit of the share `seen` / `room`."""
    return (seen + _STANDARD_ERRORS * seen**0.5 + 2) / room if room >= _LEAST_ROOM else 1.0


def _most_p(blocks: np.ndarray, missing: np.ndarray, radius: int) -> float:
    inner = np.s_[:, radius:-radius, radius:-radius]
    whole = window_sum(missing.astype(np.uint8), radius)[inner] == 0
    low, high = np.full_like(blocks, np.inf), np.full_like(blocks, -np.inf)
    for neighbour in neighbours(blocks, radius):
        np.minimum(low, neighbour, out=low)
        np.maximum(high, neighbour, out=high)
    low, high, centre = low[inner][whole], high[inner][whole], blocks[inner][whole]
    if not len(low):
        return 1.0
    rank = min(_LEAST_RINGS, len(low) // 8)
    even = high - low <= max(_LIKE_GREY_VALUES, np.partition(high - low, rank)[rank])
    middle = (low[even] + high[even]) / 2
    seen = int(np.count_nonzero(np.abs(centre[even] - middle) > FAR_GREY_VALUES))
    return most_share(seen, float(share_beyond(middle, FAR_GREY_VALUES).sum()))
