"""The float32 kernel. It loops over offsets, not patches, one tile at a time.

For an offset o it forms the terms of the patch norm for every pair (k, k + o), sums them over
windows to weigh each pair (i, i + o), and adds that weight to both pixels of the pair, so half
the offsets suffice. A sum too small to trust becomes NaN, and its pixel is computed exactly.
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
    multiply_add,
    store,
    sum_lanes,
    where_above,
)
from pwmf.simd.tiles import drain_tile, fill_tile, new_tiles
from pwmf.simd.window import PairBlock, Rings, pair_block, sum_windows


class _Tile(NamedTuple):
    """The working arrays, which share one layout. The first five have a plane for each channel."""

    values: np.ndarray
    road: np.ndarray
    impulse: np.ndarray  # w_I
    total: np.ndarray  # the numerator of (18)
    mass: np.ndarray  # its denominator
    pair_factor: np.ndarray  # F
    pair_square: np.ndarray  # F |v - v'|^2, then its window sums, then w_S w_M
    origin: int
    stride: int
    rows: int
    columns: int


def filter_band(
    planes: np.ndarray,
    result: np.ndarray,
    top: int,
    bottom: int,
    tile_columns: int,
    weights: Weights,
    rings: Rings,
    shape: RoadShape,
) -> None:
    """Equation (18) for the rows from `top` to `bottom`."""
    channels, _, width = planes.shape
    halo = weights.search_radius + len(rings) - 1 + len(shape.window) // 2
    buffers, origin = new_tiles(
        5 * channels + 2, bottom - top, min(tile_columns, width), halo, np.float32
    )
    stacks = buffers[2:].reshape(5, channels, *buffers.shape[1:])
    _filter_tiles(
        planes,
        result,
        top,
        bottom,
        tile_columns,
        weights,
        rings,
        shape,
        stacks,
        buffers[:2],
        origin,
    )


@kernel
def _filter_tiles(
    planes: np.ndarray,
    result: np.ndarray,
    top: int,
    bottom: int,
    tile_columns: int,
    weights: Weights,
    rings: Rings,
    shape: RoadShape,
    stacks: np.ndarray,
    pairs: np.ndarray,
    origin: int,
) -> None:
    channels, width, stride = len(planes), planes.shape[2], pairs.shape[2]
    rows, reach, radius = bottom - top, weights.search_radius, len(rings) - 1
    halo = reach + radius
    outer_halo = halo + len(shape.window) // 2
    for left in range(0, width, tile_columns):
        columns = min(tile_columns, width - left)
        tile = _Tile(
            values=stacks[0],
            road=stacks[1],
            impulse=stacks[2],
            total=stacks[3],
            mass=stacks[4],
            pair_factor=pairs[0],
            pair_square=pairs[1],
            origin=origin,
            stride=stride,
            rows=rows,
            columns=columns,
        )
        for c in range(channels):
            fill_tile(tile.values[c], origin, planes[c], top, left, rows, columns, outer_halo)
            fill_road(tile.road[c], tile.values[c], origin, rows, columns, halo, shape)
            _start_means(tile, c, halo, weights.impulse_rate)
        for dy in range(reach + 1):
            for dx in range(-reach if dy else 1, reach + 1):
                block = pair_block(origin, stride, rows, columns, dy, dx, radius)
                _pair_terms(tile, block, weights)
                sum_windows(tile.pair_factor, block, rings)
                sum_windows(tile.pair_square, block, rings)
                _add_pairs(tile, block, weights, max(dy, abs(dx)))
        for c in range(channels):
            _finish_means(tile, c, weights)
            drain_tile(tile.total[c], origin, result[c], top, left, rows, columns)


@inlined
def _cut_exp2(exponent: Any, lift: float) -> Any:
    """Return 2^(exponent + lift), or 0 below the floor."""
    return where_above(exponent, FLOOR, exp2(exponent + lift), 0.0)


@helper
def _start_means(tile: _Tile, channel: int, halo: int, impulse_rate: float) -> None:
    """Equation (13), and the term j = i of (18), whose w_S and w_M are 1."""
    values, road, impulse = tile.values[channel], tile.road[channel], tile.impulse[channel]
    total, mass = tile.total[channel], tile.mass[channel]
    for y in range(-halo, tile.rows + halo):
        start = tile.origin + y * tile.stride
        for i in range(start - halo, start + tile.columns + halo, WIDTH):
            rank = load(road, i)
            store(impulse, i, _cut_exp2(rank * rank * -impulse_rate, LIFT))
    for y in range(tile.rows):
        start = tile.origin + y * tile.stride
        for i in range(start, start + tile.columns, WIDTH):
            weight = load(impulse, i) * 2.0**LIFT
            store(mass, i, weight)
            store(total, i, weight * load(values, i))


@helper
def _pair_terms(tile: _Tile, block: PairBlock, weights: Weights) -> None:
    """Equation (17) and the terms of (16), for all pairs that the tile's patches hold."""
    offset = block.offset
    factors, squares = tile.pair_factor, tile.pair_square
    for c in range(len(tile.values)):
        values, road, impulse = tile.values[c], tile.road[c], tile.impulse[c]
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


@helper
def _add_pairs(tile: _Tile, block: PairBlock, weights: Weights, distance: int) -> None:
    """Equation (19), then the terms j = i + o and j = i - o of (18), row by row."""
    offset = block.offset
    factors, match, shift = tile.pair_factor, tile.pair_square, block.sum_shift
    values, impulse, total, mass = tile.values, tile.impulse, tile.total, tile.mass
    log_spatial = LIFT - weights.spatial_rate * distance * distance
    above = block.rows - tile.rows
    for y in range(block.rows):
        start = block.first + y * tile.stride
        for i in range(start, start + block.columns, REGISTER_WIDTH):
            factor = load_lanes(factors, i, REGISTER_WIDTH)
            norm = load_lanes(match, i, REGISTER_WIDTH) / factor
            exponent = multiply_add(norm, -weights.match_rate, log_spatial)
            weight = exp2(maximum(exponent, FLOOR + LIFT))
            store(match, i, where_above(factor, TRUSTED_SUM, weight, np.nan))
        if y < above:
            continue
        for c in range(len(tile.values)):
            start, plane = tile.origin + (y - above) * tile.stride, c * match.size
            for i in range(start, start + tile.columns, WIDTH):
                j = plane + i
                ahead = load(match, i + shift) * load(impulse, j + offset)
                behind = load(match, i + shift - offset) * load(impulse, j - offset)
                partial = multiply_add(ahead, load(values, j + offset), load(total, j))
                store(total, j, multiply_add(behind, load(values, j - offset), partial))
                store(mass, j, load(mass, j) + (ahead + behind))


@helper
def _finish_means(tile: _Tile, channel: int, weights: Weights) -> None:
    """Divide, leaving the result in `total`."""
    total, mass = tile.total[channel], tile.mass[channel]
    probe = broadcast(0.0)
    for y in range(tile.rows):
        start = tile.origin + y * tile.stride
        for i in range(start, start + tile.columns, WIDTH):
            weight = load(mass, i)
            mean = where_above(weight, TRUSTED_SUM, load(total, i) / weight, np.nan)
            store(total, i, mean)
            probe += mean
    if np.isfinite(sum_lanes(probe)):
        return
    top, left = divmod(tile.origin, tile.stride)
    for y in range(top, top + tile.rows):
        for x in range(left, left + tile.columns):
            if not np.isfinite(total[y, x]):
                total[y, x] = exact_mean(tile.values, tile.road, channel, y, x, weights)
