"""Impulses that all have one value: salt, pepper, and hot or dead pixels.

Where they are dense they vouch for each other, and ROAD takes them for detail. So they are found
by their value, and filled in before anything else.
"""

import math
from typing import NamedTuple

import numpy as np

from pwmf.blind.impulses import most_share
from pwmf.blind.windows import window_sum
from pwmf.core.scale import PEAK

MARGIN = 2
"""How far the verdict on a value can depend on others."""

_SAME = 1e-3
_LIKE_GREY_VALUES = 32.0
_NEAR_GREY_VALUES = 8.0
_NEAR_RATIO = 8
_LEAST_COUNT = 4
_RARE_SHARE = 0.003
_LEAST_PAIRS = 50
_LEAST_ROOM = 0.005
_MOST_BILEVEL_SHARE = 0.4
# More coincidences are risked where stuck pixels are few and the signal has much of their value.
_LEAST_COINCIDENCE = 1e-5
_MOST_COINCIDENCE = 0.002
_MOST_BILEVEL_COINCIDENCE = 0.05
_COINCIDENCE_GAIN = 1e-4


class StuckValue(NamedTuple):
    """A value at which pixels stick."""

    value: float
    share: float
    """Of all pixels, those that are stuck at it."""
    coincidence: float
    """The share of those that may pass for detail because they happen to lie together."""


def end_values(blocks: np.ndarray) -> list[float]:
    """Black, white and the extremes: the values that clip, or stick."""
    beyond = (float(blocks.min()), float(blocks.max()))
    return [
        *dict.fromkeys(beyond),
        *(v for v in (0.0, PEAK) if not is_at(np.array(beyond), v).any()),
    ]


def find_stuck(blocks: np.ndarray) -> list[StuckValue]:
    """Count the end values where no neighbour is anything like them.

    Saturated areas and strokes have no such pixels. Clipped Gaussian noise and random-valued
    impulses have, but with many more just short of the value.
    """
    found, bilevel = [], is_bilevel(blocks)
    for value in end_values(blocks):
        exact, distance = is_at(blocks, value), np.abs(blocks - value)
        if np.count_nonzero(exact) < _LEAST_COUNT:
            continue
        like = (distance < _LIKE_GREY_VALUES).astype(np.uint8)
        count, room = _count_alone(exact, like, 1)
        # Among few counts, the next value may be further off than usual.
        step = float(distance[~exact].min(initial=np.inf))
        near = (
            max(_NEAR_GREY_VALUES, 1.01 * step) if step < _LIKE_GREY_VALUES else _NEAR_GREY_VALUES
        )
        nearly = _count_alone(distance < near, like, 1)[0] - count
        if count < _LEAST_COUNT + _NEAR_RATIO * nearly or room < _LEAST_ROOM * blocks.size:
            continue
        share = min(count / room, most_share(*_count_alone(exact, like, 2)))
        if bilevel and (share > _MOST_BILEVEL_SHARE or _is_dither(exact, share)):
            continue
        risk = _COINCIDENCE_GAIN * (exact.mean() - share) / share**2
        most = _MOST_BILEVEL_COINCIDENCE if bilevel else _MOST_COINCIDENCE
        found.append(StuckValue(value, share, float(np.clip(risk, _LEAST_COINCIDENCE, most))))
    return found


def is_bilevel(blocks: np.ndarray) -> bool:
    """Whether there are two values at most."""
    return not blocks.size or bool(np.all((blocks == blocks.min()) | (blocks == blocks.max())))


def is_at(values: np.ndarray, value: float) -> np.ndarray:
    """Where the values equal `value`, but for the rounding of a change of scale."""
    return np.abs(values - value) <= _SAME * max(1, abs(value) / PEAK)


def stuck_mask(values: np.ndarray, stuck: list[StuckValue]) -> np.ndarray:
    """Mark the values at a stuck value, except where there are too many for chance."""
    mask = np.zeros(values.shape, bool)
    for stuck_value in stuck:
        exact = is_at(values, stuck_value.value)
        close, wide = (window_sum(exact.astype(np.uint8), radius) for radius in (1, 2))
        stroke = wide > _most_by_chance(24, stuck_value) + 1
        if (
            stuck_value.share > _RARE_SHARE
        ):  # a dot beside a stroke is then more often noise than not
            stroke &= close > 1
        mask |= exact & ~stroke & (close <= _most_by_chance(8, stuck_value) + 1)
    return mask


def _count_alone(marked: np.ndarray, like: np.ndarray, radius: int) -> tuple[int, int]:
    """Count the pixels with no `like` neighbour: those that are marked, and all."""
    inner = np.s_[:, radius:-radius, radius:-radius]
    alone = (window_sum(like, radius) == like)[inner]
    return int(np.count_nonzero(marked[inner] & alone)), int(np.count_nonzero(alone))


def _is_dither(marked: np.ndarray, share: float) -> bool:
    """Noise puts dots side by side as often as chance has it. Dithering keeps them apart."""
    around = window_sum(marked.astype(np.uint8), 1)[:, 1:-1, 1:-1][marked[:, 1:-1, 1:-1]] - 1
    due = np.count_nonzero(around == 0) * 8 * share / (1 - share)
    return bool(due > _LEAST_PAIRS and np.count_nonzero(around == 1) < due / 2)


def _most_by_chance(neighbours: int, stuck_value: StuckValue) -> int:
    """How many of the neighbours may well be stuck too: a binomial quantile."""
    share, tail = stuck_value.share, 0.0
    for count in range(neighbours, 0, -1):
        tail += math.comb(neighbours, count) * share**count * (1 - share) ** (neighbours - count)
        if tail > stuck_value.coincidence:
            return count
    return 0
