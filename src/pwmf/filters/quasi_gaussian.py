"""sigma_QGN, the level of "quasi-Gaussian" noise that sets TriF's radiometric factor."""

import math

import numpy as np

from pwmf.core.threads import for_each_band
from pwmf.filters.gaussian import decay_rate
from pwmf.filters.road import RoadShape, road_at
from pwmf.simd.compiling import kernel
from pwmf.simd.lanes import LANE_NUMBERS, WIDTH, broadcast, exp2, load, maximum, store, where_above
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, fill_tile, new_tiles


def quasi_gaussian_sigma(
    plane: np.ndarray, sigma_i: float, shape: RoadShape, threads: int
) -> float:
    """Immerkaer's estimator over the interior, weighted by w_I; 0 if there is no interior."""
    if min(plane.shape) < 3:
        return 0.0
    rate = decay_rate(sigma_i)

    def work(top: int, bottom: int) -> tuple[float, float]:
        columns, halo = min(TILE_COLUMNS, plane.shape[1]), len(shape.window) // 2
        (tile,), origin = new_tiles(1, bottom - top, columns, halo, np.float32)
        strip = np.empty((2, WIDTH), np.float32)
        return _weighted_sums(plane, top + 1, bottom + 1, rate, shape, tile, origin, strip)

    total, mass = np.sum(for_each_band(work, len(plane) - 2, TILE_ROWS, threads), axis=0)
    return float(math.sqrt(math.pi / 2) / 6 * total / mass)


@kernel
def _weighted_sums(
    plane: np.ndarray,
    top: int,
    bottom: int,
    impulse_rate: float,
    shape: RoadShape,
    values: np.ndarray,
    origin: int,
    strip: np.ndarray,
) -> tuple[float, float]:
    """Sum w_I |v * L| and w_I, where L = [1, -2, 1]^T [1, -2, 1]."""
    rows, width, halo = bottom - top, plane.shape[1], len(shape.window) // 2
    stride, lane = values.shape[1], load(LANE_NUMBERS, 0)
    total = mass = 0.0
    for left in range(1, width - 1, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - 1 - left)
        fill_tile(values, origin, plane, top, left, rows, columns, halo)
        for x in range(0, columns, WIDTH):
            totals = masses = broadcast(0.0)
            for i in range(origin + x, origin + x + rows * stride, stride):
                response = broadcast(0.0)
                for k, factor in ((i - stride, 1.0), (i, -2.0), (i + stride, 1.0)):
                    bend = load(values, k - 1) + load(values, k + 1) - load(values, k) * 2.0
                    response += bend * factor
                rank = road_at(values, i, stride, shape)
                weight = exp2(maximum(rank * rank * -impulse_rate, -120.0))
                totals += weight * abs(response)
                masses += weight
            store(strip, 0, where_above(columns - x, lane, totals, 0.0))
            store(strip, WIDTH, where_above(columns - x, lane, masses, 0.0))
            for n in range(WIDTH):
                total += strip[0, n]
                mass += strip[1, n]
    return total, mass
