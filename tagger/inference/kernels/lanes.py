"""Eight doubles as one value, for numba.

A loop over two dozen tags is too short for the compiler to vectorise well by itself, so the dense
kernels say what they mean. LLVM lowers these operations to whatever the processor has. Arrays are
two-dimensional and C-contiguous, with rows padded to a multiple of LANES.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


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
