"""A bounded sample of an image, as a stack of small blocks."""

import numpy as np

BLOCK_SIDE = 24
SMALLEST_SIDE = 8
MAX_BLOCKS = 448

_GOLDEN_RATIO = (5**0.5 - 1) / 2
# How far from a whole grey level a 10-bit or deeper copy of an 8-bit value can be.
_COPY_ERROR = 0.13


def sample_blocks(planes: np.ndarray) -> np.ndarray:
    """Return (block, row, column), spread over the image and its channels.

    An image of fewer than 8 x 8 pixels gives none.
    """
    planes = _folded(planes)
    channels, height, width = planes.shape
    rows, columns = min(BLOCK_SIDE, height), min(BLOCK_SIDE, width)
    if min(rows, columns) < SMALLEST_SIDE:
        return np.empty((0, SMALLEST_SIDE, SMALLEST_SIDE), np.float32)
    grid = (channels, height // rows, width // columns)
    cells = int(np.prod(grid))
    picks = np.arange(min(cells, MAX_BLOCKS))
    if cells > MAX_BLOCKS:  # one from each run of cells, placed so as not to line up in columns
        picks = ((picks + picks * _GOLDEN_RATIO % 1) * cells / MAX_BLOCKS).astype(np.intp)
    channel, y, x = np.unravel_index(picks, grid)
    windows = np.lib.stride_tricks.sliding_window_view(planes, (rows, columns), axis=(1, 2))
    return windows[channel, y * rows, x * columns]


def snapped(blocks: np.ndarray) -> np.ndarray:
    """Undo the rounding of an 8-bit picture stored at another depth, so that all copies agree."""
    whole = np.rint(blocks)
    if np.any(np.abs(blocks - whole) > _COPY_ERROR):
        return blocks
    return whole if len(np.unique(whole)) == len(np.unique(blocks)) else blocks


def _folded(planes: np.ndarray) -> np.ndarray:
    """Cut a strip that is too thin for blocks into pieces, and stack them."""
    if min(planes.shape[1:]) >= SMALLEST_SIDE:
        return planes
    if planes.shape[1] > planes.shape[2]:
        planes = planes.swapaxes(1, 2)
    channels, height, width = planes.shape
    pieces = width // SMALLEST_SIDE
    cut = planes[..., : pieces * SMALLEST_SIDE].reshape(channels, height, pieces, SMALLEST_SIDE)
    return cut.swapaxes(1, 2).reshape(channels, height * pieces, SMALLEST_SIDE)
