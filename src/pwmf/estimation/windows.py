"""Sums over square windows, on the last two axes of an array."""

import numpy as np


def mirrored(array: np.ndarray, margin: int) -> np.ndarray:
    """Extend the borders without repeating them, so that no value is next to itself."""
    return np.pad(array, [(0, 0)] * (array.ndim - 2) + [(margin, margin)] * 2, mode="reflect")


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
