"""Limits on p that text, line art and stars cannot inflate.

An impulse strikes whatever the neighbours are, so it is as likely amid like values as anywhere.
A stroke or an edge is never there, and the dot of an i has its stem close by.
"""

import numpy as np

from pwmf.blind.impulses import FAR_LEVELS, MAX_P, share_beyond
from pwmf.blind.windows import neighbours, window_sum

_LIKE_LEVELS = 16.0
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
    is_hit = (np.abs(blocks - restored) > FAR_LEVELS) & ~missing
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
    even = high - low <= max(_LIKE_LEVELS, np.partition(high - low, rank)[rank])
    middle = (low[even] + high[even]) / 2
    seen = int(np.count_nonzero(np.abs(centre[even] - middle) > FAR_LEVELS))
    return most_share(seen, float(share_beyond(middle, FAR_LEVELS).sum()))
