"""The count behind the degree of similarity, the paper's Definition 3."""

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.simd.compiling import helper, kernel
from pwmf.simd.lanes import WIDTH, broadcast, load, store, where_above
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, fill_tile, new_tiles
from pwmf.simd.window import PairBlock, Rings, pair_block, sum_windows


def count_similar_patches(
    plane: np.ndarray, threshold: float, patch_size: int, search_size: int, threads: int
) -> int:
    """Count the pairs (i, j), j in i's search window, whose patches are within `threshold`."""
    rings = tuple(np.float32(r <= patch_size // 2) for r in range(max(2, patch_size // 2 + 1)))
    reach = search_size // 2

    def work(top: int, bottom: int) -> int:
        columns, halo = min(TILE_COLUMNS, plane.shape[1]), reach + len(rings) - 1
        tiles, origin = new_tiles(3, bottom - top, columns, halo, np.float32)
        return _count_band(plane, top, bottom, threshold**2, reach, rings, tiles, origin)

    return sum(for_each_band(work, len(plane), TILE_ROWS, threads))


@kernel
def _count_band(
    plane: np.ndarray,
    top: int,
    bottom: int,
    limit: float,
    reach: int,
    rings: Rings,
    tiles: np.ndarray,
    origin: int,
) -> int:
    rows, width, halo = bottom - top, plane.shape[1], reach + len(rings) - 1
    first_row, first_column = divmod(origin, tiles.shape[2])
    count = 0
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        fill_tile(tiles[0], origin, plane, top, left, rows, columns, halo)
        for i in range(0, tiles[2].size, WIDTH):
            store(tiles[2], i, broadcast(1.0))  # j = i
        for dy in range(reach + 1):
            for dx in range(-reach if dy else 1, reach + 1):
                block = pair_block(origin, tiles.shape[2], rows, columns, dy, dx, len(rings) - 1)
                _count_offset(tiles, origin, rows, columns, block, limit, rings)
        for y in range(first_row, first_row + rows):
            for x in range(first_column, first_column + columns):
                count += int(tiles[2, y, x])
    return count


@helper
def _count_offset(
    tiles: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    block: PairBlock,
    limit: float,
    rings: Rings,
) -> None:
    """Count j = i + o and j = i - o for each pixel i of the tile."""
    values, squares, counts, stride = tiles[0], tiles[1], tiles[2], tiles.shape[2]
    for y in range(block.rows + block.overlap):
        start = block.first + y * stride
        for i in range(start, start + block.columns + block.overlap, WIDTH):
            k = i - block.term_shift
            difference = load(values, k) - load(values, k + block.offset)
            store(squares, i, difference * difference)
    sum_windows(squares, block, rings)
    for y in range(rows):
        for i in range(origin + y * stride, origin + y * stride + columns, WIDTH):
            k = i + block.sum_shift
            ahead = where_above(load(squares, k), limit, 0.0, 1.0)
            behind = where_above(load(squares, k - block.offset), limit, 0.0, 1.0)
            store(counts, i, load(counts, i) + ahead + behind)
