"""The count behind the degree of similarity, the paper's Definition 3."""

import numpy as np

from pwmf.filters.simd.compiling import helper, kernel
from pwmf.filters.simd.lanes import WIDTH, load, store, where_above
from pwmf.filters.simd.tiles import TILE_COLUMNS, TILE_ROWS, fill_tile, new_tiles
from pwmf.filters.simd.window import Rings, slide_window, start_window
from pwmf.threads import for_each_band


def count_similar_patches(
    plane: np.ndarray, threshold: float, patch_size: int, search_size: int, threads: int
) -> int:
    """Count the pairs (i, j), j in i's search window, whose patches are within `threshold`."""
    rings = tuple(np.float32(r <= patch_size // 2) for r in range(max(2, patch_size // 2 + 1)))
    counts = for_each_band(
        lambda top, bottom: _count_band(plane, top, bottom, threshold**2, search_size // 2, rings),
        len(plane),
        TILE_ROWS,
        threads,
    )
    return sum(counts)


@kernel
def _count_band(
    plane: np.ndarray, top: int, bottom: int, limit: float, reach: int, rings: Rings
) -> int:
    rows, width, halo = bottom - top, plane.shape[1], reach + len(rings) - 1
    tiles, origin = new_tiles(4, rows, min(TILE_COLUMNS, width), halo, np.float32)
    first_row, first_column = divmod(origin, tiles.shape[2])
    count = 0
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        fill_tile(tiles[0], origin, plane, top, left, rows, columns, halo)
        tiles[3].fill(1)  # j = i
        for dy in range(reach + 1):
            for dx in range(-reach if dy else 1, reach + 1):
                _count_offset(tiles, origin, rows, columns, dy, dx, limit, rings)
        for y in range(first_row, first_row + rows):
            for x in range(first_column, first_column + columns):
                count += int(tiles[3, y, x])
    return count


@helper
def _count_offset(
    tiles: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    dy: int,
    dx: int,
    limit: float,
    rings: Rings,
) -> None:
    """Count j = i + o and j = i - o for each pixel i of the tile."""
    values, squares, similar, counts = tiles[0], tiles[1], tiles[2], tiles[3]
    radius, stride = len(rings) - 1, tiles.shape[2]
    offset, shift = dy * stride + dx, max(dx, 0)
    for y in range(-dy - radius, rows + radius):
        start = origin + y * stride
        for i in range(start, start + columns + abs(dx) + 2 * radius, WIDTH):
            k = i - shift - radius
            difference = load(values, k) - load(values, k + offset)
            store(squares, i, difference * difference)
    for x in range(0, columns + abs(dx), WIDTH):
        pending = start_window(rings)
        for y in range(-dy - 2 * radius, rows):
            i = origin + y * stride + x
            distance, pending = slide_window(pending, squares, i + radius * stride + radius, rings)
            if y >= -dy:
                store(similar, i, where_above(distance, limit, 0.0, 1.0))
    for y in range(rows):
        for i in range(origin + y * stride, origin + y * stride + columns, WIDTH):
            both = load(similar, i + shift) + load(similar, i + shift - offset)
            store(counts, i, load(counts, i) + both)
