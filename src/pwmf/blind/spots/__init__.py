"""Hot and dead pixels, clusters and tracks: whatever is sharper than optics can draw.

Only the clear cases are taken out. The rest are left to the filter.
"""

import numpy as np

from pwmf.blind.spots.criteria import Criteria, deviation_at, is_beyond
from pwmf.blind.spots.peaks import GROUND_SIZE, find_peaks, read_ground
from pwmf.blind.spots.shape import REACH, SIDE, new_neighbourhood, ranked, read_heights
from pwmf.blind.spots.verdict import judge
from pwmf.core.planes import band_rows
from pwmf.core.threads import for_each_band
from pwmf.simd.compiling import helper, kernel

_MOST_PENDING = 4096


def erase_spots(plane: np.ndarray, marks: np.ndarray, criteria: Criteria, threads: int) -> None:
    """Set each spot of a float32 plane to its background, and mark it as SPOT or TRACK."""
    peaks = for_each_band(
        lambda top, bottom: find_peaks(plane, top, bottom, criteria),
        len(plane),
        band_rows(plane[np.newaxis]),
        threads,
    )
    _erase(plane, marks, np.concatenate(peaks), criteria)


@kernel
def _erase(plane: np.ndarray, marks: np.ndarray, peaks: np.ndarray, criteria: Criteria) -> None:
    """Judge each peak, and then whatever stands next to a spot, which may have overshadowed it."""
    near, pending = new_neighbourhood(), np.empty((_MOST_PENDING, 2), np.int64)
    for index in range(len(peaks)):
        pending[0, 0], pending[0, 1], sign = peaks[index, 0], peaks[index, 1], int(peaks[index, 2])
        waiting = 1
        while waiting:
            waiting -= 1
            y, x = _climb(plane, pending[waiting, 0], pending[waiting, 1], sign)
            if marks[y, x] or not is_beyond(criteria, plane[y, x], sign):
                continue
            read_ground(near.scratch, plane, y, x)
            level = ranked(near.scratch, GROUND_SIZE, GROUND_SIZE // 2)
            read_heights(near, plane, y, x, sign, level)
            deviation = deviation_at(criteria, level)
            kind, size = judge(near, level, sign, criteria)
            places = near.members[:size]
            for place in places:
                row, column = y + place // SIDE - REACH - 1, x + place % SIDE - REACH - 1
                plane[row, column], marks[row, column], near.heights[place] = level, kind, 0
            for place in places:
                for start in (place - SIDE - 1, place - 1, place + SIDE - 1):
                    for at in range(start, start + 3):
                        high = near.heights[at] > criteria.deviations * deviation
                        if high and waiting < _MOST_PENDING:
                            pending[waiting, 0] = y + at // SIDE - REACH - 1
                            pending[waiting, 1] = x + at % SIDE - REACH - 1
                            waiting += 1


@helper
def _climb(plane: np.ndarray, y: int, x: int, sign: int) -> tuple[int, int]:
    """Go uphill, or downhill for a negative sign, to the nearest peak."""
    for _ in range(REACH):
        start = y, x
        for row in range(max(start[0] - 1, 0), min(start[0] + 2, plane.shape[0])):
            for column in range(max(start[1] - 1, 0), min(start[1] + 2, plane.shape[1])):
                if sign * plane[row, column] > sign * plane[y, x]:
                    y, x = row, column
        if (y, x) == start:
            break
    return y, x
