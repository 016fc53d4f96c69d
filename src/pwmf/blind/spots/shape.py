"""The core of a peak and the rim around it, in a flat window of heights above the background.

Places outside the image hold NaN, which fails every comparison.
"""

from typing import NamedTuple

import numpy as np

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import WIDTH, broadcast, count_bits, lanes_below, load, store

REACH = 8
"""How far from its peak a spot is followed."""
SIDE = 2 * REACH + 3
CENTRE = SIDE * SIDE // 2
LARGEST_CLUSTER = 12
LEAST_INNER = 3
"""A core is wide if so many pixels have it on all four sides. Two tracks that cross have fewer."""
CORE, RIM = 1, 2

SIDES = (-SIDE, -1, 1, SIDE)
CORNERS = (-SIDE - 1, -SIDE + 1, SIDE - 1, SIDE + 1)
DISTANCES = np.abs(np.indices((SIDE, SIDE)) - REACH - 1).max(axis=0).ravel()


class Neighbourhood(NamedTuple):
    """The memory in which one peak after another is examined."""

    heights: np.ndarray
    roles: np.ndarray
    members: np.ndarray
    """The places of the core, and then of the rim."""
    scratch: np.ndarray


@helper
def new_neighbourhood() -> Neighbourhood:
    size = SIDE * SIDE
    return Neighbourhood(
        np.empty(size, np.float32),
        np.empty(size, np.uint8),
        np.empty(size, np.int64),
        np.empty(size + WIDTH, np.float32),
    )


@helper
def read_heights(
    near: Neighbourhood, plane: np.ndarray, y: int, x: int, sign: int, level: float
) -> None:
    """Centre the window on a pixel. For a low, heights are measured downwards."""
    near.roles[:] = 0
    (height, width), top, left = plane.shape, y - REACH - 1, x - REACH - 1
    for row in range(SIDE):
        inside = 0 <= top + row < height
        if inside and 0 <= left <= width - SIDE:
            for k in (0, SIDE - WIDTH):  # two vectors that overlap cover the row
                values = load(plane, (top + row) * width + left + k)
                store(near.heights, row * SIDE + k, (values - level) * float(sign))
            continue
        for k in range(SIDE):
            value = plane[top + row, left + k] if inside and 0 <= left + k < width else np.nan
            near.heights[row * SIDE + k] = (value - np.float32(level)) * sign


@helper
def grow_core(near: Neighbourhood, limit: float) -> tuple[int, bool]:
    """List the places above `limit` that connect to the peak. Say whether they end within reach.

    Count none of them if they are an object: more than a cluster, and over two pixels wide.
    """
    heights, roles, members = near.heights, near.roles, near.members
    roles[CENTRE], members[0] = CORE, CENTRE
    size, done, whole, inner = 1, 0, True, 0
    while done < size:
        is_inner = True
        for step in SIDES:
            is_inner &= not heights[members[done] + step] <= limit
        for step in SIDES + CORNERS:
            at = members[done] + step
            if heights[at] > limit and DISTANCES[at] > REACH:
                whole = False
            elif heights[at] > limit and not roles[at]:
                roles[at], members[size] = CORE, at
                size += 1
        done, inner = done + 1, inner + is_inner
        if inner >= LEAST_INNER and size > LARGEST_CLUSTER:
            return 0, False
    return size, whole


@helper
def add_rim(near: Neighbourhood, core: int, size: int, steps: tuple[int, ...]) -> int:
    """Extend the list of `size` members by the places one of `steps` from the core."""
    for k in range(core):
        for step in steps:
            at = near.members[k] + step
            if not (near.roles[at] or np.isnan(near.heights[at]) or DISTANCES[at] > REACH):
                near.roles[at], near.members[size] = RIM, at
                size += 1
    return size


@inlined
def ranked(values: np.ndarray, count: int, rank: int) -> float:
    """Return the value with `rank` others below it. For so few, counting beats sorting.

    One vector of `values` after the first `count` is overwritten.
    """
    store(values, count, broadcast(np.inf))
    low, high = np.float32(-np.inf), np.float32(np.inf)
    for k in range(count):
        value = values[k]
        if low < value < high:
            below = 0
            for start in range(0, count, WIDTH):
                below += count_bits(lanes_below(load(values, start), value))
            if below > rank:
                high = value
            else:
                low = value
    return np.float64(low)
