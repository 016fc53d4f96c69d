"""A Gaussian model of each group of similar patches, and what it says about each pixel."""

from typing import Any, NamedTuple

import numpy as np

from pwmf.filters.pwmf_plus.algebra import (
    BLOCK,
    first_lanes,
    gram,
    invert,
    multiply,
    new_matrix,
    round_up,
)
from pwmf.filters.pwmf_plus.matching import ROWS_AT_ONCE, nearest_patches
from pwmf.simd.compiling import helper, kernel
from pwmf.simd.lanes import (
    LANE_NUMBERS,
    WIDTH,
    broadcast,
    load,
    load_lanes,
    maximum,
    multiply_add,
    store,
    sum_lanes,
    where_above,
)

RELATIVE_RIDGE = 2e-6
"""This share of the covariance's trace joins the ridge, so that float32 can invert it."""
LEAST_SLACK = 1e-3
"""Rounding may take a patch's leverage to 1, so 1 - leverage is held above this."""
LEAST_PRECISION = 1e-12
"""Its square, a weight, must not underflow."""


class GroupModel(NamedTuple):
    """How groups are formed and modelled."""

    patch_rows: int
    patch_columns: int
    reach: int
    group_size: int
    ridge_variance: float
    neighbours: int = 0


class _Workspace(NamedTuple):
    """One group's matrices. Each patch is a row, and z and u are L times y and g."""

    g: np.ndarray
    y: np.ndarray
    u: np.ndarray
    z: np.ndarray
    inverse: np.ndarray
    diagonal: np.ndarray
    scratch: np.ndarray
    terms: np.ndarray
    weights: np.ndarray


