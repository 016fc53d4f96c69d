"""The float32 kernel. It loops over offsets, not patches, one tile at a time.

For an offset o it forms the terms of the patch norm for every pair (k, k + o), sums them over
windows to weigh each pair (i, i + o), and adds that weight to both pixels of the pair, so half
the offsets suffice. A sum too small to trust becomes NaN, and its pixel is computed exactly.

In a series, a page is paired with the pages after it, whose sums wait for their turn.
"""

from typing import Any, NamedTuple

import numpy as np

from pwmf.filters.patch_means.exact import exact_mean
from pwmf.filters.patch_means.weights import FLOOR, LIFT, TRUSTED_SUM, Weights
from pwmf.filters.road import RoadShape, fill_road
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import (
    REGISTER_WIDTH,
    WIDTH,
    broadcast,
    exp2,
    load,
    load_lanes,
    maximum,
    minimum,
    multiply_add,
    store,
    sum_lanes,
    where_above,
)
from pwmf.simd.tiles import drain_tile, fill_tile, new_tiles
from pwmf.simd.window import PairBlock, Rings, pair_block, sum_windows


class PageWindow(NamedTuple):
    """The page that is being filtered and its neighbours, all at its brightness."""

    pages: np.ndarray
    """(page, channel, row, column)."""
    current: int
    search: np.ndarray
    """A record of `series.SEARCH` for each page. None reaches further than the current page's."""
    sums: np.ndarray
    """The numerators and denominators of (18) so far, for the current page and those after it.

    It is (page, 2, channel, row, column), and has no pages if the page has no neighbours.
    """


class _Tile(NamedTuple):
    """The working arrays, which share one layout. The first five are (page, channel) planes."""

    values: np.ndarray
    road: np.ndarray
    impulse: np.ndarray  # w_I
    total: np.ndarray  # the numerator of (18)
    mass: np.ndarray  # its denominator
    pair_factor: np.ndarray  # F
    pair_square: np.ndarray  # F |v - v'|^2, then its window sums, then w_S w_M
    origin: int
    stride: int
    top: int
    left: int
    rows: int
    columns: int
    halo: int


def filter_rows(
    window: PageWindow,
    result: np.ndarray,
    top: int,
    bottom: int,
    tile_columns: int,
    weights: Weights,
    rings: Rings,
    shape: RoadShape,
) -> None:
    """Equation (18) for the rows from `top` to `bottom`."""
    pages, channels, _, width = window.pages.shape
    halo = int(window.search[window.current]["radius"]) + len(rings) - 1
    buffers, origin = new_tiles(
        5 * pages * channels + 2,
        bottom - top,
        min(tile_columns, width),
        halo + len(shape.window) // 2,
        np.float32,
    )
    stacks = buffers[2:].reshape(5, pages, channels, *buffers.shape[1:])
    place = (top, bottom, tile_columns)
    _filter_tiles(window, result, place, weights, rings, shape, stacks, buffers[:2], origin, halo)


@kernel
def _filter_tiles(
    window: PageWindow,
    result: np.ndarray,
    place: tuple[int, int, int],
    weights: Weights,
    rings: Rings,
    shape: RoadShape,
    stacks: np.ndarray,
    pairs: np.ndarray,
    origin: int,
    halo: int,
) -> None:
    top, bottom, tile_columns = place
    current, (channels, _, width) = window.current, result.shape
    for left in range(0, width, tile_columns):
        tile = _Tile(
            values=stacks[0],
            road=stacks[1],
            impulse=stacks[2],
            total=stacks[3],
            mass=stacks[4],
            pair_factor=pairs[0],
            pair_square=pairs[1],
            origin=origin,
            stride=pairs.shape[2],
            top=top,
            left=left,
            rows=bottom - top,
            columns=min(tile_columns, width - left),
            halo=halo,
        )
        block = (top, left, tile.rows, tile.columns)
        for page in range(current, len(window.pages)):
            _fill_page(tile, window, page, shape)
            for c in range(channels):
                _start_means(tile, window, page, c, weights.impulse_rate)
            _compare_pages(tile, current, page, window.search, weights, rings)
            for c in range(channels if page > current else 0):
                drain_tile(tile.total[page, c], origin, window.sums[page - current, 0, c], *block)
                drain_tile(tile.mass[page, c], origin, window.sums[page - current, 1, c], *block)
        for c in range(channels):
            if not _divide(tile, current, c):
                for page in range(current):
                    _fill_page(tile, window, page, shape)
                _mend_means(tile, window, c, weights)
            drain_tile(tile.total[current, c], origin, result[c], *block)


