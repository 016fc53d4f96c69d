"""What the weighted mean needs in order to search the pages around a page too."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from pwmf.core.scale import PEAK
from pwmf.core.streams import windows
from pwmf.core.threads import for_each_row_block
from pwmf.filters.parameters import decay_rate
from pwmf.filters.patch_means.fast import PageWindow
from pwmf.filters.series import Brightness, ScenePage, reach_across, to_brightness_of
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

# How each page of a window is searched: the page's own by (18), and the others more strictly.
#
# A page's own terms keep their weights, so a patch that has no match elsewhere is filtered as in a
# page alone. The constants were chosen for the best mean PSNR on the tuning images, still and
# moving.


MATCH_WIDTHS = {0.0: 0.5, 0.2: 0.6}
"""The width of w_M in other pages, as a share of sigma_m, for each p."""
ALLOWANCE, ALLOWANCE_PER_P = 1.6, 2.5
"""In units of sigma^2. Noise alone gives a squared norm of 2, and unnoticed impulses add to it."""
LOG_WEIGHTS = {0.0: 3.0, 10.0: 1.8, 20.0: 0.7}
"""log2 of a perfect match's weight for each sigma. It shows the same thing, and not a like one."""
SPATIAL_WIDTH = 0.5
"""The width of w_S in the next page, as a share of the reach. Its square grows with each page."""

SEARCH = np.dtype(
    [
        ("radius", np.intp),
        ("squared_length", float),  # of the longest offset, which may round the window's corners
        ("spatial_rate", float),
        ("match_rate", float),
        ("allowance", float),  # the part of the squared patch norm that costs no weight
        ("log_weight", float),
        ("road_scale", float),  # takes ROAD back to the page's own brightness
    ]
)


def plan_search(
    gains: list[float],
    current: int,
    *,
    sigma: float,
    p: float,
    radius: int,
    sigma_s: float,
    sigma_m: float,
) -> np.ndarray:
    """Equation (S1): a `SEARCH` for each page, which its gain took to the current brightness."""

    def search(distance: int, gain: float) -> tuple[float, ...]:
        if not distance:
            return radius, np.inf, decay_rate(sigma_s), decay_rate(sigma_m), 0.0, 0.0, 1.0
        reach = reach_across(radius)
        near = reach if distance > 1 else reach - reach // 3  # the scene has moved less
        width = sigma_m * _interpolated(MATCH_WIDTHS, p)
        # Two pages are compared at the brighter one's scale, where the other's noise is amplified.
        scale = min(gain, 1) ** 2
        return (
            near,
            near * (near + 1),
            decay_rate(SPATIAL_WIDTH * reach) / distance,
            decay_rate(width) / scale,
            (ALLOWANCE + ALLOWANCE_PER_P * p) * sigma**2 * scale,
            _interpolated(LOG_WEIGHTS, sigma),
            1 / gain,
        )

    return np.array([search(abs(k - current), gain) for k, gain in enumerate(gains)], SEARCH)


def _interpolated(table: dict[float, float], at: float) -> float:
    return float(np.interp(at, list(table), list(table.values())))


# The window of pages that moves through a scene, and the sums that it carries along.


def page_windows(
    scene: Iterable[ScenePage], neighbours: int, search: Callable[[list[float], int], np.ndarray]
) -> Iterator[PageWindow]:
    """Yield each page's window, which must be filtered before the next is asked for.

    `search` takes the gains that were applied to the pages, and the index of the current one.
    """
    sums = None
    for held, current in windows(scene, neighbours):
        shape = held[0].planes.shape
        if len(held) == 1:  # a large image has no memory to spare for sums
            no_sums = np.empty((0, 2, *shape), np.float32)
            yield PageWindow(held[0].planes[np.newaxis], 0, search([1.0], 0), no_sums)
            continue
        if sums is None:
            sums = np.zeros((len(held), 2, *shape), np.float32)
        else:
            _move_on(sums, held[current].step)
        changes = to_brightness_of(held, current)
        pages = np.empty((len(held), *shape), np.float32)
        for page, change, matched in zip(held, changes, pages, strict=True):
            change(page.planes, out=matched)
        gains = [change.gain for change in changes]
        yield PageWindow(pages, current, search(gains, current), sums)


def _move_on(sums: np.ndarray, step: Brightness) -> None:
    """Drop the sums of the page that is done, and take the rest to the next page's brightness."""
    with np.errstate(over="ignore", invalid="ignore"):  # such a pixel is computed exactly
        for moved, (total, mass) in pairwise(sums):
            np.multiply(mass, step.offset, out=moved[0])
            moved[0] += np.multiply(total, step.gain, out=total)
            moved[1] = mass
    sums[-1] = 0


# Give a page back what only it shows, such as a blinking spot, which its neighbours outvote.
#
# Optics blur a real spot, so its loss is smooth, while noise and impulses are not. The constants
# were chosen so that spots keep their light and the PSNR on the tuning images does not fall.


STEPS = 3
FILTER_ERROR, FILTER_ERROR_PER_P = 1.5, 12.0
"""The filter's own error in grey values, which adds to the noise."""
FIRST_DOUBT = 30.0
"""The loss may be this large before anything is known of it, in grey values."""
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

    for_each_row_block(work, height, TILE_ROWS, threads)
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
