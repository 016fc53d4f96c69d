"""Colour mosaics, such as Bayer's, whose 2x2 tile of filters makes four pictures in one."""

import numpy as np

PHASES = [np.s_[..., y::2, x::2] for y in (0, 1) for x in (0, 1)]

_LEAST_SIDE = 32
_MOST_CELLS = 128
_LEAST_AGREEMENT = 0.6


def is_mosaic(planes: np.ndarray, missing: np.ndarray | None) -> bool:
    """Whether one place in the tile is above or below its neighbours nearly all over the image."""
    if len(planes) > 1 or min(planes.shape[1:]) < _LEAST_SIDE:
        return False
    cells = (size // 2 - 1 for size in planes.shape[1:])
    rows, columns = (2 * np.arange(0, count, -(-count // _MOST_CELLS)) for count in cells)

    def at(array: np.ndarray, y: int, x: int) -> np.ndarray:
        return array[0][np.ix_(rows + y, columns + x)]

    for places in ([(0, 0), (0, 1), (0, 2)], [(1, 0), (1, 1), (1, 2)]):
        for line in (places, [place[::-1] for place in places]):
            before, middle, after = (at(planes, *place) for place in line)
            known = np.ones(middle.shape, bool)
            if missing is not None:
                known = ~np.logical_or.reduce([at(missing, *place) for place in line])
            peaks = np.count_nonzero(known & (middle > before) & (middle > after))
            troughs = np.count_nonzero(known & (middle < before) & (middle < after))
            if abs(peaks - troughs) > _LEAST_AGREEMENT * max(int(known.sum()), 64):
                return True
    return False
