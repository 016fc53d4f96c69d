"""Explicit vectors for numba kernels.

A `Lanes` value holds `WIDTH` floats, unless it was loaded with another count. It is one of LLVM's
portable vector types, so the compiler maps it onto whatever registers the processor has.
Arithmetic operators and `abs` work on it, and scalars are broadcast to it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from pwmf.simd.compiling import has_avx512

WIDTH = 16
"""The same on every processor, so that sums across lanes are rounded alike."""
REGISTER_WIDTH = 16 if has_avx512() else 8
"""For loops that hold many vectors at once, which must then take one register each."""
LANE_NUMBERS = np.arange(WIDTH, dtype=np.float32)


class Lanes(types.Type):
    """The numba type of a vector of float32 or float64."""

    def __init__(self, dtype: Any, count: int = WIDTH) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(name=f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        scalar = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(scalar, lanes.count))


def emit_address(
    context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int = WIDTH
) -> Any:
    """Emit the address of the vector at a flat index of a C-contiguous array."""
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(Lanes(array_type.dtype, count))
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def emit_broadcast(builder: Any, scalar: Any, count: int = WIDTH) -> Any:
    """Emit a vector with `scalar` in every lane."""
    empty = ir.Constant(ir.VectorType(scalar.type, count), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), count)(None))


def emit_call(builder: Any, name: str, *vectors: Any) -> Any:
    """Emit a call of one of LLVM's lane-wise functions."""
    vector = vectors[0].type
    bits = 32 if isinstance(vector.element, ir.FloatType) else 64
    signature = ir.FunctionType(vector, [vector] * len(vectors))
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{vector.count}f{bits}"
    )
    return builder.call(function, vectors)


def emit_select(builder: Any, comparison: str, first: Any, second: Any) -> Any:
    """Emit the minimum ("<") or maximum (">"), which is `second` if either is NaN."""
    unsigned = isinstance(first.type.element, ir.IntType)
    compare = builder.icmp_unsigned if unsigned else builder.fcmp_ordered
    return builder.select(compare(comparison, first, second), first, second)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Read `WIDTH` values from a flat index of a C-contiguous array, without bounds checks."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(emit_address(context, builder, array, *arguments), align=4)

    return (Lanes(array.dtype)(array, types.intp), emit) if array.layout == "C" else None


