"""Eight doubles, or sixteen singles, as one value for numba.

A loop over two dozen tags is too short for the compiler to vectorise well by itself, so the kernels
say what they mean. LLVM lowers these operations to whatever the processor has. Lanes have the four
operators of arithmetic, where a number stands for itself in every lane. Arrays are two-dimensional
and C-contiguous, with rows padded to a whole number of lanes.
"""

import ctypes
import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .compiling import inlined

LANES, SINGLE_LANES = 8, 16
# For each precision: the bits after the point, the terms that `exp` needs, and its least argument.
_PRECISIONS = {64: (52, 13, -700), 32: (23, 6, -87)}
# log 2 in two parts, the first short enough that its multiples are exact.
_LOG_2_HIGH, _LOG_2_LOW = 0.693145751953125, 1.4286068203094172e-06
_FUSE = ["contract"]  # lets a product and a sum become one instruction


def padded(size: int) -> int:
    return -(-size // LANES) * LANES


def aligned(*shape: int) -> np.ndarray:
    """Return zeros whose lanes do not straddle the cache's lines, as NumPy's may."""
    spare = np.zeros(math.prod(shape) + LANES)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(spare.data)) // spare.itemsize % LANES
    return spare[start : start - LANES].reshape(shape)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        super().__init__(f"Lanes({dtype})")
        self.dtype = dtype


def _vector(lanes: _Lanes) -> Any:
    if lanes.dtype == types.float32:
        return ir.VectorType(ir.FloatType(), SINGLE_LANES)
    return ir.VectorType(ir.DoubleType(), LANES)


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, _vector(lanes))


