"""PARIGI (Delon and Desolneux 2013), as in its 2016 IPOL version.

Each pixel takes the most likely grey value, given the votes of the patches that are nearest to
those around it. The steps are numbered as in docs/methods.md.
"""

import math
from itertools import product
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from scipy.special import bdtrc

from pwmf.core.threads import for_each_row_block
from pwmf.filters import parameters
from pwmf.filters.method import Filtered, Method, Settings
from pwmf.filters.road import road_map
from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    emit_address,
    emit_broadcast,
    emit_call,
    emit_select,
    emit_sorted,
    load,
    load_lanes,
    maximum,
    minimum,
    multiply_add,
    store,
    where_above,
)
from pwmf.simd.tiles import TILE_COLUMNS, TILE_ROWS

# Steps 3 and 4 of PARIGI: each patch's nearest patches, by a distance that impulses spare.


Weights = tuple[tuple[np.float32, ...], ...]
"""The b_k in rows of a patch's side. That is part of the type, so each size has its own network."""

PATCHES_AT_ONCE = 32
"""Grey levels are bytes, so an AVX2 register ranks the differences of this many patches."""

# Smaller weights change no float32 sum, and subnormal ones would be slow.
_NEGLIGIBLE_WEIGHT = 1e-25


def rank_weights(patch_size: int, p: float) -> Weights:
    """Return b_k, the probability that at least k pairs of pixels are free of impulses."""
    weights = bdtrc(np.arange(patch_size**2), patch_size**2, (1 - p) ** 2)
    weights[weights < _NEGLIGIBLE_WEIGHT] = 0
    return tuple(map(tuple, weights.astype(np.float32).reshape(patch_size, patch_size)))


