"""Find the patches nearest to a reference patch."""

import math

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pwmf.filters.pwmf_plus.algebra import first_lanes, round_up
from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import (
    WIDTH,
    broadcast,
    count_bits,
    lanes_below,
    load,
    multiply_add,
    store,
)

ROWS_AT_ONCE = 4
"""The search reads, and ignores, up to this many rows and one vector beyond its window."""

_INFINITY_BITS = 0x7F800000
_OCTAVE_BITS = 0x00800000


@helper
def nearest_patches(
    members: np.ndarray,
    guide: np.ndarray,
    reference: int,
    pixels: np.ndarray,
    windows: np.ndarray,
    row_length: int,
    distances: np.ndarray,
    count: int,
    guess: int,
) -> int:
    """Put the corners of the `count` nearest patches in `members`.

    `pixels` are a patch's flat offsets from its corner. Each page's row of `windows` has the first
    corner that is searched, and the numbers of rows and columns. The reference is always a member,
    and other ties go to the first in reading order. Return the limit on their distances, as a
    `guess` for the next search, which only saves time.
    """
    size = 0
    for page in range(len(windows)):
        start, rows, columns = windows[page, 0], windows[page, 1], windows[page, 2]
        span = round_up(columns, WIDTH)
        _measure(distances, size, guide, reference, pixels, start, rows, columns, row_length)
        if start <= reference < start + rows * row_length:
            y, x = divmod(reference - start, row_length)
            distances[size + y * span + x] = -1
        size += rows * span
    limit, nearer = _threshold(distances, size, count, guess)
    ties, found, at = count - nearer, 0, 0
    for page in range(len(windows)):
        for y in range(windows[page, 1]):
            for x in range(0, windows[page, 2], WIDTH):
                lanes, at = load(distances, at), at + WIDTH
                below = lanes_below(lanes, _from_bits(limit))
                candidates = lanes_below(lanes, _from_bits(limit + 1)) if ties else below
                while candidates:
                    lane = trailing_zeros(candidates)
                    candidates &= candidates - 1
                    tied = not below >> lane & 1
                    if ties or not tied:
                        members[found] = windows[page, 0] + y * row_length + x + lane
                        ties, found = ties - tied, found + 1
    return limit


@inlined
def _measure(
    distances: np.ndarray,
    first: int,
    guide: np.ndarray,
    reference: int,
    pixels: np.ndarray,
    start: int,
    rows: int,
    columns: int,
    step: int,
) -> None:
    """Sum squared differences, with one candidate a lane; lanes outside the window get inf."""
    span = round_up(columns, WIDTH)
    for y in range(0, rows, ROWS_AT_ONCE):
        for x in range(0, span, WIDTH):
            corner = start + y * step + x
            a = b = c = d = first_lanes(columns - x, broadcast(0.0), math.inf)
            for offset in pixels:
                value, at = guide[np.uintp(reference + offset)], corner + offset
                da, db = load(guide, at) - value, load(guide, at + step) - value
                dc, dd = load(guide, at + 2 * step) - value, load(guide, at + 3 * step) - value
                a, b = multiply_add(da, da, a), multiply_add(db, db, b)
                c, d = multiply_add(dc, dc, c), multiply_add(dd, dd, d)
            for row, sums in enumerate((a, b, c, d)):
                store(distances, first + (y + row) * span + x, sums)


@inlined
def _threshold(distances: np.ndarray, size: int, count: int, guess: int) -> tuple[int, int]:
    """Return a limit's bits and how many distances are below it: `count`, or fewer if some tie.

    Positive floats are ordered as their bits are, so this bisects the bits. It moves away from
    the guess by growing strides, as the limit is seldom far from it.
    """
    low, high, nearer = 0, _INFINITY_BITS, 1
    middle, stride = guess, _OCTAVE_BITS // 4
    while high - low > 1 and nearer < count:
        middle = min(max((low + high) // 2, middle - stride), middle + stride)
        stride, total = min(2 * stride, _INFINITY_BITS), 0
        for i in range(0, size, WIDTH):
            total += count_bits(lanes_below(load(distances, i), _from_bits(middle)))
        if total <= count:
            low, nearer = middle, total
        else:
            high = middle
    return low, nearer


@inlined
def _from_bits(bits: int) -> np.float32:
    return np.int32(bits).view(np.float32)
