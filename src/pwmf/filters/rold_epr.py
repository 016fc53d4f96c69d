"""ROLD-EPR (Dong, Chan and Xu 2007): find impulses by ROLD, and fill them in, keeping edges.

A reconstruction: docs/methods.md says which parts are known.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_row_block
from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.road import combine_with_road, road_settings
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import WIDTH, broadcast, exp2, load, log2, maximum, minimum, store, where_above
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, drain_tile, fill_tile, new_tiles

_NARROW_UP_TO_P = 0.25
_OCTAVES = 5
_FLOOR = PEAK / 2**_OCTAVES
# |t|^alpha is taken as (t^2 + this^2)^(alpha/2), whose weights stay finite at t = 0.
_SMOOTHING = 0.05
# Each step minimises a parabola that lies above the energy, so any factor below 2 descends.
_OVER_RELAXATION = 1.8
_PIXELS_AT_ONCE = 16 * WIDTH
_PIXELS_IN_A_TASK = 1 << 16


def defaults(sigma: float, p: float) -> Settings:
    """ROLD-EPR's parameters."""
    narrow = p <= _NARROW_UP_TO_P
    return {
        "threshold": 1.9 if narrow else 5.4,
        "decay": 0.9,
        "rounds": 7,
        "alpha": 1.3,
        "sweeps": 80,
        **road_settings(3 if narrow else 5),
    }


def combine(defaults: Settings, overrides: Settings) -> Settings:
    """Unless it is given, the threshold follows the number of terms that ROLD sums."""
    settings = combine_with_road(defaults, overrides)
    if "threshold" not in overrides:
        settings["threshold"] *= settings["road_m"] / defaults["road_m"]
    return settings


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    threshold: float,
    decay: float,
    rounds: int,
    alpha: float,
    sweeps: int,
    road_window: int,
    road_m: int,
) -> Filtered:
    """Filter each channel by itself."""
    result = planes.copy()
    for plane in result:
        for index in range(rounds):
            rold = rold_map(plane, road_window, road_m, threads)
            if index == 0:
                first = threshold * np.count_nonzero(rold < threshold) / rold.size
            fill_in(plane, rold > first * decay**index, alpha, sweeps, threads)
    return Filtered(result)


