"""The parts of an image that are analysed and filtered apart, each in its fixed orientation."""

from typing import Any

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


_MOST_LINES = 256


def upright_flips(planes: np.ndarray) -> tuple[int, ...]:
    """Return the axes of (channel, row, column) planes to reverse. A mirror image gets the rest.

    Only the order of the values counts, so their scale plays no part.
    """
    return tuple(axis for axis in (1, 2) if _leans(planes if axis == 1 else planes.swapaxes(1, 2)))


def _leans(planes: np.ndarray) -> bool:
    """Whether more values are above their mirror partners in the top half than in the bottom."""
    half = planes.shape[1] // 2
    step = max(1, half // _MOST_LINES)
    top, bottom = planes[:, :half:step], planes[:, ::-1][:, :half:step]
    votes = np.count_nonzero(top > bottom, (0, 2)) - np.count_nonzero(top < bottom, (0, 2))
    return bool(next((vote for vote in (votes.sum(), *votes) if vote), 0) > 0)


MOSAIC_NOTE = "this is a 2x2 colour mosaic, so its four planes were treated apart"


class Part:
    """The whole image, or one plane of a mosaic."""

    def __init__(self, planes: np.ndarray, place: Any = ...) -> None:
        self._place, self._flips = place, upright_flips(planes[place])

    def of(self, planes: np.ndarray) -> np.ndarray:
        """Return a view of this part, which can also be written to."""
        return np.flip(planes[self._place], self._flips)


def parts_of(planes: np.ndarray, missing: np.ndarray | None) -> list[Part]:
    """Return four parts for a mosaic, and else one."""
    return [Part(planes, place) for place in (PHASES if is_mosaic(planes, missing) else [...])]
