"""Give a page back what only it shows, such as a blinking spot, which its neighbours outvote.

Optics blur a real spot, so its loss is smooth, while noise and impulses are not. The constants
were chosen so that spots keep their light and the PSNR on the tuning images does not fall.
"""

import math
from typing import Any

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.threads import for_each_band
from pwmf.simd.compiling import helper, inlined, kernel
from pwmf.simd.lanes import (
    WIDTH,
    broadcast,
    exp2,
    load,
    maximum,
    minimum,
    multiply_add,
    square_root,
    store,
)
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS, drain_tile, fill_tile, new_tiles

STEPS = 3
FILTER_ERROR, FILTER_ERROR_PER_P = 1.5, 12.0
"""The filter's own error in grey levels, which adds to the noise."""
FIRST_DOUBT = 30.0
"""The loss may be this large before anything is known of it, in grey levels."""
LOSS_DOUBT, DETAIL_DOUBT = 0.4, 0.6
"""The error of a smooth fit, as a share of the loss so far and of the result's fine detail."""
LEAST_P = 1e-3
LEAST_SUPPORT = 0.05
SIGNIFICANCE = 3.75
"""A loss is given back if it is this many standard deviations from 0."""
SPREAD = 4.0
"""A significant pixel opens its surroundings: their share is this times its blurred mark."""

_HALO = 2 * (STEPS + 3)
_TWICE_BLURRED_NOISE = math.comb(16, 8) / 2**16
"""The standard deviation of unit noise after two blurs."""


def give_back_transients(
    noisy: np.ndarray, result: np.ndarray, sigma: float, p: float, threads: int
) -> np.ndarray:
    """Return a page's result with its smooth, significant losses added."""
    restored, (_, height, width) = np.empty_like(result), result.shape
    variance = sigma**2 + (FILTER_ERROR + FILTER_ERROR_PER_P * p) ** 2
    p = min(max(p, LEAST_P), 1 - LEAST_P)
    density = p / (1 - p) / PEAK * math.sqrt(2 * math.pi)
    deviation = _TWICE_BLURRED_NOISE * math.sqrt(variance * (1 - p))

    def work(top: int, bottom: int) -> None:
        tiles, origin = new_tiles(8, bottom - top, min(TILE_COLUMNS, width), _HALO, np.float32)
        for v, x, target in zip(noisy, result, restored, strict=True):
            for left in range(0, width, TILE_COLUMNS):
                place = (top, left, bottom - top, min(TILE_COLUMNS, width - left))
                _give_back(v, x, target, place, tiles, origin, variance, density, deviation)

    for_each_band(work, height, TILE_ROWS, threads)
    return restored


@kernel
def _give_back(
    noisy: np.ndarray,
    result: np.ndarray,
    restored: np.ndarray,
    place: tuple[int, int, int, int],
    tiles: np.ndarray,
    origin: int,
    variance: float,
    density: float,
    deviation: float,
) -> None:
    """Equations (S2) and (S3) on one tile."""
    x, removed, loss, least_variance = tiles[0], tiles[1], tiles[2], tiles[3]
    trust, terms, marks, scratch = tiles[4], tiles[5], tiles[6], tiles[7]
    fill_tile(x, origin, result, *place, _HALO)
    fill_tile(removed, origin, noisy, *place, _HALO)
    _blur(x, terms, scratch)
    for i in range(0, x.size, WIDTH):
        detail = (load(x, i) - load(terms, i)) * DETAIL_DOUBT
        store(least_variance, i, detail * detail + variance)
        store(removed, i, load(removed, i) - load(x, i))
        store(loss, i, broadcast(0.0))
    for step in range(STEPS):
        first_doubt = 0.0 if step else FIRST_DOUBT
        for i in range(0, x.size, WIDTH):
            rest = load(removed, i) - load(loss, i)
            doubt = load(loss, i) * LOSS_DOUBT + first_doubt
            precision = 1.0 / (load(least_variance, i) + doubt * doubt)
            bell = exp2(maximum(rest * rest * precision * (-0.5 / math.log(2)), -60.0))
            clean = bell * square_root(precision)
            weight = clean / (clean + density)
            store(trust, i, weight)
            store(terms, i, weight * rest)
            store(marks, i, weight * load(removed, i))
        _blur(trust, trust, scratch)
        _blur(terms, terms, scratch)
        for i in range(0, x.size, WIDTH):
            store(loss, i, load(loss, i) + load(terms, i) / (load(trust, i) + LEAST_SUPPORT))
    _blur(marks, marks, scratch)
    _blur(marks, marks, scratch)
    for i in range(0, x.size, WIDTH):
        excess = abs(load(marks, i)) * (1 / deviation) - SIGNIFICANCE
        store(marks, i, minimum(maximum(excess, 0.0), 1.0))
    _blur(marks, marks, scratch)
    for i in range(0, x.size, WIDTH):
        store(x, i, load(x, i) + minimum(load(marks, i) * SPREAD, 1.0) * load(loss, i))
    drain_tile(x, origin, restored, *place)


@helper
def _blur(source: np.ndarray, target: np.ndarray, scratch: np.ndarray) -> None:
    """The 5x5 binomial kernel. Two more pixels of the halo become meaningless."""
    stride = source.shape[1]
    for i in range(2 * stride, source.size - 2 * stride, WIDTH):
        store(scratch, i, _binomial(source, i, stride))
    for i in range(2 * stride, source.size - 2 * stride, WIDTH):
        store(target, i, _binomial(scratch, i, 1))


@inlined
def _binomial(tile: np.ndarray, i: int, step: int) -> Any:
    near = load(tile, i - step) + load(tile, i + step)
    far = load(tile, i - 2 * step) + load(tile, i + 2 * step)
    return multiply_add(load(tile, i), 0.375, multiply_add(near, 0.25, far * 0.0625))