def rold_map(plane: np.ndarray, window: int, m: int, threads: int) -> np.ndarray:
    """Return the rank-ordered logarithmic differences of a float32 plane."""
    rold = np.empty_like(plane)

    def work(top: int, bottom: int) -> None:
        columns = min(TILE_COLUMNS, plane.shape[1])
        tiles, origin = new_tiles(2, bottom - top, columns, window // 2, np.float32)
        smallest = np.empty((m, WIDTH), np.float32)
        _rold_rows(plane, rold, window // 2, top, bottom, tiles, origin, smallest)

    for_each_row_block(work, len(plane), TILE_ROWS, threads)
    return rold


def fill_in(plane: np.ndarray, noisy: np.ndarray, alpha: float, sweeps: int, threads: int) -> None:
    """Move the noisy pixels to the minimiser of the sum of |x_i - x_j|^alpha over grid edges.

    The sweeps visit the two colours of a chessboard in turn. No edge joins two pixels of one
    colour, so the order of its pixels cannot matter.
    """
    height, width = plane.shape
    # A neighbour beyond the border is NaN. With rows of odd length, a colour is an index's parity.
    padded = np.full((height + 2, (width + 1) | 1), np.nan, np.float32)
    marked, inside = np.zeros(padded.shape, bool), np.s_[1:-1, :width]
    padded[inside], marked[inside] = plane, noisy
    colours = [2 * np.flatnonzero(marked.ravel()[first::2]) + first for first in (1, 0)]

    def relax(pixels: np.ndarray, start: int, stop: int) -> None:
        around = np.zeros((5, _PIXELS_AT_ONCE), np.float32)
        _relax(padded.ravel(), padded.shape[1], pixels[start:stop], alpha, around)

    for pixels in [members for members in colours if len(members)] * sweeps:
        for_each_row_block(partial(relax, pixels), len(pixels), _PIXELS_IN_A_TASK, threads)
    plane[...] = padded[inside]


@kernel
def _rold_rows(
    plane: np.ndarray,
    rold: np.ndarray,
    reach: int,
    top: int,
    bottom: int,
    tiles: np.ndarray,
    origin: int,
    smallest: np.ndarray,
) -> None:
    """The sum of the m smallest D = 1 + max(log2(|v(i) - v(j)| / 255), -5) / 5."""
    rows, width = bottom - top, plane.shape[1]
    tile, sums, stride = tiles[0], tiles[1], tiles.shape[2]
    # D rises with the difference, so only the m smallest differences need a logarithm.
    ranks = range(0, smallest.size, WIDTH)
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        fill_tile(tile, origin, plane, top, left, rows, columns, reach)
        for y in range(rows):
            for x in range(0, columns, WIDTH):
                i = origin + y * stride + x
                for k in ranks:
                    store(smallest, k, broadcast(math.inf))
                for dy in range(-reach, reach + 1):
                    for dx in range(-reach, reach + 1):
                        if dy == 0 and dx == 0:
                            continue
                        carried = abs(load(tile, i + dy * stride + dx) - load(tile, i))
                        for k in ranks:
                            held = load(smallest, k)
                            store(smallest, k, minimum(held, carried))
                            carried = maximum(held, carried)
                octaves = broadcast(0.0)
                for k in ranks:
                    held = load(smallest, k)
                    octaves += where_above(held, _FLOOR, log2(held * (1 / _FLOOR)), 0.0)
                store(sums, i, octaves / _OCTAVES)
        drain_tile(sums, origin, rold, top, left, rows, columns)


@kernel
def _relax(
    values: np.ndarray, stride: int, pixels: np.ndarray, alpha: float, around: np.ndarray
) -> None:
    """One reweighted Gauss-Seidel step at each pixel, with weights |x_i - x_j|^(alpha - 2).

    The pixels lie scattered, so they and their neighbours are first copied into `around`.
    """
    for first in range(0, len(pixels), _PIXELS_AT_ONCE):
        some = pixels[first : first + _PIXELS_AT_ONCE]
        for n, i in enumerate(some):
            for row, offset in enumerate((0, -stride, stride, -1, 1)):
                around[row, n] = values[np.uintp(i + offset)]
        for n in range(0, len(some), WIDTH):
            store(around, n, _relaxed(around, n, alpha))
        for n, i in enumerate(some):
            values[np.uintp(i)] = around[0, n]


@inlined
def _relaxed(around: np.ndarray, n: int, alpha: float) -> Any:
    value, pull, mass = load(around, n), broadcast(0.0), broadcast(0.0)
    low, high = broadcast(math.inf), broadcast(-math.inf)
    for row in range(1, 5):
        neighbour = load(around, row * _PIXELS_AT_ONCE + n)
        low, high = minimum(neighbour, low), maximum(neighbour, high)
        difference = neighbour - value
        square = difference * difference + _SMOOTHING * _SMOOTHING
        weight = exp2(log2(square) * (alpha / 2 - 1))
        pull += where_above(square, 0.0, weight * difference, 0.0)
        mass += where_above(square, 0.0, weight, 0.0)
    # The minimiser lies among the neighbours; a step from far away must not overshoot them.
    moved = minimum(maximum(value + _OVER_RELAXATION * pull / mass, low), high)
    return where_above(mass, 0.0, moved, value)


METHOD = Method(
    name="rold-epr",
    label="ROLD-EPR",
    summary="Finds impulses by ROLD and fills them in, for impulse noise only (reconstructed).",
    parameters={
        "threshold": parameters.number(
            "level of the detector ROLD that sets the first threshold", 0
        ),
        "decay": parameters.number("factor by which each round lowers the threshold", 0, 1),
        "rounds": parameters.count("number of rounds", 1, 100),
        "alpha": parameters.number("exponent of the edge-preserving potential |t|^alpha", 1, 2),
        "sweeps": parameters.count("Gauss-Seidel sweeps in a round", 1, 10_000),
        "road_window": parameters.odd_size("side of ROLD's neighbourhood", 3, 11),
        "road_m": parameters.count("number m of differences that ROLD sums", 1, 120),
    },
    defaults=defaults,
    apply=apply,
    seconds_per_megapixel=0.5,
    noise="impulse",
    combine=combine,
)
