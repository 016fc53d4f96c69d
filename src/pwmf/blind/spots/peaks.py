"""The quick search for highs and lows that stand clear of the noise."""

import numpy as np

from pwmf.blind.spots.criteria import Criteria, is_beyond
from pwmf.simd.compiling import helper, inlined, kernel

GROUND_RADIUS = 3
GROUND_SIZE = (2 * GROUND_RADIUS + 1) ** 2


@kernel
def find_peaks(plane: np.ndarray, top: int, bottom: int, criteria: Criteria) -> np.ndarray:
    """Return (row, column, sign) of each extreme of a 3x3 window that clears half its ground."""
    width = plane.shape[1]
    found, count = np.empty(((bottom - top) * width, 3), np.int32), 0
    signs, ground = np.empty(width, np.int8), np.empty(GROUND_SIZE, np.float32)
    for y in range(top, bottom):
        _mark_extremes(signs, plane, y, criteria)
        for x in range(width):
            sign = signs[x]
            if sign and (not criteria.beyond_only or is_beyond(criteria, plane[y, x], sign)):
                read_ground(ground, plane, y, x)
                clear = np.int32(0)
                for k in range(GROUND_SIZE):
                    below = (plane[y, x] - ground[k]) * np.float32(sign) > 0
                    far = _is_far(plane[y, x], ground[k], criteria)
                    clear = np.int32(clear + (below & far))
                if clear >= GROUND_SIZE // 2:
                    found[count, 0], found[count, 1], found[count, 2] = y, x, sign
                    count += 1
    return found[:count].copy()


@helper
def read_ground(ground: np.ndarray, plane: np.ndarray, y: int, x: int) -> None:
    """Copy the 7x7 window around a pixel, mirrored at the plane's borders."""
    side = 2 * GROUND_RADIUS + 1
    for dx in range(side):
        column = np.uintp(_mirrored(x + dx - GROUND_RADIUS, plane.shape[1]))
        for dy in range(side):
            row = np.uintp(_mirrored(y + dy - GROUND_RADIUS, plane.shape[0]))
            ground[dy * side + dx] = plane[row, column]


@helper
def _mark_extremes(signs: np.ndarray, plane: np.ndarray, y: int, criteria: Criteria) -> None:
    """Give 1 or -1 to a row's highs and lows that are far from some neighbour, and else 0."""
    height, width = plane.shape
    above, row, below = plane[_mirrored(y - 1, height)], plane[y], plane[_mirrored(y + 1, height)]
    lowest, highest = np.empty(width + 2, np.float32), np.empty(width + 2, np.float32)
    for x in range(width):
        lowest[x + 1] = min(above[x], row[x], below[x])
        highest[x + 1] = max(above[x], row[x], below[x])
    for ends in (lowest, highest):
        ends[0], ends[width + 1] = ends[1], ends[width]
    for x in range(width):
        low = min(lowest[x], lowest[x + 1], lowest[x + 2])
        high = max(highest[x], highest[x + 1], highest[x + 2])
        is_high = (row[x] == high) & _is_far(high, low, criteria)
        signs[x] = np.int8(is_high) - np.int8((row[x] == low) & _is_far(low, high, criteria))


@inlined
def _is_far(value: np.float32, level: np.float32, criteria: Criteria) -> np.bool_:
    """Whether the noise at `level` could hardly reach `value`. It keeps to float32, for speed."""
    noise, least = criteria.noise, criteria.deviations**2
    light = max(level - np.float32(noise.darkest), np.float32(0))
    limit = np.float32(least * noise.floor) + np.float32(least * noise.gain) * light
    return (value - level) * (value - level) > limit


@inlined
def _mirrored(index: int, size: int) -> int:
    """Mirror an index without repeating the border, so that no pixel is its own neighbour."""
    index = abs(index)
    return index if index < size else max(2 * size - 2 - index, 0)
