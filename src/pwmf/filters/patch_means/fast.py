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
from pwmf.filters.simd.compiling import helper, inlined, kernel
from pwmf.filters.simd.lanes import WIDTH, exp2, load, maximum, multiply_add, store, where_above
from pwmf.filters.simd.tiles import TILE_COLUMNS, drain_tile, fill_tile, new_tiles
from pwmf.filters.simd.window import Rings, slide_window, start_window


class _Tile(NamedTuple):
    """The working arrays, which share one layout. The first five have a plane for each channel."""

    values: np.ndarray
    road: np.ndarray
    impulse: np.ndarray  # w_I
    total: np.ndarray  # the numerator of (18)
    mass: np.ndarray  # its denominator
    pair_factor: np.ndarray  # F
    pair_square: np.ndarray  # F |v - v'|^2
    match: np.ndarray  # w_S w_M
    origin: int
    stride: int
    rows: int
    columns: int


@kernel
def filter_band(
    planes: np.ndarray,
    result: np.ndarray,
    top: int,
    bottom: int,
    weights: Weights,
    rings: Rings,
    shape: RoadShape,
) -> None:
    """Equation (18) for the rows from `top` to `bottom`."""
    channels, _, width = planes.shape
    rows, reach, radius = bottom - top, weights.search_radius, len(rings) - 1
    halo = reach + radius
    outer_halo = halo + len(shape.window) // 2
    buffers, origin = new_tiles(
        5 * channels + 3, rows, min(TILE_COLUMNS, width), outer_halo, np.float32
    )
    stride = buffers.shape[2]
    stacks = buffers[3:].reshape(5, channels, -1, stride)
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        tile = _Tile(
            *(stacks[0], stacks[1], stacks[2], stacks[3], stacks[4]),
            *(buffers[0], buffers[1], buffers[2], origin, stride, rows, columns),
        )
        for c in range(channels):
            fill_tile(tile.values[c], origin, planes[c], top, left, rows, columns, outer_halo)
            fill_road(tile.road[c], tile.values[c], origin, rows, columns, halo, shape)
            _start_means(tile, c, halo, weights.impulse_rate)
        for dy in range(reach + 1):
            for dx in range(-reach if dy else 1, reach + 1):
                _pair_terms(tile, dy, dx, radius, weights)
                _match_weights(tile, dy, dx, rings, weights)
                _add_pairs(tile, dy, dx)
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
def _pair_terms(tile: _Tile, dy: int, dx: int, radius: int, weights: Weights) -> None:
    """Equation (17) and the terms of (16), for all pairs that the tile's patches hold.

    They are stored so that the leftmost one starts a cache line.
    """
    offset, shift = dy * tile.stride + dx, radius + max(dx, 0)
    span = tile.columns + abs(dx) + 2 * radius
    factors, squares = tile.pair_factor, tile.pair_square
    for c in range(len(tile.values)):
        values, road, impulse = tile.values[c], tile.road[c], tile.impulse[c]
        for y in range(-dy - radius, tile.rows + radius):
            start = tile.origin + y * tile.stride
            for i in range(start, start + span, WIDTH):
                k = i - shift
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
def _match_weights(tile: _Tile, dy: int, dx: int, rings: Rings, weights: Weights) -> None:
    """Equations (16) and (19), for all pairs with a pixel in the tile."""
    radius, stride = len(rings) - 1, tile.stride
    factors, squares, match = tile.pair_factor, tile.pair_square, tile.match
    log_spatial = LIFT - weights.spatial_rate * max(dy, abs(dx)) ** 2
    for x in range(0, tile.columns + abs(dx), WIDTH):
        pending_factors = pending_squares = start_window(rings)
        for y in range(-dy - 2 * radius, tile.rows):
            i = tile.origin + y * stride + x
            newest = i + radius * stride + radius
            factor, pending_factors = slide_window(pending_factors, factors, newest, rings)
            square, pending_squares = slide_window(pending_squares, squares, newest, rings)
            if y >= -dy:
                exponent = multiply_add(square / factor, -weights.match_rate, log_spatial)
                weight = exp2(maximum(exponent, FLOOR + LIFT))
                store(match, i, where_above(factor, TRUSTED_SUM, weight, np.nan))


@helper
def _add_pairs(tile: _Tile, dy: int, dx: int) -> None:
    """The terms j = i + o and j = i - o of equation (18)."""
    offset, shift, match = dy * tile.stride + dx, max(dx, 0), tile.match
    for c in range(len(tile.values)):
        values, impulse, total, mass = tile.values[c], tile.impulse[c], tile.total[c], tile.mass[c]
        for y in range(tile.rows):
            start = tile.origin + y * tile.stride
            for i in range(start, start + tile.columns, WIDTH):
                ahead = load(match, i + shift) * load(impulse, i + offset)
                behind = load(match, i + shift - offset) * load(impulse, i - offset)
                partial = multiply_add(ahead, load(values, i + offset), load(total, i))
                store(total, i, multiply_add(behind, load(values, i - offset), partial))
                store(mass, i, load(mass, i) + (ahead + behind))


@helper
def _finish_means(tile: _Tile, channel: int, weights: Weights) -> None:
    """Divide, leaving the result in `total`."""
    total, mass = tile.total[channel], tile.mass[channel]
    top, left = divmod(tile.origin, tile.stride)
    for y in range(top, top + tile.rows):
        start = y * tile.stride + left
        for i in range(start, start + tile.columns, WIDTH):
            weight = load(mass, i)
            store(total, i, where_above(weight, TRUSTED_SUM, load(total, i) / weight, np.nan))
        row = total[y, left : left + tile.columns]
        sound = True
        for x in range(len(row)):
            sound &= abs(row[x]) < np.inf
        if not sound:
            for x in range(len(row)):
                if not np.isfinite(row[x]):
                    row[x] = exact_mean(tile.values, tile.road, channel, y, left + x, weights)