@helper
def _compare_pages(
    tile: _Tile, current: int, page: int, search: np.ndarray, weights: Weights, rings: Rings
) -> None:
    """Add the terms of (18) that have one pixel in each page. The two may be the same page."""
    reach, across, radius = search[page].radius, int(page != current), len(rings) - 1
    for dy in range(reach + 1):
        for dx in range(-reach if dy else 1 - across, reach + 1):
            if dy * dy + dx * dx > search[page].squared_length:
                continue
            block = pair_block(tile.origin, tile.stride, tile.rows, tile.columns, dy, dx, radius)
            distance = max(dy, abs(dx))
            # Between two pages, -o is the offset o from the other page.
            for turn in range(2 if across and distance else 1):
                pages = (page, current) if turn else (current, page)
                _pair_terms(tile, block, pages, weights)
                sum_windows(tile.pair_factor, block, rings)
                sum_windows(tile.pair_square, block, rings)
                if across:
                    _add_pairs_across(tile, block, pages, search[page], distance)
                else:
                    _add_own_pairs(tile, block, page, search[page], distance)


@inlined
def _cut_exp2(exponent: Any, lift: float) -> Any:
    """Return 2^(exponent + lift), or 0 below the floor."""
    return where_above(exponent, FLOOR, exp2(exponent + lift), 0.0)


@helper
def _fill_page(tile: _Tile, window: PageWindow, page: int, shape: RoadShape) -> None:
    """Copy in a page's values, and compute equation (12)."""
    place = (tile.top, tile.left, tile.rows, tile.columns)
    outer_halo, scale = tile.halo + len(shape.window) // 2, window.search[page].road_scale
    for c in range(tile.values.shape[1]):
        values, road = tile.values[page, c], tile.road[page, c]
        fill_tile(values, tile.origin, window.pages[page, c], *place, outer_halo)
        fill_road(road, values, tile.origin, tile.rows, tile.columns, tile.halo, shape)
        if scale != 1:
            for i in range(0, road.size, WIDTH):
                store(road, i, load(road, i) * scale)


@helper
def _start_means(
    tile: _Tile, window: PageWindow, page: int, channel: int, impulse_rate: float
) -> None:
    """Equation (13), and the terms of (18) from earlier pages and j = i, whose w_S w_M is 1."""
    at, halo = (page, channel), tile.halo
    values, road, impulse = tile.values[at], tile.road[at], tile.impulse[at]
    total, mass = tile.total[at], tile.mass[at]
    for y in range(-halo, tile.rows + halo):
        start = tile.origin + y * tile.stride
        for i in range(start - halo, start + tile.columns + halo, WIDTH):
            rank = load(road, i)
            store(impulse, i, _cut_exp2(rank * rank * -impulse_rate, LIFT))
    if len(window.sums):
        sums = window.sums[page - window.current]
        no_halo: Any = np.intp(0)  # a literal would compile the copying twice
        place = (tile.top, tile.left, tile.rows, tile.columns, no_halo)
        fill_tile(total, tile.origin, sums[0, channel], *place)
        fill_tile(mass, tile.origin, sums[1, channel], *place)
    else:
        for i in range(tile.origin, tile.origin + tile.rows * tile.stride, WIDTH):
            store(total, i, broadcast(0.0))
            store(mass, i, broadcast(0.0))
    for y in range(tile.rows if page == window.current else 0):
        start = tile.origin + y * tile.stride
        for i in range(start, start + tile.columns, WIDTH):
            weight = load(impulse, i) * 2.0**LIFT
            store(mass, i, load(mass, i) + weight)
            store(total, i, load(total, i) + weight * load(values, i))


