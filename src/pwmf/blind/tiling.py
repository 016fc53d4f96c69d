"""Local steps on a large image, done one small tile at a time so that they stay in the cache."""

from collections.abc import Callable, Sequence

import numpy as np

from pwmf.core.threads import for_each_row_block
from pwmf.simd.compiling import inlined
from pwmf.simd.lanes import WIDTH, load, store

TILE_ROWS = 256
TILE_COLUMNS = 512


def by_tiles(
    step: Callable[..., Sequence[np.ndarray]],
    margin: int,
    inputs: Sequence[np.ndarray],
    results: Sequence[np.ndarray],
    threads: int,
) -> None:
    """Fill `results` with `step(*inputs)`, whose values depend on others up to `margin` away.

    The step gets contiguous tiles with that margin, mirrored at the image's borders.
    """
    _, height, width = inputs[0].shape
    margin += 1  # `vectors` may stop short of the last row's end

    def work(top: int, bottom: int) -> None:
        for left in range(0, width, TILE_COLUMNS):
            right = min(left + TILE_COLUMNS, width)
            tiles = step(*(_cut(planes, top, bottom, left, right, margin) for planes in inputs))
            for result, tile in zip(results, tiles, strict=True):
                result[:, top:bottom, left:right] = tile[:, margin:-margin, margin:-margin]

    for_each_row_block(work, height, TILE_ROWS, threads)


def _cut(
    planes: np.ndarray, top: int, bottom: int, left: int, right: int, margin: int
) -> np.ndarray:
    _, height, width = planes.shape
    tile = planes[:, max(top - margin, 0) : bottom + margin, max(left - margin, 0) : right + margin]
    beyond = [
        (0, 0),
        (margin - top, bottom + margin - height),
        (margin - left, right + margin - width),
    ]
    lacking = [(max(before, 0), max(after, 0)) for before, after in beyond]
    return np.pad(tile, lacking, "reflect") if any(map(any, lacking)) else tile.copy()


@inlined
def vectors(tile: np.ndarray, radius: int) -> range:
    """The flat indices of a tile's vectors, but for those whose window would leave its memory.

    Windows run over the ends of rows and channels, which spoils only the margins.
    """
    reach = radius * (tile.shape[2] + 1)
    return range(reach, tile.size - reach - WIDTH + 1, WIDTH)


@inlined
def box_sums(tile: np.ndarray, radius: int) -> np.ndarray:
    """Sum each value's square window. It only adds, so a huge value cannot swamp distant sums."""
    columns, sums, stride = np.zeros_like(tile), np.zeros_like(tile), tile.shape[2]
    for i in vectors(tile, radius):
        total = load(tile, i)
        for k in range(stride, radius * stride + 1, stride):
            total += load(tile, i - k) + load(tile, i + k)
        store(columns, i, total)
    for i in vectors(tile, radius):
        total = load(columns, i)
        for k in range(1, radius + 1):
            total += load(columns, i - k) + load(columns, i + k)
        store(sums, i, total)
    return sums
