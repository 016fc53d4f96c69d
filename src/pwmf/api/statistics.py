"""The paper's two statistics of a noisy image: ROAD and the degree of similarity."""

import math

import numpy as np
from numpy.typing import ArrayLike

from pwmf.core.checks import check_array, check_number, check_sigma, finite_extent
from pwmf.core.errors import InputError
from pwmf.core.planes import Scale, channels_first, extent_of, to_grey_values
from pwmf.core.threads import for_each_row_block, resolve_threads
from pwmf.filters.parameters import PATCH_SIZE, ROAD_WINDOW, SEARCH_SIZE
from pwmf.filters.road import check_road_m, road_map
from pwmf.simd.compiling import helper, kernel
from pwmf.simd.lanes import WIDTH, broadcast, load, store, where_above
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, fill_tile, new_tiles
from pwmf.simd.window import PairBlock, Rings, pair_block, sum_windows


def road(image: ArrayLike, window: int = 3, m: int = 4) -> np.ndarray:
    """Return each pixel's ROAD (rank-ordered absolute differences), which is large at an impulse.

    Parameters
    ----------
    image
        A grey image. It is mirrored at its borders.
    window
        The side of the square of neighbours around each pixel.
    m
        ROAD is the sum of the `m` smallest absolute differences between a pixel and its neighbours.

    Returns
    -------
    numpy.ndarray
        A float64 array of the image's shape, in the image's units.

    Examples
    --------
    >>> pwmf.road([[0, 0, 0], [0, 50, 0], [0, 0, 0]])[1].tolist()
    [0.0, 200.0, 0.0]
    """
    plane = channels_first(check_array(image), None)[0]
    finite_extent(plane)
    window = ROAD_WINDOW.check("window", window)
    m = check_road_m("m", m, window)
    return road_map(np.ascontiguousarray(plane, np.float64), window, m, resolve_threads(None))


def similarity_threshold(sigma: float, patch_size: int, alpha: float = 0.1) -> float:
    """Return T_alpha, which two noisy copies of a patch exceed with probability `alpha`."""
    from scipy.special import chdtri  # slow to import

    if check_number("alpha", alpha, 0, 1) in (0, 1):
        raise InputError(f"alpha must lie strictly between 0 and 1, not {alpha}")
    return check_sigma(sigma) * math.sqrt(2 * chdtri(patch_size**2, alpha))


def degree_of_similarity(
    noisy: ArrayLike,
    sigma: float,
    *,
    patch_size: int,
    search_size: int,
    alpha: float = 0.1,
    threads: int | None = None,
) -> float:
    """Return the degree of similarity (DS) of an image: how much its patches repeat, from 0 to 1.

    DS is the share of the patches in a search window that are similar to the one at its centre,
    averaged over the image. This is the paper's Definition 3.

    Parameters
    ----------
    noisy
        A grey image with Gaussian noise.
    sigma
        The standard deviation of that noise, in the image's units.
    patch_size, search_size
        The sides of a patch and of the search window, which are odd numbers.
    alpha
        Two patches are similar if a chi-square test of this significance cannot tell them apart.
    threads
        The number of threads. By default, all that the process was given are used.

    Examples
    --------
    All patches of an even field are alike, so only the share `alpha` fail the test:

    >>> noisy = np.random.default_rng(0).normal(100, 10, (256, 256))
    >>> round(pwmf.degree_of_similarity(noisy, 10, patch_size=7, search_size=9), 1)
    0.9
    """
    patch_size = PATCH_SIZE.check("patch_size", patch_size)
    search_size = SEARCH_SIZE.check("search_size", search_size)
    threshold = similarity_threshold(sigma, patch_size, alpha)
    threads = resolve_threads(threads)
    # Only differences over sigma matter, so any scale will do; this one keeps float32 in range.
    unit = 2.0 ** round(math.log2(sigma)) if sigma else 1.0
    planes = channels_first(check_array(noisy), None)
    plane = to_grey_values(planes, Scale(0, unit), extent_of(planes, threads), threads)[0]
    count = count_similar_patches(plane, threshold / unit, patch_size, search_size, threads)
    return count / (plane.size * search_size**2)


# The count behind the degree of similarity, the paper's Definition 3.


def count_similar_patches(
    plane: np.ndarray, threshold: float, patch_size: int, search_size: int, threads: int
) -> int:
    """Count the pairs (i, j), j in i's search window, whose patches are within `threshold`."""
    rings = tuple(np.float32(r <= patch_size // 2) for r in range(max(2, patch_size // 2 + 1)))
    reach = search_size // 2

    def work(top: int, bottom: int) -> int:
        columns, halo = min(TILE_COLUMNS, plane.shape[1]), reach + len(rings) - 1
        tiles, origin = new_tiles(3, bottom - top, columns, halo, np.float32)
        return _count_rows(plane, top, bottom, threshold**2, reach, rings, tiles, origin)

    return sum(for_each_row_block(work, len(plane), TILE_ROWS, threads))


@kernel
def _count_rows(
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
