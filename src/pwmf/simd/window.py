"""Window sums under a kernel of the sup norm, kept in registers while a kernel walks down a strip.

The terms span hundreds of orders of magnitude, so nothing is ever subtracted: no running sums and
no integral images. The kernel is a tuple `rings`, its weight at each distance from the centre.
The tuple's length is part of its type, so each patch size is compiled, unrolled, once.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import WIDTH, Lanes, emit_address, emit_broadcast, emit_call, store

Rings = tuple[Any, ...]


class PairBlock(NamedTuple):
    """Where a scratch tile holds the pairs (k, k + offset) that have a pixel in the image tile.

    All are flat indices. The block starts on a cache line whatever the offset.
    """

    offset: int
    first: int
    rows: int
    columns: int
    overlap: int
    """The terms reach this much further down and right than their window sums."""
    term_shift: int
    """The term of pair k is at k + term_shift."""
    sum_shift: int
    """The sum over the window around pair k is at k + sum_shift."""


@inlined
def pair_block(
    origin: int, stride: int, rows: int, columns: int, dy: int, dx: int, radius: int
) -> PairBlock:
    """Lay out the pairs of the offset (dy, dx), for dy >= 0."""
    return PairBlock(
        dy * stride + dx,
        origin - (dy + radius) * stride,
        rows + dy,
        columns + abs(dx),
        2 * radius,
        max(dx, 0) + radius,
        max(dx, 0) - radius * stride,
    )


@helper
def sum_windows(tile: np.ndarray, block: PairBlock, rings: Rings) -> None:
    """Replace the block's terms by their window sums."""
    radius, stride = len(rings) - 1, tile.shape[1]
    for top in range(block.first, block.first + block.columns, WIDTH):
        pending = _start_window(rings)
        for y in range(2 * radius):
            _, pending = _slide_window(pending, tile, top + y * stride + radius, rings)
        for y in range(block.rows):
            newest = top + (y + 2 * radius) * stride + radius
            total, pending = _slide_window(pending, tile, newest, rings)
            store(tile, top + y * stride, total)


@intrinsic
def _start_window(_: Any, rings: Any) -> Any:
    """Return the partial sums of a strip that has seen no row."""
    pending = types.UniTuple(Lanes(rings.dtype), 2 * (len(rings) - 1))
    return pending(rings), lambda context, *_: context.get_constant_null(pending)


@intrinsic
def _slide_window(_: Any, pending: Any, array: Any, index: Any, rings: Any) -> Any:
    """Take in the row around `index`; return the sums of the windows that it ends, and the rest.

    Those windows are centred `len(rings) - 1` rows above it.
    """
    radius = len(rings) - 1
    result = types.Tuple([pending.dtype, pending])

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        partial, values, centre, weights = arguments
        weight = [
            emit_broadcast(builder, builder.extract_value(weights, r)) for r in range(radius + 1)
        ]

        def load(shift: int) -> Any:
            at = builder.add(centre, centre.type(shift))
            return builder.load(emit_address(context, builder, array, values, at), align=4)

        pairs = [load(0), *(builder.fadd(load(-r), load(r)) for r in range(1, radius + 1))]
        # A row r above or below the centre has the weight of ring r out to column r, and beyond
        # that the weight of each column's own ring.
        within = list(accumulate(pairs, builder.fadd))
        row = {radius: builder.fmul(weight[radius], within[radius])}
        beyond = builder.fmul(weight[radius], pairs[radius])
        for r in reversed(range(radius)):
            row[r] = emit_call(builder, "fmuladd", weight[r], within[r], beyond)
            beyond = emit_call(builder, "fmuladd", weight[r], pairs[r], beyond)
        sums = [
            builder.fadd(builder.extract_value(partial, k), row[abs(radius - k)])
            for k in range(2 * radius)
        ]
        rest = context.make_tuple(builder, pending, [*sums[1:], row[radius]])
        return context.make_tuple(builder, result, [sums[0], rest])

    return result(pending, array, types.intp, rings), emit
