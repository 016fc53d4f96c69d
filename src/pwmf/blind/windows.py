"""Square windows, on the last two axes of an array."""

from collections.abc import Iterator

import numpy as np


def mirrored(array: np.ndarray, margin: int) -> np.ndarray:
    """Extend the borders without repeating them, so that no value is next to itself."""
    if min(array.shape[-2:]) > margin:  # np.pad is slow for the many small arrays of an estimate
        tall = np.concatenate(
            [array[..., margin:0:-1, :], array, array[..., -2 : -2 - margin : -1, :]], -2
        )
        return np.concatenate([tall[..., margin:0:-1], tall, tall[..., -2 : -2 - margin : -1]], -1)
    return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(margin, margin)] * 2, mode="reflect")


def neighbours(array: np.ndarray, radius: int) -> Iterator[np.ndarray]:
    """Yield the array shifted to each place in a window but its centre."""
    height, width = array.shape[-2:]
    padded = mirrored(array, radius)
    for y, x in np.ndindex(2 * radius + 1, 2 * radius + 1):
        if (y, x) != (radius, radius):
            yield padded[..., y : y + height, x : x + width]


def window_sum(array: np.ndarray, radius: int) -> np.ndarray:
    """Sum each value's window. It only adds, so a huge value cannot swamp distant sums."""
    height, width = array.shape[-2:]
    padded = mirrored(array, radius)
    rows = padded[..., :height, :].copy()
    for dy in range(1, 2 * radius + 1):
        rows += padded[..., dy : dy + height, :]
    total = rows[..., :width].copy()
    for dx in range(1, 2 * radius + 1):
        total += rows[..., dx : dx + width]
    return total


def local_minimum(array: np.ndarray) -> np.ndarray:
    """The least of each 3x3 window."""
    padded = mirrored(array, 1)
    down = np.minimum.reduce([padded[..., :-2, :], padded[..., 1:-1, :], padded[..., 2:, :]])
    return np.minimum.reduce([down[..., :-2], down[..., 1:-1], down[..., 2:]])


def local_median(array: np.ndarray) -> np.ndarray:
    """The median of each 3x3 window, from its three sorted columns."""
    padded = mirrored(array, 1)
    low, middle, high = _sorted(padded[..., :-2, :], padded[..., 1:-1, :], padded[..., 2:, :])
    return _sorted(
        np.maximum(np.maximum(low[..., :-2], low[..., 1:-1]), low[..., 2:]),
        _sorted(middle[..., :-2], middle[..., 1:-1], middle[..., 2:])[1],
        np.minimum(np.minimum(high[..., :-2], high[..., 1:-1]), high[..., 2:]),
    )[1]


def _sorted(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, ...]:
    low, high = np.minimum(a, b), np.maximum(a, b)
    return np.minimum(low, c), np.maximum(low, np.minimum(high, c)), np.maximum(high, c)
