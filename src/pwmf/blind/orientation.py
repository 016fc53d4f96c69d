"""One orientation for an image and its mirror images, so that they all give the same result."""

import numpy as np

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
