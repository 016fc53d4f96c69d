"""The semi-local detector: how probable it is that a value is clean, given its prediction."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pwmf.filters.simd.compiling import kernel
from pwmf.filters.simd.lanes import (
    WIDTH,
    Lanes,
    broadcast,
    emit_call,
    exp2,
    load,
    maximum,
    multiply_add,
    store,
)

DEGREES_OF_FREEDOM = 15
"""Of Student's t. With 15, its exponent is 8: three squarings."""
WINDOW_RADIUS = 4

_STUDENT_PEAK = math.gamma(8) / math.gamma(7.5) / math.sqrt(math.pi)
_SMALLEST_EXPONENT = -100.0


def clean_probability(
    residual: np.ndarray,
    spread: np.ndarray,
    impulse_density: np.ndarray,
    noise_variance: float,
    variances: np.ndarray,
    log_priors: np.ndarray,
    taps: np.ndarray,
) -> np.ndarray:
    """Equations (4) and (5), on one plane. `taps` weigh the evidence along each axis."""
    rows, columns = residual.shape
    # One margin serves both ends of a row. An impulse density of 1 and a residual that nothing
    # else explains give a likelihood of 1 there, which is no evidence.
    planes = np.ones((3, rows + 2 * WINDOW_RADIUS + 2, columns + WIDTH), np.float32)
    planes[0] = math.inf
    inside = np.s_[WINDOW_RADIUS + 1 : WINDOW_RADIUS + 1 + rows, :columns]
    for plane, source in zip(planes, (residual, spread, impulse_density), strict=True):
        plane[inside] = source
    arrays = (np.asarray(each, np.float32) for each in (variances, log_priors, taps))
    return _mix_scales(planes, np.float32(noise_variance), *arrays)[inside]


@kernel
def _mix_scales(
    planes: np.ndarray,
    noise_variance: np.float32,
    variances: np.ndarray,
    log_priors: np.ndarray,
    taps: np.ndarray,
) -> np.ndarray:
    """Average each scale's verdict, weighted by how well that scale explains the neighbours."""
    residual, spread, impulse_density = planes[0], planes[1], planes[2]
    rows, length = residual.shape
    work = np.zeros((6, rows, length), np.float32)
    verdict, log_likelihood, along_rows = work[0], work[1], work[2]
    peak, mass, total = work[3], work[4], work[5]
    peak[:] = -np.inf
    inside = range((WINDOW_RADIUS + 1) * length, (rows - WINDOW_RADIUS - 1) * length - WIDTH, WIDTH)
    for scale in range(len(variances)):
        for i in inside:
            breadth = multiply_add(load(spread, i), variances[scale], noise_variance)
            breadth *= DEGREES_OF_FREEDOM
            r = load(residual, i)
            fall = breadth / multiply_add(r, r, breadth)
            fall *= fall
            fall *= fall
            clean = fall * fall * _STUDENT_PEAK / _sqrt(breadth)
            likelihood = clean + load(impulse_density, i)
            store(verdict, i, clean / likelihood)
            store(log_likelihood, i, _log2(likelihood))
        for i in inside:
            evidence = broadcast(0.0)
            for k in range(2 * WINDOW_RADIUS + 1):
                term = load(log_likelihood, i + k - WINDOW_RADIUS)
                evidence = multiply_add(term, taps[k], evidence)
            store(along_rows, i, evidence)
        for i in inside:
            evidence = broadcast(log_priors[scale])
            for k in range(2 * WINDOW_RADIUS + 1):
                term = load(along_rows, i + (k - WINDOW_RADIUS) * length)
                evidence = multiply_add(term, taps[k], evidence)
            highest = maximum(load(peak, i), evidence)
            earlier = exp2(maximum(load(peak, i) - highest, _SMALLEST_EXPONENT))
            weight = exp2(maximum(evidence - highest, _SMALLEST_EXPONENT))
            store(peak, i, highest)
            store(mass, i, multiply_add(load(mass, i), earlier, weight))
            store(total, i, multiply_add(load(total, i), earlier, weight * load(verdict, i)))
    for i in inside:
        store(total, i, load(total, i) / load(mass, i))
    return total


@intrinsic
def _sqrt(_: Any, lanes: Any) -> Any:
    return lanes(lanes), lambda _, builder, __, arguments: emit_call(builder, "sqrt", *arguments)


@intrinsic
def _log2(_: Any, lanes: Any) -> Any:
    """Return the logarithm of positive, normal float32 values, to about 1e-6."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        floats, integers = arguments[0].type, ir.VectorType(ir.IntType(32), WIDTH)
        bits, mantissa_bits = builder.bitcast(arguments[0], integers), integers([23] * WIDTH)
        lowest = integers([int(np.float32(0.5**0.5).view(np.int32))] * WIDTH)
        exponent = builder.ashr(builder.sub(bits, lowest), mantissa_bits)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, mantissa_bits)), floats)
        excess = builder.fsub(mantissa, floats([1.0] * WIDTH))
        series = np.polynomial.Chebyshev.interpolate(
            lambda x: np.log2(1 + x), 7, domain=[0.5**0.5 - 1, 2**0.5 - 1]
        )
        coefficients = series.convert(kind=np.polynomial.Polynomial).coef
        result, *lower = (floats([float(value)] * WIDTH) for value in coefficients[::-1])
        for coefficient in lower:
            result = emit_call(builder, "fmuladd", result, excess, coefficient)
        return builder.fadd(result, builder.sitofp(exponent, floats))

    return (lanes(lanes), emit) if lanes == Lanes(types.float32) else None
