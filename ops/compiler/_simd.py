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


_VECTOR = ir.VectorType(ir.DoubleType(), _WIDTH)
_MATRIX = types.float64[:, ::1]


class _Rows:
    """Writes the code that reads and changes ``padded`` matrices of one width."""

    def __init__(self, context: Any, builder: Any, matrix: Any) -> None:
        self._context, self._builder = context, builder
        self._width = self.shape(matrix)[1]

    def shape(self, matrix: Any) -> list[Any]:
        array = self._context.make_array(_MATRIX)(self._context, self._builder, matrix)
        return cgutils.unpack_tuple(self._builder, array.shape)

    def each_vector(self) -> Any:
        return cgutils.for_range(
            self._builder, self._builder.udiv(self._width, self._width.type(_WIDTH))
        )

    def start(self, matrix: Any, row: Any) -> Any:
        data = self._context.make_array(_MATRIX)(self._context, self._builder, matrix).data
        return self._builder.gep(data, [self._builder.mul(row, self._width)])

    def vector(self, matrix: Any, row: Any, index: Any) -> Any:
        builder = self._builder
        return builder.gep(builder.bitcast(self.start(matrix, row), _VECTOR.as_pointer()), [index])

    def repeated(self, number: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(_WIDTH):
            vector = self._builder.insert_element(vector, number, ir.IntType(32)(lane))
        return vector

    def add(self, pointer: Any, number: Any, vector: Any) -> None:
        builder = self._builder
        product = builder.fmul(self.repeated(number), vector, flags=["contract"])
        total = builder.fadd(builder.load(pointer, align=8), product, flags=["contract"])
        builder.store(total, pointer, align=8)


@intrinsic
def add_row(typing_context: Any, target: Any, i: Any, source: Any, j: Any, weight: Any) -> Any:
    """``target[i] += weight * source[j]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (target, i, source, j, weight), rows = values, _Rows(context, builder, values[0])
        with rows.each_vector() as loop:
            added = builder.load(rows.vector(source, j, loop.index), align=8)
            rows.add(rows.vector(target, i, loop.index), weight, added)
        return context.get_dummy_value()

    return types.void(_MATRIX, types.intp, _MATRIX, types.intp, types.float64), generate


@intrinsic
def add_rows(typing_context: Any, target: Any, i: Any, source: Any, weights: Any, j: Any) -> Any:
    """``target[i] += w @ source``, where w begins the j-th row of a contiguous array of weights."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (target, i, source, given, j), rows = values, _Rows(context, builder, values[0])
        array = context.make_array(weights)(context, builder, given)
        length = builder.extract_value(array.shape, weights.ndim - 1)
        first, total = (
            builder.gep(array.data, [builder.mul(j, length)]),
            cgutils.alloca_once(builder, _VECTOR),
        )
        with rows.each_vector() as loop:
            builder.store(builder.load(rows.vector(target, i, loop.index), align=8), total)
            with cgutils.for_range(builder, rows.shape(source)[0]) as row:
                added = builder.load(rows.vector(source, row.index, loop.index), align=8)
                rows.add(total, builder.load(builder.gep(first, [row.index])), added)
            builder.store(builder.load(total), rows.vector(target, i, loop.index), align=8)
        return context.get_dummy_value()

    if weights.layout != "C" or weights.dtype != types.float64:
        return None
    return types.void(_MATRIX, types.intp, _MATRIX, weights, types.intp), generate


@intrinsic
def add_outer(typing_context: Any, target: Any, source: Any, j: Any, weight: Any) -> Any:
    """``target[i] += weight * source[j, i] * source[j]`` for every row i of another matrix."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (target, source, j, weight), rows = values, _Rows(context, builder, values[0])
        with rows.each_vector() as loop:
            added = builder.load(rows.vector(source, j, loop.index), align=8)
            added = builder.fmul(added, rows.repeated(weight))
            with cgutils.for_range(builder, rows.shape(target)[0]) as row:
                factor = builder.load(builder.gep(rows.start(source, j), [row.index]))
                rows.add(rows.vector(target, row.index, loop.index), factor, added)
        return context.get_dummy_value()

    return types.void(_MATRIX, _MATRIX, types.intp, types.float64), generate
