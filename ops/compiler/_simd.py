"""Row operations on small matrices, eight numbers at a time.

A compiler vectorises only long loops well. Padding each row to a multiple of eight lets a short one
be a few vector instructions, with no remainder to handle.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from termzoo.ops.compiler._jit import Array, kernel

_WIDTH = 8


@kernel
def padded(rows: int, columns: int) -> Array:
    """Give zeros with at least that many columns, placed so that no vector straddles cache lines."""
    width = (columns + _WIDTH - 1) // _WIDTH * _WIDTH
    block = np.zeros(rows * width + _WIDTH)
    first = -np.intp(block.ctypes.data) // 8 % _WIDTH
    return block[first : first + rows * width].reshape(rows, width)


@kernel
def pad(a: Array) -> Array:
    out = padded(a.shape[0], a.shape[1])
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[i, j] = a[i, j]
    return out


@intrinsic
def add_row(typing_context: Any, target: Any, i: Any, source: Any, j: Any, weight: Any) -> Any:
    """``target[i] += weight * source[j]``, for ``padded`` matrices of one width."""
    matrix = types.float64[:, ::1]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), _WIDTH)
        arrays = [context.make_array(matrix)(context, builder, values[k]) for k in (0, 2)]
        width = builder.extract_value(arrays[0].shape, 1)
        to, from_ = (
            builder.bitcast(builder.gep(array.data, [builder.mul(row, width)]), vector.as_pointer())
            for array, row in zip(arrays, (values[1], values[3]), strict=True)
        )
        scale = ir.Constant(vector, ir.Undefined)
        for lane in range(_WIDTH):
            scale = builder.insert_element(scale, values[4], ir.IntType(32)(lane))
        with cgutils.for_range(builder, builder.udiv(width, width.type(_WIDTH))) as loop:
            here, there = builder.gep(to, [loop.index]), builder.gep(from_, [loop.index])
            product = builder.fmul(scale, builder.load(there, align=8), flags=["contract"])
            total = builder.fadd(builder.load(here, align=8), product, flags=["contract"])
            builder.store(total, here, align=8)
        return context.get_dummy_value()

    return types.void(matrix, types.intp, matrix, types.intp, types.float64), generate
