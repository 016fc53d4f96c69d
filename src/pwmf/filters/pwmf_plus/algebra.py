"""Products and inverses of matrices small enough for the first-level cache.

Matrices are C-contiguous float32, with whole vectors in a row and whole blocks of rows. Nothing
here calls BLAS, whose threads and rounding we could not control.
"""

from functools import partial
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import (
    LANE_NUMBERS,
    REGISTER_WIDTH,
    WIDTH,
    emit_address,
    emit_broadcast,
    emit_call,
    load,
    load_lanes,
    store,
    where_above,
)

BLOCK = 8

_PRODUCT_ROWS = 8 * REGISTER_WIDTH // WIDTH  # so that a product's sums fill eight registers
_CACHE_LINE = 64


@helper
def new_matrix(rows: int, columns: int) -> np.ndarray:
    """Return zeros that start on a cache line, and that a vector may overrun."""
    memory = np.zeros(rows * columns + 2 * WIDTH, np.float32)
    skip = -np.int64(memory.ctypes.data) % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + rows * columns].reshape(rows, columns)


@inlined
def round_up(count: int, multiple: int) -> int:
    """Return the least multiple that holds `count`."""
    return (count + multiple - 1) // multiple * multiple


@inlined
def first_lanes(count: int, lanes: Any, otherwise: Any) -> Any:
    """Return `lanes` in the first `count` lanes, and `otherwise` in the rest."""
    return where_above(count, load(LANE_NUMBERS, 0), lanes, otherwise)


def _define_block_product(accumulate: bool) -> Any:
    @intrinsic
    def block_product(
        _: Any, out: Any, row: Any, column: Any, left: Any, steps: Any, right: Any, depth: Any
    ) -> Any:
        """Form `_PRODUCT_ROWS` rows by one vector of left @ right, in registers.

        left[i, k] is at the flat index i * steps[0] + k * steps[1].
        """

        def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
            target, top, x, factors, strides, vectors, count = arguments
            length = builder.extract_value(
                context.make_array(out)(context, builder, target).shape, 1
            )
            across, along = cgutils.unpack_tuple(builder, strides)
            scalars = context.make_array(left)(context, builder, factors).data

            def address(kind: Any, array: Any, y: Any) -> Any:
                index = builder.add(builder.mul(y, length), x)
                return emit_address(context, builder, kind, array, index)

            rows = [builder.add(top, top.type(i)) for i in range(_PRODUCT_ROWS)]
            places = [address(out, target, y) for y in rows]
            sums = [
                cgutils.alloca_once_value(
                    builder, builder.load(at, align=4) if accumulate else at.type.pointee(None)
                )
                for at in places
            ]
            with cgutils.for_range(builder, count) as loop:
                vector = builder.load(address(right, vectors, loop.index), align=4)
                for y, total in zip(rows, sums, strict=True):
                    index = builder.add(builder.mul(y, across), builder.mul(loop.index, along))
                    factor = emit_broadcast(builder, builder.load(builder.gep(scalars, [index])))
                    terms = factor, vector, builder.load(total)
                    builder.store(emit_call(builder, "fmuladd", *terms), total)
            for at, total in zip(places, sums, strict=True):
                builder.store(builder.load(total), at, align=4)

        index = types.intp
        return types.none(out, index, index, left, types.UniTuple(index, 2), right, index), emit

    return block_product


_set_block = _define_block_product(accumulate=False)
_add_to_block = _define_block_product(accumulate=True)


@helper
def multiply(out: np.ndarray, left: np.ndarray, right: np.ndarray, rows: int, depth: int) -> None:
    """Set out = left[:rows, :depth] @ right[:depth]."""
    for row in range(0, rows, _PRODUCT_ROWS):
        for column in range(0, out.shape[1], WIDTH):
            _set_block(out, row, column, left, (left.shape[1], 1), right, depth)


@helper
def gram(out: np.ndarray, samples: np.ndarray, count: int, size: int) -> None:
    """Set out = samples[:count, :size].T @ samples[:count]."""
    length, flat = out.shape[1], out.reshape(-1)
    for row in range(0, size, _PRODUCT_ROWS):
        for column in range(0, row + 1, WIDTH):
            _set_block(out, row, column, samples, (1, length), samples, count)
    for row in range(WIDTH, length):  # the rest is the mirror image
        for column in range(row - row % WIDTH):
            flat[np.uintp(column * length + row)] = flat[np.uintp(row * length + column)]


@helper
def invert(matrix: np.ndarray, size: int, factors: np.ndarray) -> None:
    """Invert the positive definite matrix[:size, :size] in place, by Gauss-Jordan in blocks.

    `size` is a multiple of `BLOCK`, and `factors` is scratch for `size` rows of that length.
    """
    length = matrix.shape[1]
    for first in range(0, size, BLOCK):
        _reduce_rows(matrix, first)
        for i in range(size):
            if not first <= i < first + BLOCK:
                entries = load_lanes(matrix, i * length + first, BLOCK)
                store(factors, i * BLOCK, entries * -1.0)
                store(matrix, i * length + first, entries * 0.0)
        pivot_rows = matrix[first:]
        for row in range(0, size, _PRODUCT_ROWS):
            if not first <= row < first + BLOCK:
                for column in range(0, length, WIDTH):
                    _add_to_block(matrix, row, column, factors, (BLOCK, 1), pivot_rows, BLOCK)


@intrinsic
def _reduce_rows(_: Any, matrix: Any, first: Any) -> Any:
    """Take `BLOCK` pivots from `first` on, within their own rows only, in registers."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        array, top = arguments
        length = builder.extract_value(context.make_array(matrix)(context, builder, array).shape, 1)
        starts = [builder.mul(builder.add(top, top.type(i)), length) for i in range(BLOCK)]

        def addresses(x: Any, count: int) -> list[Any]:
            indices = (builder.add(start, x) for start in starts)
            return [emit_address(context, builder, matrix, array, i, count) for i in indices]

        # The square that holds the pivots gives the steps, which the other columns then repeat.
        square, steps = [builder.load(at, align=4) for at in addresses(top, BLOCK)], []
        for k in range(BLOCK):
            column = [builder.extract_element(row, top.type(k)) for row in square]
            number = column[k].type
            steps.append((k, builder.fdiv(number(1), column[k]), column))
            for i, row in enumerate(square):
                square[i] = builder.insert_element(row, number(float(i == k)), top.type(k))
            square = _emit_elimination(builder, square, *steps[k])
        span = top.type(0), length, top.type(REGISTER_WIDTH)
        with cgutils.for_range_slice(builder, *span) as (x, _):
            places = addresses(x, REGISTER_WIDTH)
            rows = [builder.load(at, align=4) for at in places]
            for step in steps:
                rows = _emit_elimination(builder, rows, *step)
            for row, at in zip(rows, places, strict=True):
                builder.store(row, at, align=4)
        for row, at in zip(square, addresses(top, BLOCK), strict=True):
            builder.store(row, at, align=4)

    return types.none(matrix, types.intp), emit


def _emit_elimination(
    builder: Any, rows: list[Any], k: int, scale: Any, factors: list[Any]
) -> list[Any]:
    """Emit the rows with row k scaled, and `factors[i]` times that taken from each other row i."""
    spread = partial(emit_broadcast, builder, count=rows[k].type.count)
    pivot = builder.fmul(rows[k], spread(scale))
    return [
        pivot if i == k else emit_call(builder, "fmuladd", pivot, builder.fneg(spread(factor)), row)
        for i, (row, factor) in enumerate(zip(rows, factors, strict=True))
    ]
