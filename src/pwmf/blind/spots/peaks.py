"""The quick search for highs and lows that stand clear of the noise."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pwmf.blind.spots.criteria import Criteria, is_beyond
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import WIDTH, count_bits, lanes_below, load, load_lanes, maximum, minimum

GROUND_RADIUS = 3
GROUND_SIDE = 2 * GROUND_RADIUS + 1
GROUND_SIZE = GROUND_SIDE**2

_ROW_LANES = 8
_GROUND_LANES = 2**GROUND_SIDE - 1


def find_peaks(plane: np.ndarray, top: int, bottom: int, criteria: Criteria) -> np.ndarray:
    """Return (row, column, sign) of each extreme of a 3x3 window that clears half its ground."""
    height, width = plane.shape
    rows = np.pad(np.arange(height), GROUND_RADIUS, "reflect")[top : bottom + 2 * GROUND_RADIUS]
    band = np.pad(plane[rows], [(0, 0), (GROUND_RADIUS, GROUND_RADIUS + WIDTH)], "reflect")
    found = np.empty(((bottom - top) * width, 3), np.int32)
    count = _search(np.ascontiguousarray(band), width, criteria, found)
    return found[:count] + np.array([top, 0, 0], np.int32)


@kernel
def _search(band: np.ndarray, width: int, criteria: Criteria, found: np.ndarray) -> int:
    count, stride = 0, band.shape[1]
    for y in range(len(band) - 2 * GROUND_RADIUS):
        for left in range(0, width, WIDTH):
            highs, lows = _extremes(
                band, (y + GROUND_RADIUS) * stride + left + GROUND_RADIUS, criteria
            )
            candidates = highs | lows
            while candidates:
                lane = trailing_zeros(candidates)
                candidates &= candidates - 1
                x, sign = left + lane, 1 if highs >> lane & 1 else -1
                value = band[y + GROUND_RADIUS, x + GROUND_RADIUS]
                if x >= width or not is_beyond(criteria, value, sign):
                    continue
                clear = 0
                for row in range(y, y + GROUND_SIDE):
                    ground = load_lanes(band, row * stride + x, _ROW_LANES)
                    far = _far((value - ground) * float(sign), ground, criteria)
                    clear += count_bits(far & _GROUND_LANES)
                if clear >= GROUND_SIZE // 2:
                    found[count, 0], found[count, 1], found[count, 2] = y, x, sign
                    count += 1
    return count


@inlined
def _extremes(band: np.ndarray, i: int, criteria: Criteria) -> tuple[int, int]:
    """Return a bit for each lane that is a high, and a low, and is far from some neighbour."""
    low = high = value = load(band, i)
    for k in (1, band.shape[1] - 1, band.shape[1], band.shape[1] + 1):
        before, after = load(band, i - k), load(band, i + k)
        low, high = minimum(minimum(before, after), low), maximum(maximum(before, after), high)
    highs = ~lanes_below(value - high, 0.0) & _far(high - low, low, criteria)
    return highs, ~lanes_below(low - value, 0.0) & _far(high - low, high, criteria)


@inlined
def _far(height: Any, level: Any, criteria: Criteria) -> int:
    """Return a bit for each lane where the noise at `level` could hardly rise by `height`."""
    least = criteria.deviations**2
    limit = (
        maximum(level - criteria.darkest, 0.0) * (least * criteria.gain) + least * criteria.floor
    )
    return lanes_below(limit - height * abs(height), 0.0)


@helper
def read_ground(ground: np.ndarray, plane: np.ndarray, y: int, x: int) -> None:
    """Copy the 7x7 window around a pixel, mirrored at the plane's borders."""
    for dx in range(GROUND_SIDE):
        column = np.uintp(_mirrored(x + dx - GROUND_RADIUS, plane.shape[1]))
        for dy in range(GROUND_SIDE):
            row = np.uintp(_mirrored(y + dy - GROUND_RADIUS, plane.shape[0]))
            ground[dy * GROUND_SIDE + dx] = plane[row, column]


@inlined
def _mirrored(index: int, size: int) -> int:
    """Mirror an index without repeating the border, so that no pixel is its own neighbour."""
    index = abs(index)
    return index if index < size else max(2 * size - 2 - index, 0)
