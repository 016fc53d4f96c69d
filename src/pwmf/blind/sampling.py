"""A bounded sample of an image, as a stack of small blocks."""

import numpy as np

from pwmf.blind.windows import local_median

BLOCK_SIDE = 24
SMALLEST_SIDE = 8
MAX_BLOCKS = 448

_GOLDEN_RATIO = (5**0.5 - 1) / 2
# How far from a whole grey level a 10-bit or deeper copy of an 8-bit value can be.
_COPY_ERROR = 0.13

_FLAT_SHARE = 0.2
_LEAST_BLOCKS = 32
_SATURATED_SHARE = 0.1
_BLANK_REPEATS = 0.4  # rounded noise of sigma 1 makes 27% of neighbours equal
_LEAST_USABLE_SHARE = 0.05
_DRAWING_SHARE = 0.4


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


def flattest_blocks(blocks: np.ndarray, clipped: np.ndarray) -> np.ndarray:
    """Return the indices of the blocks that show the noise best.

    Saturated and blank areas are flat because they lack noise, so they are passed over, unless
    they are nearly all there is, or the blank ones are so many that this must be a drawing.
    """
    saturated = clipped.mean(axis=(1, 2)) > _SATURATED_SHARE
    repeats = np.mean(blocks[..., 1:] == blocks[..., :-1], axis=(1, 2))
    blank = (repeats > _BLANK_REPEATS) & ~saturated
    usable = ~(saturated | blank)
    if usable.mean() < _LEAST_USABLE_SHARE or blank.mean() > _DRAWING_SHARE:
        usable[:] = True
    smooth = local_median(blocks)
    across, down = smooth[..., 3:] - smooth[..., :-3], smooth[:, 3:] - smooth[:, :-3]
    activity = np.abs(across).mean(axis=(1, 2)) + np.abs(down).mean(axis=(1, 2))
    ranked = np.flatnonzero(usable)[np.argsort(activity[usable], kind="stable")]
    return ranked[: max(_LEAST_BLOCKS, int(_FLAT_SHARE * len(ranked)))]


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