def search_offsets(search_size: int) -> np.ndarray:
    """Return the window's (dy, dx) from the centre outwards, the order that settles ties."""
    span = range(-(search_size // 2), search_size // 2 + 1)
    return np.array(sorted(product(span, span), key=lambda offset: math.hypot(*offset)), np.intp)


@intrinsic
def _distance(_: Any, grey_values: Any, first: Any, second: Any, stride: Any, weights: Any) -> Any:
    """Return sum_k b_k e_k for the patches around two flat indices, one pair a lane."""
    side, result = len(weights), Lanes(types.float32, PATCHES_AT_ONCE)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values, *centres, row_length, b = arguments

        def pixels(index: Any) -> Any:
            address = emit_address(context, builder, grey_values, values, index, result.count)
            return builder.load(address, align=1)

        places = list(product(range(side), repeat=2))
        differences = []
        for y, x in places:
            row = builder.mul(row_length, row_length.type(y - side // 2))
            shift = builder.add(row, row.type(x - side // 2))
            pair = [pixels(builder.add(centre, shift)) for centre in centres]
            differences.append(builder.sub(*(emit_select(builder, end, *pair) for end in "><")))
        total = context.get_constant_null(result)
        for place, ranked in zip(places, emit_sorted(builder, differences), strict=True):
            weight = emit_broadcast(builder, builder.extract_value(b, list(place)), result.count)
            difference = builder.uitofp(ranked, total.type)
            square = builder.fmul(difference, difference)
            total = emit_call(builder, "fmuladd", weight, square, total)
        return total

    return result(grey_values, types.intp, types.intp, types.intp, weights), emit


@kernel
def match_tile(
    grey_values: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    weights: Weights,
    offsets: np.ndarray,
    matches: int,
) -> np.ndarray:
    """Return the nearest patches of each patch that meets a tile, as indices into `offsets`.

    `grey_values` is the padded plane of bytes, and `origin` the flat index of the tile's first
    pixel.
    """
    radius, stride = len(weights) // 2, grey_values.shape[1]
    height, width = rows + 2 * radius, columns + 2 * radius
    nearest = np.empty((height, width, matches), np.uint16)
    distances = np.empty((matches, PATCHES_AT_ONCE), np.float32)
    indices = np.zeros((matches, PATCHES_AT_ONCE), np.float32)
    for y in range(height):
        for x in range(0, width, PATCHES_AT_ONCE):
            i = origin + (y - radius) * stride + x - radius
            distances.fill(math.inf)
            for j in range(len(offsets)):
                distance = _distance(grey_values, i, i + offsets[j], stride, weights)
                _insert(distances, indices, distance, j)
            for lane in range(min(PATCHES_AT_ONCE, width - x)):
                for k in range(matches):
                    nearest[y, x + lane, k] = indices[k, lane]
    return nearest


@inlined
def _insert(distances: np.ndarray, indices: np.ndarray, distance: Any, index: int) -> None:
    """Put a candidate into each lane's sorted list, behind its equals, and drop the last."""
    before = index_before = minimum(distance, -math.inf)
    for k in range(0, distances.size, PATCHES_AT_ONCE):
        held = load_lanes(distances, k, PATCHES_AT_ONCE)
        index_held = load_lanes(indices, k, PATCHES_AT_ONCE)
        store(distances, k, minimum(held, maximum(before, distance)))
        arriving = where_above(before, distance, index_before, index)
        store(indices, k, where_above(held, distance, arriving, index_held))
        before, index_before = held, index_held


# Steps 5 and 6 of PARIGI: each pixel's histogram of votes, and its most likely mu and s.
#
# The 256 x 25 candidates fall into cells of 16 means by 5 spreads. A ceiling on a cell's likelihood
# costs an eightieth of the cell itself, and rules most cells out. The maximum stays exact.


GREY_VALUES = 256
SPREADS = 25

_CUT = 3
# Five vectors hold a cell's sums, or else the ceilings of all the cells.
_GROUP = 5
_BLOCKS = GREY_VALUES // WIDTH
_CELLS = SPREADS // _GROUP * _BLOCKS


def likelihood_tables(p: float) -> tuple[np.ndarray, np.ndarray]:
    """Return what a vote for the grey value m adds to the likelihood, and the most that it adds.

    The terms log(1 + 256 (1 - p) g_s(m - mu) / p) are at [s - 1, 255 - m + mu], and their
    ceilings at [group of spreads, 16 m + block of means].
    """
    spread, gap = np.ogrid[1 : SPREADS + 1, 1 - GREY_VALUES : GREY_VALUES]
    gaussian = np.exp(-0.5 * (gap / spread) ** 2) * (abs(gap) <= _CUT * spread)
    gaussian /= gaussian.sum(axis=1, keepdims=True)
    terms = np.log1p(GREY_VALUES * (1 - p) / p * gaussian).astype(np.float32)
    by_group = terms.reshape(-1, _GROUP, terms.shape[1]).max(axis=1)
    by_level = np.lib.stride_tricks.sliding_window_view(by_group, GREY_VALUES, axis=1)[:, ::-1]
    ceilings = by_level.reshape(len(by_group), GREY_VALUES * _BLOCKS, WIDTH).max(axis=2)
    return terms, np.ascontiguousarray(ceilings)


@kernel
def fit_tile(
    fitted: np.ndarray,
    top: int,
    left: int,
    grey_values: np.ndarray,
    origin: int,
    nearest: np.ndarray,
    side: int,
    offsets: np.ndarray,
    terms: np.ndarray,
    ceilings: np.ndarray,
) -> None:
    """Write mu and s for each pixel of a tile, given what `match_tile` returned for it."""
    flat = grey_values.reshape(-1)
    # How many of the patches that hold the pixel were matched at each offset.
    tally = np.empty(len(offsets), np.int32)
    histogram = np.zeros(GREY_VALUES, np.int32)
    voted, votes = np.empty(GREY_VALUES + 1, np.intp), np.empty(GREY_VALUES + 1, np.float32)
    below = np.empty(GREY_VALUES + 1, np.intp)
    sums = np.empty((3, _CELLS), np.float32)
    best: Any = np.intp(0)  # a literal would compile the search twice
    for y in range(len(nearest) - side + 1):
        for j in range(len(offsets)):
            tally[j] = 0
        for x in range(side - 1):
            _count_column(tally, nearest, y, x, side, 1)
        for x in range(nearest.shape[1] - side + 1):
            _count_column(tally, nearest, y, x + side - 1, side, 1)
            i = origin + y * grey_values.shape[1] + x
            for j in range(len(offsets)):
                histogram[flat[np.uintp(i + offsets[j])]] += tally[j]
            _count_column(tally, nearest, y, x, side, -1)
            _drain_histogram(histogram, voted, votes, below)
            best = _maximise(voted, votes, below, terms, ceilings, sums, best)
            fitted[0, top + y, left + x] = best % GREY_VALUES
            fitted[1, top + y, left + x] = best // GREY_VALUES + 1


@inlined
def _count_column(
    tally: np.ndarray, nearest: np.ndarray, y: int, x: int, side: int, sign: int
) -> None:
    for dy in range(side):
        for k in range(nearest.shape[2]):
            tally[nearest[y + dy, x, k]] += sign


@inlined
def _drain_histogram(
    histogram: np.ndarray, voted: np.ndarray, votes: np.ndarray, below: np.ndarray
) -> None:
    """List the grey values that have votes; `below[m]` is how many of them lie below m."""
    count = 0
    for grey_value in range(GREY_VALUES):
        below[grey_value] = count
        voted[np.uintp(count)], votes[np.uintp(count)] = grey_value, histogram[grey_value]
        count += histogram[grey_value] > 0
        histogram[grey_value] = 0
    below[GREY_VALUES] = count


@inlined
def _maximise(
    voted: np.ndarray,
    votes: np.ndarray,
    below: np.ndarray,
    terms: np.ndarray,
    ceilings: np.ndarray,
    sums: np.ndarray,
    guess: int,
) -> int:
    """Return the least 256 (s - 1) + mu of greatest likelihood. The guess only saves time."""
    _sum_votes(sums, 0, ceilings, 0, _BLOCKS, voted, votes, 0, below[GREY_VALUES])
    start = guess // (GREY_VALUES * _GROUP) * _BLOCKS + guess % GREY_VALUES // WIDTH
    best, greatest = 0, np.float32(-1)
    for turn in range(_CELLS):
        cell = start + turn if start + turn < _CELLS else start + turn - _CELLS
        if sums[0, np.uintp(cell)] < greatest:
            continue
        row, mean = cell // _BLOCKS * _GROUP, cell % _BLOCKS * WIDTH
        reach = _CUT * (row + _GROUP)
        first, last = below[max(mean - reach, 0)], below[min(mean + WIDTH + reach, GREY_VALUES)]
        at = row * terms.shape[1] + GREY_VALUES - 1 + mean
        store(sums, 2 * _CELLS, _sum_votes(sums, _CELLS, terms, at, -1, voted, votes, first, last))
        peak = sums[2, 0]
        for lane in range(1, WIDTH):
            peak = max(peak, sums[2, lane])
        if peak >= greatest:
            k = 0
            while sums[1, k] < peak:
                k += 1
            candidate = (row + k // WIDTH) * GREY_VALUES + mean + k % WIDTH
            best = candidate if peak > greatest else min(best, candidate)
            greatest = peak
    return best


@inlined
def _sum_votes(
    sums: np.ndarray,
    target: int,
    table: np.ndarray,
    start: int,
    step: int,
    voted: np.ndarray,
    votes: np.ndarray,
    first: int,
    last: int,
) -> Any:
    """Store sum_m h(m) table[start + step m] for five rows, and return their lane-wise maximum."""
    a = b = c = d = e = broadcast(0.0)
    row = table.shape[1]
    for n in range(np.uintp(first), np.uintp(last)):
        i, count = start + step * voted[n], votes[n]
        a = multiply_add(count, load(table, i), a)
        b = multiply_add(count, load(table, i + row), b)
        c = multiply_add(count, load(table, i + 2 * row), c)
        d = multiply_add(count, load(table, i + 3 * row), d)
        e = multiply_add(count, load(table, i + 4 * row), e)
    store(sums, target, a)
    store(sums, target + WIDTH, b)
    store(sums, target + 2 * WIDTH, c)
    store(sums, target + 3 * WIDTH, d)
    store(sums, target + 4 * WIDTH, e)
    return maximum(maximum(maximum(a, b), maximum(c, d)), e)


# The filter.


# The likelihood divides by p, and is flat at p = 1.
_P_MARGIN = 1e-6
_MATCHES_AT_P = {0.1: 7, 0.2: 9, 0.3: 12, 0.4: 16, 0.5: 22, 0.6: 35, 0.7: 60, 0.8: 90}


def defaults(sigma: float, p: float) -> Settings:
    """PARIGI estimates p itself, and asks of sigma only whether it is 0."""
    return {
        "patch_size": 7,
        "search_size": 11,
        "rounds": 2,
        "road_threshold": 70.0,
        "keep_inliers": sigma == 0,
    }


def apply(
    planes: np.ndarray,
    sigma: float,
    p: float,
    threads: int,
    *,
    patch_size: int,
    search_size: int,
    rounds: int,
    road_threshold: float,
    keep_inliers: bool,
) -> Filtered:
    """Filter each channel by itself, deciding everything on the grey values of an 8-bit file."""
    result = np.clip(planes, 0, GREY_VALUES - 1)
    for plane in result:
        for _ in range(rounds):
            grey_values = np.rint(plane)
            share = impulse_share(grey_values, road_threshold, threads)
            mean, spread = most_likely(grey_values, share, patch_size, search_size, threads)
            np.copyto(plane, mean, where=abs(mean - grey_values) > spread if keep_inliers else True)
    return Filtered(result)


def impulse_share(grey_values: np.ndarray, road_threshold: float, threads: int) -> float:
    """Step 1: the share of interior pixels with a large ROAD."""
    road = road_map(grey_values, 3, 4, threads)[1:-1, 1:-1]
    share = np.count_nonzero(road > road_threshold) / max(road.size, 1)
    return float(np.clip(share, _P_MARGIN, 1 - _P_MARGIN))


def match_count(p: float) -> int:
    """Step 2: the number n of patches that each patch keeps."""
    return int(np.interp(p, list(_MATCHES_AT_P), list(_MATCHES_AT_P.values())))


def most_likely(
    grey_values: np.ndarray, p: float, patch_size: int, search_size: int, threads: int
) -> np.ndarray:
    """Steps 3-6: return the planes of mu and of s, for a float32 plane of whole grey values."""
    height, width = grey_values.shape
    # The patches that hold a pixel, the patches that they match, and the pixels of those.
    halo = 2 * (patch_size // 2) + search_size // 2
    margins = (halo, halo), (halo, halo + PATCHES_AT_ONCE)
    padded = np.pad(grey_values.astype(np.uint8), margins, mode="symmetric")
    offsets = search_offsets(search_size) @ np.array([padded.shape[1], 1])
    weights, matches = rank_weights(patch_size, p), min(match_count(p), len(offsets))
    tables, fitted = likelihood_tables(p), np.empty((2, height, width), np.uint8)

    def fit_rows(top: int, bottom: int) -> None:
        for left in range(0, width, TILE_COLUMNS):
            origin = (top + halo) * padded.shape[1] + left + halo
            columns = min(TILE_COLUMNS, width - left)
            nearest = match_tile(padded, origin, bottom - top, columns, weights, offsets, matches)
            fit_tile(fitted, top, left, padded, origin, nearest, patch_size, offsets, *tables)

    for_each_row_block(fit_rows, height, TILE_ROWS, threads)
    return fitted


METHOD = Method(
    name="parigi",
    label="PARIGI",
    summary="The most likely grey value among robustly matched patches; good on textures, slow.",
    parameters={
        "patch_size": parameters.odd_size("side of a patch", 3, 11),
        "search_size": parameters.odd_size("side of the search window", 3, 31),
        "rounds": parameters.count("number of rounds", 1, 100),
        "road_threshold": parameters.number(
            "the ROAD above which a pixel counts towards p", 0, in_grey_values=True
        ),
        "keep_inliers": parameters.flag("whether a pixel close to its estimate stays as it is"),
    },
    defaults=defaults,
    apply=apply,
    seconds_per_megapixel=6.0,
)