@kernel
def model_groups(
    guide: np.ndarray,
    pilot: np.ndarray,
    filled: np.ndarray,
    page: int,
    reaches: np.ndarray,
    tops: np.ndarray,
    lefts: np.ndarray,
    model: GroupModel,
    noise_sums: np.ndarray,
    residual_sums: np.ndarray,
) -> None:
    """Add the terms of every group whose reference patch starts in `tops` x `lefts` of a page.

    Patches are matched on `guide`, the model is fitted to `pilot`, and it is applied to `filled`.
    They are (page, channel, row, column), with the margins that the search needs. `reaches` has the
    search's reach in each page, or -1. Sums of length 0 are not computed.
    """
    pages, channels, padded_rows, row_length = filled.shape
    page_size = channels * padded_rows * row_length
    last_top = padded_rows - ROWS_AT_ONCE - model.patch_rows
    last_left = row_length - WIDTH - model.patch_columns
    width, reach = model.patch_columns, model.reach
    size = channels * model.patch_rows * width
    pixels = np.empty(size, np.intp)
    for k in range(size):
        channel, row = divmod(k // width, model.patch_rows)
        pixels[k] = (channel * padded_rows + row) * row_length + k % width
    alike = pilot.ctypes.data == filled.ctypes.data
    work = _new_workspace(model.group_size, size, alike)
    span = round_up(2 * reach + 1, WIDTH)
    distances = new_matrix(pages * (2 * reach + ROWS_AT_ONCE), span).reshape(-1)
    windows = np.empty((pages, 3), np.intp)
    corners = np.empty(model.group_size, np.intp)
    flat_guide = guide.reshape(-1)
    limit: Any = np.intp(0)  # a literal would compile the search twice

    for top in tops:
        for left in lefts:
            candidates = 0
            for other, reach in enumerate(reaches):
                y, x = max(top - reach, 0), max(left - reach, 0)
                rows = max(min(top + reach, last_top) - y + 1, 0)
                columns = max(min(left + reach, last_left) - x + 1, 0)
                windows[other, 0] = other * page_size + y * row_length + x
                windows[other, 1], windows[other, 2] = rows, columns
                candidates += rows * columns
            count = min(model.group_size, candidates)
            reference = page * page_size + top * row_length + left
            limit = nearest_patches(
                corners, flat_guide, reference, pixels, windows, row_length, distances, count, limit
            )
            members = corners[:count]
            _gather(work.y, filled, members, pixels, width)
            if not alike:
                _gather(work.g, pilot, members, pixels, width)
            ridge = _fit(work, count, size, model.ridge_variance)
            multiply(work.z, work.y, work.inverse, count, size)
            if len(noise_sums):
                _weigh_noise(work, count, ridge)
                _scatter(noise_sums, work, members, pixels, width)
            if len(residual_sums):
                if not alike:
                    multiply(work.u, work.g, work.inverse, count, size)
                _weigh_residuals(work, count)
                _scatter(residual_sums, work, members, pixels, width)


@helper
def _new_workspace(count: int, size: int, alike: bool) -> _Workspace:
    """Where the pilot and the filled image are `alike`, so are their matrices."""
    rows, length = count + BLOCK, round_up(size, WIDTH)
    y, z = new_matrix(rows, length), new_matrix(rows, length)
    return _Workspace(
        g=y if alike else new_matrix(rows, length),
        y=y,
        u=z if alike else new_matrix(rows, length),
        z=z,
        inverse=new_matrix(length, length),
        diagonal=new_matrix(1, length),
        scratch=new_matrix(length, BLOCK),
        terms=new_matrix(rows, length),
        weights=new_matrix(rows, length),
    )


@helper
def _gather(
    patches: np.ndarray, planes: np.ndarray, members: np.ndarray, pixels: np.ndarray, width: int
) -> None:
    """Copy each patch into a row. What a vector writes in excess, the next one covers."""
    for j, corner in enumerate(members):
        for k in range(0, len(pixels), width):
            source, target = corner + pixels[np.uintp(k)], j * patches.shape[1] + k
            store(patches, target, load_lanes(planes, source, BLOCK))
            if width > BLOCK:
                store(patches, target + BLOCK, load_lanes(planes, source + BLOCK, BLOCK))


@helper
def _scatter(
    sums: np.ndarray, work: _Workspace, members: np.ndarray, pixels: np.ndarray, width: int
) -> None:
    """Add each patch's terms to the first half of `sums`, and its weights to the second."""
    length, half = work.terms.shape[1], sums.size // 2
    for x in range(0, width, BLOCK):
        inside = where_above(width - x, load_lanes(LANE_NUMBERS, 0, BLOCK), 1.0, 0.0)
        for j, corner in enumerate(members):
            for k in range(x, len(pixels), width):
                at = corner + pixels[np.uintp(k)]
                term = load_lanes(work.terms, j * length + k, BLOCK)
                weight = load_lanes(work.weights, j * length + k, BLOCK)
                store(sums, at, multiply_add(term, inside, load_lanes(sums, at, BLOCK)))
                at += half
                store(sums, at, multiply_add(weight, inside, load_lanes(sums, at, BLOCK)))


@helper
def _fit(work: _Workspace, count: int, size: int, variance: float) -> np.float32:
    """Equation (1): centre the patches on the pilot's mean, and invert its scatter matrix.

    The inverse is L / count, and the ridge that is returned is `count` times as large to match.
    """
    g, y, inverse, length = work.g, work.y, work.inverse, work.g.shape[1]
    for k in range(0, length, WIDTH):
        mean = broadcast(0.0)
        for at in range(k, count * length, length):
            mean += load(g, at)
        mean /= count
        for at in range(k, count * length, length):
            pilot, filled = load(g, at) - mean, load(y, at) - mean
            store(g, at, first_lanes(size - k, pilot, 0.0))
            store(y, at, first_lanes(size - k, filled, 0.0))
    padded = round_up(size, BLOCK)
    gram(inverse, g, count, padded)
    trace = 0.0
    for k in range(size):
        trace += inverse[k, k]
    total_ridge = np.float32(count * variance + RELATIVE_RIDGE * trace)
    for k in range(padded):
        inverse[k, k] += total_ridge
    invert(inverse, padded, work.scratch)
    for k in range(length):
        work.diagonal[0, k] = inverse[k, k] if k < size else 1
    return total_ridge


@helper
def _weigh_noise(work: _Workspace, count: int, ridge: np.float32) -> None:
    """Equation (2): what the Wiener filter takes from each pixel, and its weight."""
    length = work.z.shape[1]
    for k in range(0, length, WIDTH):
        removed_share = load(work.diagonal, k) * ridge
        weight = removed_share * removed_share
        for at in range(k, count * length, length):
            store(work.terms, at, weight * load(work.z, at) * ridge)
            store(work.weights, at, weight)


@helper
def _weigh_residuals(work: _Workspace, count: int) -> None:
    """Equation (3): each pixel less its prediction, by a model that has not seen its patch."""
    length = work.z.shape[1]
    for j in range(count):
        leverage = overlap = broadcast(0.0)
        for at in range(j * length, (j + 1) * length, WIDTH):
            leverage = multiply_add(load(work.u, at), load(work.g, at), leverage)
            overlap = multiply_add(load(work.u, at), load(work.y, at), overlap)
        # Sherman and Morrison: without this patch, the inverse gains `gain` u u^T.
        gain = 1 / max(1 - sum_lanes(leverage), LEAST_SLACK)
        pull = gain * sum_lanes(overlap)
        for k in range(0, length, WIDTH):
            u = load(work.u, j * length + k)
            diagonal = multiply_add(u * u, gain, load(work.diagonal, k))
            precision = maximum(diagonal * count, LEAST_PRECISION)
            z = multiply_add(u, pull, load(work.z, j * length + k)) * count
            store(work.terms, j * length + k, precision * z)
            store(work.weights, j * length + k, precision * precision)
