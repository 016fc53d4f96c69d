"""Steps 3 and 4 of PARIGI: each patch's nearest patches, by a distance that impulses spare."""

import math
from itertools import product
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from scipy.special import bdtrc

from pwmf.simd.compiling import inlined, kernel
from pwmf.simd.lanes import (
    Lanes,
    emit_address,
    emit_broadcast,
    emit_call,
    emit_select,
    load_lanes,
    maximum,
    minimum,
    store,
    where_above,
)
from pwmf.simd.ranking import emit_sorted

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
def _distance(_: Any, levels: Any, first: Any, second: Any, stride: Any, weights: Any) -> Any:
    """Return sum_k b_k e_k for the patches around two flat indices, one pair a lane."""
    side, result = len(weights), Lanes(types.float32, PATCHES_AT_ONCE)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values, *centres, row_length, b = arguments

        def pixels(index: Any) -> Any:
            address = emit_address(context, builder, levels, values, index, result.count)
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

    return result(levels, types.intp, types.intp, types.intp, weights), emit


@kernel
def match_tile(
    levels: np.ndarray,
    origin: int,
    rows: int,
    columns: int,
    weights: Weights,
    offsets: np.ndarray,
    matches: int,
) -> np.ndarray:
    """Return the nearest patches of each patch that meets a tile, as indices into `offsets`.

    `levels` is the padded plane of bytes, and `origin` the flat index of the tile's first pixel.
    """
    radius, stride = len(weights) // 2, levels.shape[1]
    height, width = rows + 2 * radius, columns + 2 * radius
    nearest = np.empty((height, width, matches), np.uint16)
    distances = np.empty((matches, PATCHES_AT_ONCE), np.float32)
    indices = np.zeros((matches, PATCHES_AT_ONCE), np.float32)
    for y in range(height):
        for x in range(0, width, PATCHES_AT_ONCE):
            i = origin + (y - radius) * stride + x - radius
            distances.fill(math.inf)
            for j in range(len(offsets)):
                distance = _distance(levels, i, i + offsets[j], stride, weights)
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
