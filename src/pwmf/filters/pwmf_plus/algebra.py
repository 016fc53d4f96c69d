"""Products and inverses of matrices small enough for the first-level cache.

Matrices are C-contiguous float32, with whole vectors in a row and whole blocks of rows. Nothing
here calls BLAS, whose threads and rounding we could not control.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pwmf.simd.compiling import helper, inlined
from pwmf.simd.lanes import (
    WIDTH,
    emit_address,
    emit_broadcast,
    emit_call,
    load,
    multiply_add,
    store,
    where_above,
)

BLOCK = 8
LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)

_CACHE_LINE = 64


@helper
def new_matrix(rows: int, columns: int) -> np.ndarray:
    """Return zeros that start on a cache line, and that a vector may overrun."""
    memory = np.zeros(rows * columns + 2 * WIDTH, np.float32)
    skip = -np.int64(memory.ctypes.data) % _CACHE_LINE // memory.itemsize
    return memory[skip : skip + rows * columns].reshape(rows, columns)


@inlined
def first_lanes(count: int, lanes: Any, otherwise: Any) -> Any:
    """Return `lanes` in the first `count` lanes, and `otherwise` in the rest."""
    return where_above(count, load(LANE_NUMBERS, 0), lanes, otherwise)


def _define_block_product(accumulate: bool) -> Any:
    @intrinsic
    def block_product(
        _: Any, out: Any, row: Any, column: Any, left: Any, steps: Any, right: Any, depth: Any
    ) -> Any:
        """Form `BLOCK` rows by one vector of left @ right, in registers.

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

            rows = [builder.add(top, top.type(i)) for i in range(BLOCK)]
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
    for row in range(0, rows, BLOCK):
        for column in range(0, out.shape[1], WIDTH):
            _set_block(out, row, column, left, (left.shape[1], 1), right, depth)


@helper
def gram(out: np.ndarray, samples: np.ndarray, count: int, size: int) -> None:
    """Set out = samples[:count, :size].T @ samples[:count]."""
    for row in range(0, size, BLOCK):
        for column in range(0, out.shape[1], WIDTH):
            _set_block(out, row, column, samples, (1, samples.shape[1]), samples, count)


@helper
def invert(matrix: np.ndarray, size: int, columns: np.ndarray) -> None:
    """Invert the positive definite matrix[:size, :size] in place, by Gauss-Jordan in blocks.

    `columns` is scratch, with one vector for each row.
    """
    length = matrix.shape[1]
    for first in range(0, size, BLOCK):
        last = min(first + BLOCK, size)
        _reduce_rows(matrix, first, last)
        start = first - first % WIDTH
        distance = abs(load(LANE_NUMBERS, 0) - ((first + last - 1) / 2 - start))
        for i in range(len(matrix)):
            if not first <= i < last:
                entries = load(matrix, i * length + start)
                store(columns, i * WIDTH, entries * -1.0)
                store(
                    matrix,
                    i * length + start,
                    where_above(distance, (last - first) / 2, entries, 0.0),
                )
        factors, pivot_rows = columns.reshape(-1)[first - start :], matrix[first:]
        for row in range(0, size, BLOCK):
            if row != first:
                for column in range(0, length, WIDTH):
                    _add_to_block(
                        matrix, row, column, factors, (WIDTH, 1), pivot_rows, last - first
                    )


@inlined
def _reduce_rows(matrix: np.ndarray, first: int, last: int) -> None:
    """Take the pivots from `first` to `last`, within their own rows only."""
    length = matrix.shape[1]
    start = first - first % WIDTH
    for k in range(first, last):
        scale = np.float32(1) / matrix[k, k]
        for column in range(0, length, WIDTH):
            if column != start:
                pivot = load(matrix, k * length + column) * scale
                for i in range(first, last):
                    at = i * length + column
                    store(matrix, at, multiply_add(pivot, -matrix[i, k], load(matrix, at)))
                store(matrix, k * length + column, pivot)
        # The vector that holds column k goes last, as the others read their factors from it.
        elsewhere = abs(load(LANE_NUMBERS, 0) - (k - start))
        pivot = where_above(elsewhere, 0.0, load(matrix, k * length + start), 1.0) * scale
        for i in range(first, last):
            entries = where_above(elsewhere, 0.0, load(matrix, i * length + start), 0.0)
            store(matrix, i * length + start, multiply_add(pivot, -matrix[i, k], entries))
        store(matrix, k * length + start, pivot)