@intrinsic(prefer_literal=True)
def load_lanes(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Like `load`, for a constant `count` of values."""
    if array.layout != "C" or not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values, at, _ = arguments
        address = emit_address(context, builder, array, values, at, count.literal_value)
        return builder.load(address, align=4)

    return Lanes(array.dtype, count.literal_value)(array, types.intp, count), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write a vector at a flat index of a C-contiguous array, without bounds checks."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        values, at, vector = arguments
        address = emit_address(context, builder, array, values, at, lanes.count)
        # Unfenced, a choice between a new value and the one in memory becomes a masked store,
        # which is very slow with AMD's AVX2.
        builder.store(emit_call(builder, "arithmetic.fence", vector), address, align=4)

    signature = types.none(array, types.intp, Lanes(array.dtype, lanes.count))
    return (signature, emit) if array.layout == "C" else None


@intrinsic
def broadcast(_: Any, scalar: Any) -> Any:
    """Return float32 lanes that all hold `scalar`."""
    return Lanes(types.float32)(types.float32), lambda _, builder, __, arguments: emit_broadcast(
        builder, arguments[0]
    )


@intrinsic
def sum_lanes(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes, in a fixed order."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        vector, index = arguments[0], ir.IntType(32)
        while (half := vector.type.count // 2) > 0:
            halves = (ir.VectorType(index, half)([*range(k, k + half)]) for k in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, h) for h in halves))
        return builder.extract_element(vector, index(0))

    return lanes.dtype(lanes), emit


def _lanewise(emit_vectors: Callable[..., Any], *operands: Any) -> Any:
    """Type an operation whose scalar operands take the type of its vector ones."""
    lanes = next((operand for operand in operands if isinstance(operand, Lanes)), None)
    if lanes is None:
        return None

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        vectors = [
            value if isinstance(operand, Lanes) else emit_broadcast(builder, value, lanes.count)
            for operand, value in zip(operands, arguments, strict=True)
        ]
        return emit_vectors(builder, *vectors)

    return lanes(
        *(lanes if isinstance(operand, Lanes) else lanes.dtype for operand in operands)
    ), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c, fused where the processor can."""
    return _lanewise(lambda builder, *vectors: emit_call(builder, "fmuladd", *vectors), a, b, c)


@intrinsic
def square_root(_: Any, a: Any) -> Any:
    """Return the square root of each lane."""
    return _lanewise(lambda builder, x: emit_call(builder, "sqrt", x), a)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    """Return the smaller of each pair, or `b` if either is NaN."""
    return _lanewise(lambda builder, x, y: emit_select(builder, "<", x, y), a, b)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    """Return the larger of each pair, or `b` if either is NaN."""
    return _lanewise(lambda builder, x, y: emit_select(builder, ">", x, y), a, b)


@intrinsic
def where_above(_: Any, value: Any, limit: Any, above: Any, otherwise: Any) -> Any:
    """Return `above` where value > limit, and `otherwise` elsewhere, NaN included."""

    def emit(builder: Any, x: Any, y: Any, yes: Any, no: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", x, y), yes, no)

    return _lanewise(emit, value, limit, above, otherwise)


@intrinsic
def lanes_below(_: Any, lanes: Any, limit: Any) -> Any:
    """Return an integer whose bit k tells whether lane k is below `limit`."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        limits = emit_broadcast(builder, arguments[1], lanes.count)
        below = builder.fcmp_ordered("<", arguments[0], limits)
        return builder.zext(builder.bitcast(below, ir.IntType(lanes.count)), ir.IntType(64))

    return types.int64(lanes, lanes.dtype), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    """Return how many bits of an integer are set."""
    return bits(bits), lambda _, builder, __, arguments: builder.ctpop(*arguments)


@intrinsic
def exp2(_: Any, exponent: Any) -> Any:
    """Return 2 ** exponent within 3e-7 of itself, for float32 exponents in [-125, 127]."""

    def emit(builder: Any, x: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), x.type.count)
        # Adding this pushes the fraction out of the mantissa, and leaves the integer in it.
        rounder = x.type(1.5 * 2**23)
        shifted = builder.fadd(x, rounder)
        fraction = builder.fsub(x, builder.fsub(shifted, rounder))
        power = _emit_polynomial(builder, np.exp2, 5, (-0.5, 0.5), fraction)
        scale = builder.shl(builder.bitcast(shifted, integers), integers(23))
        return builder.bitcast(builder.add(builder.bitcast(power, integers), scale), x.type)

    return _lanewise(emit, exponent) if exponent.dtype == types.float32 else None


@intrinsic
def log2(_: Any, value: Any) -> Any:
    """Return the logarithm of positive, normal float32 values, to about 1e-6."""

    def emit(builder: Any, x: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), x.type.count)
        bits, mantissa_bits = builder.bitcast(x, integers), integers(23)
        lowest = integers(int(np.float32(0.5**0.5).view(np.int32)))
        exponent = builder.ashr(builder.sub(bits, lowest), mantissa_bits)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), x.type)
        excess = builder.fsub(mantissa, x.type(1.0))
        domain = 0.5**0.5 - 1, 2**0.5 - 1
        fraction = _emit_polynomial(builder, lambda e: np.log2(1 + e), 7, domain, excess)
        return builder.fadd(fraction, builder.sitofp(exponent, x.type))

    return _lanewise(emit, value) if value.dtype == types.float32 else None


def _emit_polynomial(
    builder: Any, function: Callable[..., Any], degree: int, domain: tuple[float, float], x: Any
) -> Any:
    """Emit the Chebyshev interpolant of a function, by Horner's rule."""
    series = np.polynomial.Chebyshev.interpolate(function, degree, domain=domain)
    coefficients = series.convert(kind=np.polynomial.Polynomial).coef
    result, *lower = (x.type(float(value)) for value in coefficients[::-1])
    for coefficient in lower:
        result = emit_call(builder, "fmuladd", result, x, coefficient)
    return result


def _define_operators(instruction: str, *operators: Any) -> None:
    """These are emitted in place. As overloads, each would be compiled as a function."""

    def typed(a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y), a, b)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return typed(*signature.args)[1](context, builder, signature, arguments)

    for operation in operators:
        type_callable(operation)(lambda _: lambda a, b: (typed(a, b) or [None])[0])
        for operands in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
            lower_builtin(operation, *operands)(emit)


_define_operators("fadd", operator.add, operator.iadd)
_define_operators("fsub", operator.sub, operator.isub)
_define_operators("fmul", operator.mul, operator.imul)
_define_operators("fdiv", operator.truediv, operator.itruediv)


@type_callable(abs)
def _type_abs(_: Any) -> Any:
    return lambda a: a if isinstance(a, Lanes) else None


@lower_builtin(abs, Lanes)
def _emit_abs(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
    return emit_call(builder, "fabs", *arguments)


# Sorting networks: order statistics without branches, one pixel a lane.


def emit_sorted(builder: Any, vectors: list[Any]) -> list[Any]:
    """Emit the vectors in ascending order, lane by lane. LLVM drops what goes unused.

    This is Batcher's odd-even merge sort. It finishes one small part before it starts the next,
    so most of its steps stay in registers.
    """
    if len(vectors) < 2:
        return vectors
    half = len(vectors) // 2
    first, second = (emit_sorted(builder, part) for part in (vectors[:half], vectors[half:]))
    return _emit_merged(builder, first, second)


def _emit_merged(builder: Any, first: list[Any], second: list[Any]) -> list[Any]:
    if not first or not second:
        return first + second
    if len(first) == len(second) == 1:
        return [emit_select(builder, end, *first, *second) for end in "<>"]
    even, odd = (_emit_merged(builder, first[k::2], second[k::2]) for k in (0, 1))
    merged = even[:1]
    for k in range(len(even)):
        merged += _emit_merged(builder, odd[k : k + 1], even[k + 1 : k + 2])
    return merged


def emit_smallest(builder: Any, vectors: list[Any], count: int) -> list[Any]:
    """Emit the `count` smallest of the vectors, lane by lane, in no particular order."""
    if 2 * count != len(vectors):
        return emit_sorted(builder, vectors)[:count]
    rising, other = emit_sorted(builder, vectors[:count]), emit_sorted(builder, vectors[count:])
    return [emit_select(builder, "<", *pair) for pair in zip(rising, other[::-1], strict=True)]
