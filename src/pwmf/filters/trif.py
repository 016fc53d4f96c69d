"""TriF, the trilateral filter of Garnett et al. (2005), with the settings of section 4.2."""

import math
from typing import NamedTuple

import numpy as np

from pwmf.core.threads import for_each_row_block
from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.parameters import decay_rate
from pwmf.filters.road import (
    RoadShape,
    combine_with_road,
    fill_road,
    road_at,
    road_settings,
    road_shape,
)
from pwmf.simd.compiling import helper, kernel
from pwmf.simd.lanes import (
    LANE_NUMBERS,
    WIDTH,
    broadcast,
    exp2,
    load,
    maximum,
    multiply_add,
    store,
    where_above,
)
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, drain_tile, fill_tile, new_tiles

# sigma_QGN, the level of "quasi-Gaussian" noise that sets TriF's radiometric factor.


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

    total, mass = np.sum(for_each_row_block(work, len(plane) - 2, TILE_ROWS, threads), axis=0)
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


# The filter.


_SMALLEST_EXPONENT = -100.0


class _Rates(NamedTuple):
    """Each factor is 2^(-rate x^2)."""

    spatial: float
    radiometric: float
    impulse: float
    joint: float


def defaults(sigma: float, p: float) -> Settings:
    """The settings at the nearest noise level that the paper used."""
    passes = 1 if p < 0.25 else 2 if p < 0.45 else 4
    if sigma < 5:
        first, later = 0.5, 0.5
    else:
        first, later = 0.3 if sigma < 25 else 15.0, 1.0 if sigma < 15 else 15.0
        passes = max(passes, 2)
    return {
        "sigma_i": 40.0,
        "sigma_j": 50.0,
        "sigma_s": first,
        "sigma_s_later": later,
        "sigma_r_factor": 2.0,
        "passes": passes,
        "search_size": 5,
        **road_settings(3),
    }


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    sigma_i: float,
    sigma_j: float,
    sigma_s: float,
    sigma_s_later: float,
    sigma_r_factor: float,
    passes: int,
    search_size: int,
    road_window: int,
    road_m: int,
) -> Filtered:
    """Filter each channel by itself."""
    shape, result = road_shape(road_window, road_m), np.empty_like(planes)
    for plane, target in zip(planes, result, strict=True):
        # Estimated once: on a later pass's smooth input it would stop the filter.
        sigma_r = sigma_r_factor * quasi_gaussian_sigma(plane, sigma_i, shape, threads)
        for remaining, width in enumerate([sigma_s, *[sigma_s_later] * (passes - 1)], 1 - passes):
            rates = _Rates(*map(decay_rate, (width, sigma_r, sigma_i, 2 * sigma_j)))
            filtered = np.empty_like(plane) if remaining else target
            _filter(plane, filtered, search_size // 2, rates, shape, threads)
            plane = filtered
    return Filtered(result)


def _filter(
    plane: np.ndarray, result: np.ndarray, reach: int, rates: _Rates, shape: RoadShape, threads: int
) -> None:
    def work(top: int, bottom: int) -> None:
        columns, halo = min(TILE_COLUMNS, plane.shape[1]), reach + len(shape.window) // 2
        tiles, origin = new_tiles(3, bottom - top, columns, halo, np.float32)
        _filter_rows(plane, result, top, bottom, reach, rates, shape, tiles, origin)

    for_each_row_block(work, len(plane), TILE_ROWS, threads)


@kernel
def _filter_rows(
    plane: np.ndarray,
    result: np.ndarray,
    top: int,
    bottom: int,
    reach: int,
    rates: _Rates,
    shape: RoadShape,
    tiles: np.ndarray,
    origin: int,
) -> None:
    rows, width, halo = bottom - top, plane.shape[1], reach + len(shape.window) // 2
    values, road, means = tiles[0], tiles[1], tiles[2]
    for left in range(0, width, TILE_COLUMNS):
        columns = min(TILE_COLUMNS, width - left)
        fill_tile(values, origin, plane, top, left, rows, columns, halo)
        fill_road(road, values, origin, rows, columns, reach, shape)
        _trilateral_means(means, values, road, origin, rows, columns, reach, rates)
        drain_tile(means, origin, result, top, left, rows, columns)


@helper
def _trilateral_means(
    means: np.ndarray,
    values: np.ndarray,
    road: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    reach: int,
    rates: _Rates,
) -> None:
    """Equation (15). Weights are taken relative to each pixel's largest, so none underflows."""
    stride, side = values.shape[1], 2 * reach + 1
    offsets = np.empty(side * side, np.intp)
    log_spatial = np.empty(side * side, np.float32)
    for n in range(side * side):
        dy, dx = n // side - reach, n % side - reach
        offsets[n], log_spatial[n] = dy * stride + dx, -rates.spatial * max(dy * dy, dx * dx)
    log_weights = np.empty(side * side * WIDTH, np.float32)
    for y in range(rows):
        for i in range(origin + y * stride, origin + y * stride + columns, WIDTH):
            value, rank, peak = load(values, i), load(road, i), broadcast(-math.inf)
            for n in range(len(offsets)):
                other_rank = load(road, i + offsets[n])
                ranks, difference = rank + other_rank, load(values, i + offsets[n]) - value
                joint = exp2(maximum(ranks * ranks * -rates.joint, _SMALLEST_EXPONENT))
                radiometric = difference * difference * -rates.radiometric
                impulse = other_rank * other_rank * -rates.impulse
                log_weight = multiply_add(joint, radiometric - impulse, impulse + log_spatial[n])
                store(log_weights, n * WIDTH, log_weight)
                peak = maximum(peak, log_weight)
            total = mass = broadcast(0.0)
            for n in range(len(offsets)):
                weight = exp2(maximum(load(log_weights, n * WIDTH) - peak, _SMALLEST_EXPONENT))
                total = multiply_add(weight, load(values, i + offsets[n]), total)
                mass += weight
            store(means, i, total / mass)


METHOD = Method(
    name="trif",
    label="TriF",
    summary="The trilateral filter: a bilateral filter that weighs impulses down by ROAD.",
    parameters={
        "sigma_i": parameters.SIGMA_I,
        "sigma_j": parameters.SIGMA_J,
        "sigma_s": parameters.width("width of the spatial factor in the first pass, in pixels"),
        "sigma_s_later": parameters.width("the same in later passes"),
        "sigma_r_factor": parameters.number(
            "width of the grey-value weight, as a multiple of the estimated noise", 0
        ),
        "passes": parameters.count("number of passes", 1, 100),
        "search_size": parameters.SEARCH_SIZE,
        "road_window": parameters.ROAD_WINDOW,
        "road_m": parameters.ROAD_M,
    },
    defaults=defaults,
    apply=apply,
    seconds_per_megapixel=0.05,
    combine=combine_with_road,
)