@helper
def _pair_terms(tile: _Tile, block: PairBlock, pages: tuple[int, int], weights: Weights) -> None:
    """Equation (17) and the terms of (16), for all pairs that the tile's patches hold."""
    offset = block.offset + (pages[1] - pages[0]) * tile.values[0].size
    factors, squares = tile.pair_factor, tile.pair_square
    for c in range(tile.values.shape[1]):
        at = (pages[0], c)
        values, road, impulse = tile.values[at], tile.road[at], tile.impulse[at]
        for y in range(block.rows + block.overlap):
            start = block.first + y * tile.stride
            for i in range(start, start + block.columns + block.overlap, WIDTH):
                k = i - block.term_shift
                if weights.joint:
                    ranks = load(road, k) + load(road, k + offset)
                    factor = _cut_exp2(ranks * ranks * -weights.joint_rate, 2 * LIFT)
                else:
                    factor = load(impulse, k) * load(impulse, k + offset)
                difference = load(values, k) - load(values, k + offset)
                square = factor * difference * difference
                if c:
                    factor += load(factors, i)
                    square += load(squares, i)
                store(factors, i, factor)
                store(squares, i, square)


# `_add_pairs` is compiled twice, so that a single page's loops have no branches. Each copy is a
# function of its own: within `_compare_pages`, too few registers are left for their constants.
@helper
def _add_own_pairs(tile: _Tile, block: PairBlock, page: int, search: Any, distance: int) -> None:
    _add_pairs(tile, block, (page, page), search, distance)


@helper
def _add_pairs_across(
    tile: _Tile, block: PairBlock, pages: tuple[int, int], search: Any, distance: int
) -> None:
    _add_pairs(tile, block, pages, search, distance)


@inlined
def _add_pairs(
    tile: _Tile, block: PairBlock, pages: tuple[int, int], search: Any, distance: int
) -> None:
    """Equation (19) or (S1), then the terms of (18), row by row.

    The first page gets the term j = i + o, and the second gets j = i - o.
    """
    factors, match, shift = tile.pair_factor, tile.pair_square, block.sum_shift
    values, impulse, total, mass = tile.values, tile.impulse, tile.total, tile.mass
    channels, offset, above = values.shape[1], block.offset, block.rows - tile.rows
    log_spatial = LIFT + search.log_weight - search.spatial_rate * distance * distance
    pages_apart = pages[1] - pages[0]
    rate, apart = search.match_rate, pages_apart * channels * match.size
    log_allowed = log_spatial + rate * search.allowance
    for y in range(block.rows):
        start = block.first + y * tile.stride
        for i in range(start, start + block.columns, REGISTER_WIDTH):
            factor = load_lanes(factors, i, REGISTER_WIDTH)
            norm = load_lanes(match, i, REGISTER_WIDTH) / factor
            exponent = maximum(multiply_add(norm, -rate, log_allowed), FLOOR + LIFT)
            weight = exp2(minimum(exponent, log_spatial) if pages_apart else exponent)
            store(match, i, where_above(factor, TRUSTED_SUM, weight, np.nan))
        if y < above:
            continue
        for c in range(channels):
            start = tile.origin + (y - above) * tile.stride
            plane = (pages[0] * channels + c) * match.size
            for i in range(start, start + tile.columns, WIDTH):
                j, k = plane + i, plane + apart + i
                ahead = load(match, i + shift) * load(impulse, k + offset)
                behind = load(match, i + shift - offset) * load(impulse, j - offset)
                partial = multiply_add(ahead, load(values, k + offset), load(total, j))
                if pages_apart:
                    store(total, j, partial)
                    store(mass, j, load(mass, j) + ahead)
                    store(total, k, multiply_add(behind, load(values, j - offset), load(total, k)))
                    store(mass, k, load(mass, k) + behind)
                else:
                    store(total, j, multiply_add(behind, load(values, j - offset), partial))
                    store(mass, j, load(mass, j) + (ahead + behind))


@helper
def _divide(tile: _Tile, page: int, channel: int) -> bool:
    """Leave the means in `total`, and tell whether all of them can be trusted."""
    total, mass = tile.total[page, channel], tile.mass[page, channel]
    probe = broadcast(0.0)
    for y in range(tile.rows):
        start = tile.origin + y * tile.stride
        for i in range(start, start + tile.columns, WIDTH):
            weight = load(mass, i)
            mean = where_above(weight, TRUSTED_SUM, load(total, i) / weight, np.nan)
            store(total, i, mean)
            probe += mean
    return np.isfinite(sum_lanes(probe))


@helper
def _mend_means(tile: _Tile, window: PageWindow, channel: int, weights: Weights) -> None:
    top, left = divmod(tile.origin, tile.stride)
    for y in range(top, top + tile.rows):
        for x in range(left, left + tile.columns):
            at = (window.current, channel, y, x)
            if not np.isfinite(tile.total[at]):
                tile.total[at] = exact_mean(tile.values, tile.road, at, weights, window.search)
