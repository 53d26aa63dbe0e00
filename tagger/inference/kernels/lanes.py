"""Eight doubles as one value, for numba.

A loop over two dozen tags is too short for the compiler to vectorise well by itself, so the dense
kernels say what they mean. LLVM lowers these operations to whatever the processor has. Arrays are
two-dimensional and C-contiguous, with rows padded to a multiple of LANES.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
# log 2 in two parts, the first short enough that its multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.693145751953125, 1.4286068203094172e-06


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, signature.args[0], array, args[1:3])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _repeat(builder: Any, number: Any) -> Any:
    vector = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(vector, vector, zeros)


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Return array[row, column : column + LANES]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _lanes(array, types.intp, types.intp), build


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """Set array[row, column : column + LANES] to `value`."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args), align=8)

    return types.void(array, types.intp, types.intp, _lanes), build


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """Return `number` in every lane."""
    return _lanes(types.float64), lambda context, builder, _, args: _repeat(builder, args[0])


@intrinsic
def add_product(typing: Any, total: Any, number: Any, row: Any) -> Any:
    """Return total + number * row: one step of a sum of paths."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        product = builder.fmul(_repeat(builder, args[1]), args[2], flags=["contract"])
        return builder.fadd(args[0], product, flags=["contract"])

    return _lanes(_lanes, types.float64, _lanes), build


@intrinsic
def max_sum(typing: Any, best: Any, number: Any, row: Any) -> Any:
    """Return max(best, number + row): one step of a search for the best path."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rival = builder.fadd(_repeat(builder, args[1]), args[2])
        return builder.select(builder.fcmp_ordered(">", rival, args[0]), rival, args[0])

    return _lanes(_lanes, types.float64, _lanes), build


@intrinsic
def times(typing: Any, left: Any, right: Any) -> Any:
    return _lanes(_lanes, _lanes), lambda context, builder, _, args: builder.fmul(*args)


@intrinsic
def lane_sum(typing: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], ir.IntType(32)(i)) for i in range(LANES)]
        while len(terms) > 1:
            terms = [builder.fadd(a, b) for a, b in zip(terms[::2], terms[1::2])]
        return terms[0]

    return types.float64(_lanes), build


@intrinsic
def exp(typing: Any, values: Any) -> Any:
    """Return eˣ for x ≤ 0, to within rounding, and 0 for x < -700.

    Write x = n log 2 + r. Then r is small enough for a Taylor series, and 2ⁿ is an exponent field.
    """

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def constant(number: float) -> Any:
            return ir.Constant(_VECTOR, [number] * LANES)

        def fused(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])

        # Adding this rounds to a whole number, and leaves n + 1023 in the lowest bits.
        rounder = constant(1.5 * 2**52 + 1023)
        shifted = fused(args[0], constant(1 / math.log(2)), rounder)
        n = builder.fsub(shifted, rounder)
        r = fused(n, constant(-_LOG_2_LOW), fused(n, constant(-_LOG_2_HIGH), args[0]))
        series = constant(1 / math.factorial(13))
        for power in range(12, -1, -1):
            series = fused(series, r, constant(1 / math.factorial(power)))
        integers = ir.VectorType(ir.IntType(64), LANES)
        scale = builder.shl(builder.bitcast(shifted, integers), ir.Constant(integers, [52] * LANES))
        result = builder.fmul(series, builder.bitcast(scale, _VECTOR))
        vanishes = builder.fcmp_ordered("<", args[0], constant(-700))
        return builder.select(vanishes, constant(0), result)

    return _lanes(_lanes), build
