"""Window sums under a kernel of the sup norm, kept in registers while a kernel walks down a strip.

The terms span hundreds of orders of magnitude, so nothing is ever subtracted: no running sums and
no integral images. The kernel is a tuple `rings`, its weight at each distance from the centre.
The tuple's length is part of its type, so each patch size is compiled, unrolled, once.
"""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import REGISTER_WIDTH, emit_address, emit_broadcast, emit_call

Rings = tuple[Any, ...]

_PREFETCHED_ROWS = 8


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
    for top in range(block.first, block.first + block.columns, REGISTER_WIDTH):
        if rings[-1] == 1:  # no ring is heavier than 1 or than the one inside it
            _sum_box_strip(tile, top, tile.shape[1], block.rows, rings)
        else:
            _sum_ring_strip(tile, top, tile.shape[1], block.rows, rings)


def _emit_ring_rows(builder: Any, pairs: list[Any], weights: list[Any]) -> list[Any]:
    """Emit what a row adds to the windows that are centred 0, 1, ... rows from it.

    `pairs[r]` is the sum of its terms r columns from the centre. At a distance of r rows, it has
    the weight of ring r out to column r, and beyond that the weight of each column's own ring.
    """
    within = list(accumulate(pairs[:-1], builder.fadd))
    beyond = builder.fmul(weights[-1], pairs[-1])
    rows = [emit_call(builder, "fmuladd", weights[-1], within[-1], beyond)]
    for r in reversed(range(len(within))):
        rows.insert(0, emit_call(builder, "fmuladd", weights[r], within[r], beyond))
        beyond = emit_call(builder, "fmuladd", weights[r], pairs[r], beyond)
    return rows


def _emit_box_rows(builder: Any, pairs: list[Any], weights: list[Any]) -> list[Any]:
    """The same where every weight but the centre's is 1."""
    sides = reduce(builder.fadd, pairs[1:])
    middle = emit_call(builder, "fmuladd", weights[0], pairs[0], sides)
    return [middle, *[builder.fadd(sides, pairs[0])] * (len(pairs) - 1)]


def _define_strip_sum(emit_rows: Callable[[Any, list[Any], list[Any]], list[Any]]) -> Any:
    @intrinsic
    def sum_strip(_: Any, tile: Any, top: Any, stride: Any, rows: Any, rings: Any) -> Any:
        """Walk down a strip one register wide, and add each row to all the windows that hold it.

        A finished sum is stored at its window's top left corner, which is not read again.
        """
        radius = len(rings) - 1

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
            array, first, length, count, ring_weights = arguments
            weights = [
                emit_broadcast(builder, weight, REGISTER_WIDTH)
                for weight in cgutils.unpack_tuple(builder, ring_weights)
            ]
            zero = weights[0].type(None)
            pending = [cgutils.alloca_once_value(builder, zero) for _ in range(2 * radius)]

            def address(y: Any, dy: int, x: int) -> Any:
                row = builder.mul(builder.add(y, y.type(dy)), length)
                index = builder.add(row, builder.add(first, first.type(x)))
                return emit_address(context, builder, tile, array, index, REGISTER_WIDTH)

            def take_row(y: Any, dy: int) -> Any:
                _emit_prefetch(builder, address(y, dy + _PREFETCHED_ROWS, radius + REGISTER_WIDTH))
                terms = [builder.load(address(y, dy, x), align=4) for x in range(2 * radius + 1)]
                pairs = map(builder.fadd, terms[radius - 1 :: -1], terms[radius + 1 :])
                shares = emit_rows(builder, [terms[radius], *pairs], weights)
                finished, *sums = (
                    builder.fadd(builder.load(partial), shares[abs(radius - k)])
                    for k, partial in enumerate(pending)
                )
                for total, partial in zip([*sums, shares[radius]], pending, strict=True):
                    builder.store(total, partial)
                return finished

            with cgutils.for_range(builder, count.type(2 * radius)) as loop:
                take_row(loop.index, 0)
            with cgutils.for_range(builder, count) as loop:
                builder.store(take_row(loop.index, 2 * radius), address(loop.index, 0, 0), align=4)

        return types.none(tile, types.intp, types.intp, types.intp, rings), emit

    return sum_strip


_sum_ring_strip = _define_strip_sum(_emit_ring_rows)
_sum_box_strip = _define_strip_sum(_emit_box_rows)


def _emit_prefetch(builder: Any, address: Any) -> None:
    """Processors fetch ahead along a row by themselves, but less well down a column."""
    flag = ir.IntType(32)
    signature = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    for_reading, into_every_cache, data = flag(0), flag(3), flag(1)
    builder.call(prefetch, [address, for_reading, into_every_cache, data])