def _spread(context: Any, builder: Any, signature: Any, args: Any, lanes: _Lanes) -> list[Any]:
    """Return the arguments as `lanes`."""
    vector, spread = _vector(lanes), []
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), vector.count), None)
    for value, kind in zip(args, signature.args):
        if kind != lanes:
            number = context.cast(builder, value, kind, lanes.dtype)
            value = builder.insert_element(ir.Constant(vector, None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(value, value, zeros)
        spread.append(value)
    return spread


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda a, b: a if isinstance(a, _Lanes) else b if isinstance(b, _Lanes) else None

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = _spread(context, builder, signature, args, signature.return_type)
        return getattr(builder, instruction)(*operands, flags=_FUSE)

    for kinds in (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes):
        lower_builtin(function, *kinds)(build)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
_define(operator.iadd, "fadd")


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = context.make_array(kind := signature.args[0])(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, args[1:3])
    return builder.bitcast(first, _vector(_Lanes(kind.dtype)).as_pointer())


def _keep_rolled(builder: Any) -> None:
    """Stop LLVM from unrolling the loop that this is in, with an instruction that does nothing.

    A loop over lanes has about three turns, so unrolling only slows it, and the compiling.
    """
    nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
    builder.call(nothing, [], attrs=["convergent", "nounwind"])


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Return the lanes that start at array[row, column]."""
    lanes = _Lanes(array.dtype)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _keep_rolled(builder)
        address = _address(context, builder, signature, args)
        return builder.load(address, align=4, typ=_vector(lanes))

    return lanes(array, types.intp, types.intp), build


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args), align=4)

    return types.void(array, types.intp, types.intp, _Lanes(array.dtype)), build


@inlined
def load_within(array: np.ndarray, row: int, column: int, beyond: float) -> Any:
    """Load from rows that are not padded. Lanes past the row's end get the value `beyond`."""
    if column + LANES <= array.shape[1]:
        return load(array, row, column)
    lanes = filled(beyond)
    for lane in range(LANES):
        if column + lane < array.shape[1]:
            lanes = _with_lane(lanes, lane, array[row, np.uint64(column + lane)])
    return lanes


@inlined
def store_within(array: np.ndarray, row: int, column: int, lanes: Any) -> None:
    if column + LANES <= array.shape[1]:
        store(array, row, column, lanes)
        return
    for lane in range(LANES):
        if column + lane < array.shape[1]:
            array[row, np.uint64(column + lane)] = _lane(lanes, lane)


@intrinsic
def _lane(typing: Any, lanes: Any, place: Any) -> Any:
    return lanes.dtype(lanes, place), lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def _with_lane(typing: Any, lanes: Any, place: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.insert_element(args[0], args[2], args[1])

    return lanes(lanes, place, lanes.dtype), build


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """Return a float in every lane."""
    return _Lanes(number)(number), lambda *call: _spread(*call, _Lanes(number))[0]  # type: ignore[call-arg]


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


@intrinsic
def larger(typing: Any, lanes: Any, other: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _larger(builder, *_spread(context, builder, signature, args, lanes))

    return lanes(lanes, other), build


@intrinsic
def masked(typing: Any, lanes: Any, mask: Any) -> Any:
    """Return `lanes` where `mask` is above 0, and 0 elsewhere."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zeros = ir.Constant(_vector(lanes), None)
        return builder.select(builder.fcmp_ordered(">", args[1], zeros), args[0], zeros)

    return lanes(lanes, lanes), build


@intrinsic
def any_between(typing: Any, lanes: Any, low: Any, high: Any) -> Any:
    """Is any lane above `low` and below `high`?"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, low, high = _spread(context, builder, signature, args, lanes)
        both = builder.and_(builder.fcmp_ordered(">", x, low), builder.fcmp_ordered("<", x, high))
        bits = ir.IntType(x.type.count)
        return builder.icmp_unsigned("!=", builder.bitcast(both, bits), bits(0))

    return types.boolean(lanes, low, high), build


@intrinsic
def at_least(typing: Any, lanes: Any, floor: Any) -> Any:
    """Return a bit for each lane, the first lowest: does it reach the floor?"""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        reach = builder.fcmp_ordered(">=", *_spread(context, builder, signature, args, lanes))
        return builder.zext(builder.bitcast(reach, ir.IntType(reach.type.count)), ir.IntType(64))

    return types.int64(lanes, floor), build


def _reduction(combine: Any) -> Any:
    def reduce(typing: Any, lanes: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            places = map(ir.IntType(32), range(args[0].type.count))
            terms = [builder.extract_element(args[0], place) for place in places]
            while half := len(terms) // 2:
                terms = [combine(builder, a, b) for a, b in zip(terms[:half], terms[half:])]
            return terms[0]

        return lanes.dtype(lanes), build

    return intrinsic(reduce)


lane_sum, lane_max = _reduction(ir.IRBuilder.fadd), _reduction(_larger)


@intrinsic
def exp(typing: Any, lanes: Any) -> Any:
    """Return eˣ, to within rounding, or 0 where it nearly underflows. It must not overflow.

    Write x = n log 2 + r. Then r is small enough for a Taylor series, and 2ⁿ is an exponent field.
    """
    vector, bits = _vector(lanes), lanes.dtype.bitwidth
    fraction, terms, least = _PRECISIONS[bits]

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def constant(number: float) -> Any:
            return ir.Constant(vector, [float(number)] * vector.count)

        def fused(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=_FUSE), c, flags=_FUSE)

        # Adding this rounds to a whole number, and leaves n's exponent field in the lowest bits.
        rounder = constant(1.5 * 2**fraction + 2 ** (bits - fraction - 2) - 1)
        shifted = fused(args[0], constant(1 / math.log(2)), rounder)
        n = builder.fsub(shifted, rounder)
        r = fused(n, constant(-_LOG_2_LOW), fused(n, constant(-_LOG_2_HIGH), args[0]))
        series = constant(1 / math.factorial(terms))
        for power in range(terms - 1, -1, -1):
            series = fused(series, r, constant(1 / math.factorial(power)))
        integers = ir.VectorType(ir.IntType(bits), vector.count)
        places = ir.Constant(integers, [fraction] * vector.count)
        scale = builder.bitcast(builder.shl(builder.bitcast(shifted, integers), places), vector)
        vanishes = builder.fcmp_ordered("<", args[0], constant(least))
        return builder.select(vanishes, constant(0), builder.fmul(series, scale))

    return lanes(lanes), build
