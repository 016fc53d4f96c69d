"""A bounded sample of an image, as a stack of small blocks."""

import numpy as np

from pwmf.blind.windows import local_median

BLOCK_SIDE = 24
SMALLEST_SIDE = 8
MAX_BLOCKS = 448

_GOLDEN_RATIO = (5**0.5 - 1) / 2
_MOST_MISSING = 0.05

_FLAT_SHARE = 0.2
_LEAST_BLOCKS = 32
_SATURATED_SHARE = 0.1
_BLANK_REPEATS = 0.4  # rounded noise of sigma 1 makes 27% of neighbours equal
_LEAST_USABLE_SHARE = 0.05
_DRAWING_SHARE = 0.4


class Sample:
    """Places for blocks, spread over an image and its channels, where few values are missing."""

    def __init__(self, planes: np.ndarray, missing: np.ndarray | None = None) -> None:
        channels, height, width = _folded(planes).shape
        self._shape = rows, columns = min(BLOCK_SIDE, height), min(BLOCK_SIDE, width)
        self.is_empty = min(rows, columns) < SMALLEST_SIDE
        """Whether the image has fewer than 8 x 8 pixels."""
        if self.is_empty:
            return
        grid = (channels, height // rows, width // columns)
        cells = np.arange(np.prod(grid))
        if missing is not None:
            covered = _folded(missing)[:, : grid[1] * rows, : grid[2] * columns]
            shares = covered.reshape(*grid[:2], rows, grid[2], columns).mean(axis=(2, 4)).ravel()
            cells = cells[shares <= np.sort(shares)[: _LEAST_BLOCKS // 8].max() + _MOST_MISSING]
        if len(cells) > MAX_BLOCKS:  # one from each run of cells, so as not to line up in columns
            runs = np.arange(MAX_BLOCKS)
            cells = cells[((runs + runs * _GOLDEN_RATIO % 1) * len(cells) / MAX_BLOCKS).astype(int)]
        channel, y, x = np.unravel_index(cells, grid)
        self._corners = channel, y * rows, x * columns

    def of(self, planes: np.ndarray) -> np.ndarray:
        """Return (block, row, column). An image too small for blocks is returned whole."""
        if self.is_empty:
            return planes
        windows = np.lib.stride_tricks.sliding_window_view(_folded(planes), self._shape, (1, 2))
        return windows[self._corners]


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
